"""The front end that writes a page of results as HTML, PNG or SVG.

It may import `rig.results` and what is below that, but no other front end.
"""
