"""The front end that is the operator's screen.

It may import `rig.results` and what is below that, but no other front end. Only it imports Textual.
"""
