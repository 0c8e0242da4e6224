"""Analytical solvers. A solver is a plain function, listed in the `SOLVERS` of one of the modules below."""

from functools import cache
from importlib import import_module

from models.errors import unknown_name
from models.solvers.solver import Solution as Solution
from models.solvers.solver import Solver as Solver

_MODULES = [
    "basket_release",
    "basket_drive",
    "clutch",
    "hinge",
    "four_bar",
    "drive_profile",
    "scissor_motion",
    "scissor_loads",
    "scissor_structure",
    "array_response",
    "rod",
    "wall",
    "mirror_clamp",
    "mirror_flexure",
    "rotor_bearings",
    "rotor_blades",
]


@cache
def all_solvers() -> dict[str, Solver]:
    modules = (import_module(f"models.solvers.{name}") for name in _MODULES)
    solvers = (Solver(function) for module in modules for function in module.SOLVERS)
    return {solver.name: solver for solver in solvers}


def find_solver(name: str) -> Solver:
    if solver := all_solvers().get(name.strip().lower().replace("_", "-")):
        return solver
    raise unknown_name("solver", name, all_solvers())
