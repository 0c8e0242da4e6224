"""Solvers for people: typed inputs, sweeps, and inputs taken from a run."""
