"""Setting the figures that the source reports print beside ours, which are computed each time."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module
from typing import Any, Literal

from models import units
from models.errors import InputError
from models.quantity import Quantity, format_number
from models.solvers import Solution, all_solvers, find_solver

_REPORTS = ["basket", "rotor", "array", "mirror"]


@dataclass(frozen=True)
class Differs:
    """A printed figure that is known not to follow. The reason excuses only the value that was recomputed."""

    printed: str
    recomputed: str  # a bare number, in the unit of the print, good to the digits given or to 1e-4
    reason: str


@dataclass(frozen=True)
class Figure:
    solver: str
    name: str
    printed: str | Differs
    tolerance: float | str  # relative, or an amount with its unit
    compute: Callable[[], Quantity]


@dataclass(frozen=True)
class Case:
    solver: str
    name: str
    printed: str
    published: Quantity
    computed: Quantity
    computed_text: str  # in the unit of the print
    status: Literal["agrees", "differs", "unexplained"]
    reason: str = ""

    def to_json(self) -> dict[str, Any]:
        plain = {key: getattr(self, key) for key in ("solver", "name", "printed", "status", "reason")}
        return plain | {"published": self.published.to_json(), "computed": self.computed.to_json()}


def figures(
    solver: str,
    tolerance: float | str,
    when: str = "",
    given: dict[str, Any] | None = None,
    /,
    **printed: str | Differs,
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
    printed: str | Differs,
    compute: Callable[[], Any],
    unit: str = "1",
) -> Figure:
    """A printed figure that is no output, but follows from the solver."""
    return Figure(solver, name, printed, tolerance, lambda: Quantity(float(compute()), unit))


def answer(solver: str, **given: Any) -> Any:
    return find_solver(solver)(given).answer


def published_figures() -> list[Figure]:
    modules = (import_module(f"models.solvers.published.{name}") for name in _REPORTS)
    found: list[Figure] = [figure for module in modules for figure in module.published()]
    return sorted(found, key=lambda figure: list(all_solvers()).index(figure.solver))


def verify(solvers: Sequence[str] = ()) -> list[Case]:
    wanted = {find_solver(name).name for name in solvers}
    cases = [judge(figure) for figure in published_figures() if not wanted or figure.solver in wanted]
    if not cases:
        raise InputError(f"No figure was published for {', '.join(sorted(wanted))}. Run 'rig verify' alone.")
    return cases


def judge(figure: Figure) -> Case:
    known = figure.printed if isinstance(figure.printed, Differs) else None
    printed = known.printed if known else str(figure.printed)
    number, unit = units.split(printed)
    case = partial(Case, figure.solver, figure.name, printed)
    try:
        ours = figure.compute()
    except InputError as refusal:
        si_unit = units.si_unit_of(unit or "1")
        nothing = Quantity(math.nan, si_unit)
        return case(
            Quantity(units.parse(printed, si_unit), si_unit), nothing, "-", "unexplained", str(refusal)
        )
    scale, offset = units.conversion(unit or ours.unit, ours.unit)
    value = (ours.value - offset) / scale
    case = partial(
        case,
        Quantity(number * scale + offset, ours.unit),
        Quantity(ours.value, ours.unit),
        f"{format_number(value)} {unit}".rstrip(),
    )
    tolerance = figure.tolerance
    allowed = (
        units.parse(tolerance, ours.unit) / scale if isinstance(tolerance, str) else tolerance * abs(value)
    )
    if known is None:
        return case("agrees" if abs(value - number) <= allowed else "unexplained")
    if matches_digits(value, known.recomputed):
        return case("differs", known.reason)
    return case("unexplained", f"The print is known to differ, but we should get {known.recomputed} {unit}.")


def matches_digits(value: float, text: str) -> bool:
    mantissa, _, exponent = text.partition("e")
    last_place = 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
    return abs(value - float(text)) <= max(0.51 * last_place, 1e-4 * abs(value))
