"""What procedures are built from: limits, motion, timed records, heating and load schedules.

It may import the engine and what is below that, but no experiment.
"""
