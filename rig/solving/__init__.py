"""Holds only the released command `python -m rig.solving.reference`. It imports `rig.results`."""
