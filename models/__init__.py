"""Pure mathematics: units, fitting, solvers and life statistics. No I/O and no clock.

It imports none of the other packages.
"""
