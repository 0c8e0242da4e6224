"""Roles, transports and one module for each real instrument. `sim` holds the simulated bench.

It may import only `models`.
"""
