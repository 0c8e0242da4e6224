"""Setting the figures that the source reports print beside ours, which are computed each time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from models import units
from models.errors import InputError
from models.quantity import Quantity, format_number
from models.solvers import all_solvers, find_solver
from models.solvers.published import Differs, Figure, array, basket, mirror, rotor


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


def published_figures() -> list[Figure]:
    found = [figure for report in (basket, rotor, array, mirror) for figure in report.published()]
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
