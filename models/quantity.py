"""A number with its unit and what is known of its error."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from models import units


@dataclass(frozen=True)
class Quantity:
    """A number in SI units, with its error. Results are of this type, and any input takes one.

    Making one converts and checks nothing. `format`, or an input that is given it, raises InputError for a
    unit that is unknown or does not fit.

    Attributes:
        value: The number, in `unit`. `float(quantity)` gives it too.
        unit: An SI unit, such as "N*m". "1" is a plain number, and "delta_K" a temperature difference.
        stderr: The fit's standard error, in `unit`. It is infinite if the data do not determine the value.
        uncertainty: The total standard uncertainty, in `unit`, which includes the standard error.
        shown: A unit that suits it better on screen, such as "rpm".
    """

    value: float
    unit: str = "1"
    stderr: float | None = None
    uncertainty: float | None = None
    shown: str | None = None

    def __float__(self) -> float:
        return float(self.value)

    def __str__(self) -> str:
        return self.format()

    def format(self, system: units.System = "si", digits: int = 6) -> str:
        """'0.2482 ± 0.0031 kg*m^2', with as many digits as the error supports."""
        if isinstance(self.value, bool):
            return "yes" if self.value else "no"
        label, scale, offset = units.display(self.unit, system, self.shown)
        value = self.value if (scale, offset) == (1, 0) else (self.value - offset) / scale
        error = self.stderr if self.uncertainty is None else self.uncertainty
        text = format_number(value, digits) if error is None else _with_error(value, error / abs(scale))
        return f"{text} {label}".rstrip()

    def to_json(self) -> dict[str, Any]:
        """JSON has no infinity, so an error without bound is null."""
        fields: dict[str, Any] = {"value": json_number(self.value), "unit": self.unit}
        if self.unit == "delta_K":
            fields |= {"unit": "K", "difference": True}
        for name, error in (("stderr", self.stderr), ("uncertainty", self.uncertainty)):
            if error is not None:
                fields[name] = json_number(error)
        if self.shown:
            fields["shown"] = self.shown
        return fields

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Quantity":
        errors = {
            name: math.inf if fields[name] is None else fields[name]
            for name in ("stderr", "uncertainty")
            if name in fields
        }
        return cls(
            math.nan if fields["value"] is None else fields["value"],
            "delta_K" if fields.get("difference") else fields["unit"],
            shown=fields.get("shown"),
            **errors,
        )


def json_number(value: float) -> float | None:
    if isinstance(value, int):
        return value
    return float(value) if math.isfinite(value) else None


def format_number(value: float, digits: int = 6) -> str:
    if isinstance(value, int) or 10 ** (digits - 1) <= abs(value) < 1e10:
        return f"{value:,.0f}"
    return f"{value + 0.0:.{digits}g}"


def _with_error(value: float, error: float) -> str:
    if not math.isfinite(error):
        return f"{format_number(value)} (undetermined)"
    if error <= abs(value) * 1e-12 or not math.isfinite(value):
        return f"{format_number(value)} ± {error:.2g}"
    decimals = 1 - math.floor(math.log10(error))
    if -6 <= decimals <= (7 if abs(value) < 1e-3 else 13) and abs(value) < 1e10:
        places = max(decimals, 0)
        return f"{round(value, decimals) + 0.0:,.{places}f} ± {round(error, decimals):,.{places}f}"
    digits = math.floor(math.log10(abs(value))) + decimals if value else 1
    return f"{value:.{max(digits, 1)}e} ± {error:.1e}"


def format_duration(seconds: float) -> str:
    """'2 d 17 h', '3 h 05 min', '4 min 10 s' or '12 s'."""
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    days, hour = divmod(hours, 24)
    if days:
        return f"{days} d {hour} h"
    if hours:
        return f"{hours} h {minute:02d} min"
    return f"{minutes} min {second:02d} s" if minutes else f"{second} s"
