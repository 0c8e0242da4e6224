"""Bench files: read, edit, check, assemble, simulate and serve them; and the watchdog process.

It may import the packages below `rig`. Nothing else may import `drivers.sim`.
"""
