"""Analytical solvers. A solver is a function, or a `Solver`, in the `SOLVERS` of a module below."""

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
    solvers = (one if isinstance(one, Solver) else Solver(one) for each in modules for one in each.SOLVERS)
    return {solver.name: solver for solver in solvers}


def find_solver(name: str) -> Solver:
    if solver := all_solvers().get(name.strip().lower().replace("_", "-")):
        return solver
    raise unknown_name("solver", name, all_solvers())
