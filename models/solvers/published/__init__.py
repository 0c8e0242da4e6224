"""The figures that each source report prints. A module's `published()` yields them for `rig verify`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from models.quantity import Quantity
from models.solvers import Solution, find_solver


@dataclass(frozen=True)
class Differs:
    """A printed figure that is known not to follow. The reason excuses only the value that was recomputed."""

    printed: str
    recomputed: str  # a bare number, in the unit of the print, good to the digits given or to 1e-4
    reason: str


Printed = str | Differs


@dataclass(frozen=True)
class Figure:
    solver: str
    name: str
    printed: Printed
    tolerance: float | str  # relative, or an amount with its unit
    compute: Callable[[], Quantity]


def figures(
    solver: str,
    tolerance: float | str,
    when: str = "",
    given: dict[str, Any] | None = None,
    /,
    **printed: Printed,
) -> Iterator[Figure]:
    """The printed values of outputs for one set of inputs, which `when` names."""
    solution: Callable[[], Solution] = cache(lambda: find_solver(solver)(given))

    def result(output: str) -> Quantity:
        found = solution().results[output]
        assert isinstance(found, Quantity)
        return found

    for output, value in printed.items():
        yield Figure(
            solver, f"{output}, {when}" if when else output, value, tolerance, partial(result, output)
        )


def derived(
    solver: str,
    tolerance: float | str,
    name: str,
    printed: Printed,
    compute: Callable[[], Any],
    unit: str = "1",
) -> Figure:
    """A printed figure that is no output, but follows from the solver."""
    return Figure(solver, name, printed, tolerance, lambda: Quantity(float(compute()), unit))


def answer(solver: str, **given: Any) -> Any:
    return find_solver(solver)(given).answer
