"""Reading values that carry units, and choosing the units they are shown in.

Inside the program every float is SI and its unit is one of the labels in `SHOWN_AS`, or another product
of SI units. `delta_K` marks a temperature difference, which converts without an offset.
"""

import math
import re
from functools import cache
from typing import TYPE_CHECKING, Any, Literal

from models.errors import InputError

if TYPE_CHECKING:
    import pint

System = Literal["si", "us"]

GRAVITY = 9.80665  # standard, in m/s²
LBF = 4.4482216152605  # in N

# SI label: (shown in SI, shown in US units). Where dimensions tie, the first label is the one inferred.
SHOWN_AS: dict[str, tuple[str, str]] = {
    "1": ("", ""),
    "rad": ("deg", "deg"),
    "s": ("s", "s"),
    "Hz": ("Hz", "Hz"),
    "rad/s": ("rad/s", "rad/s"),
    "rad/s^2": ("rad/s^2", "rad/s^2"),
    "m": ("m", "in"),
    "m^2": ("m^2", "in^2"),
    "m^3": ("m^3", "in^3"),
    "m^4": ("m^4", "in^4"),
    "m/s": ("m/s", "in/s"),
    "m/s^2": ("m/s^2", "in/s^2"),
    "m/N": ("m/N", "in/lbf"),
    "kg": ("kg", "lb"),
    "kg/s": ("kg/s", "lb/s"),
    "kg/m^3": ("kg/m^3", "lb/in^3"),
    "kg*m^2": ("kg*m^2", "in*lbf*s^2"),
    "N": ("N", "lbf"),
    "N/m": ("N/m", "lbf/in"),
    "N*s/m": ("N*s/m", "lbf*s/in"),
    "N*m": ("N*m", "in*lbf"),
    "J": ("J", "in*lbf"),
    "N*m/rad": ("N*m/rad", "in*lbf/rad"),
    "N*m*s/rad": ("N*m*s/rad", "in*lbf*s/rad"),
    "W": ("W", "W"),
    "Pa": ("Pa", "psi"),
    "Pa*s": ("Pa*s", "lbf*s/in^2"),
    "K": ("K", "degF"),
    "delta_K": ("K", "delta_degF"),
    "1/K": ("1/K", "1/delta_degF"),
    "J/K": ("J/K", "Btu/delta_degF"),
    "W/K": ("W/K", "Btu/(h*delta_degF)"),
    "W/(m*K)": ("W/(m*K)", "Btu/(h*ft*delta_degF)"),
    "W/(m^2*K)": ("W/(m^2*K)", "Btu/(h*ft^2*delta_degF)"),
    "J/(kg*K)": ("J/(kg*K)", "Btu/(lb*delta_degF)"),
    "V": ("V", "V"),
    "A": ("A", "A"),
    "ohm": ("ohm", "ohm"),
}

_US_CUSTOMARY = re.compile(r"\b(in|ft|lbf?|psi|ksi|hp|Btu|(delta_)?degF)\b")
_NUMBER_THEN_UNIT = re.compile(r"\s*([-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
# Powers of one or two digits only: pint would otherwise evaluate 9**9**9.
_UNIT_TEXT = re.compile(r"(?:[^\W\d]|[°%*/() ]|\^-?\d\d?(?![\d. ]*\^)|\b1(?=/))*")
_SPELLINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in [
        (r"[·⋅×]|(?<=[A-Za-z])[-.](?=[A-Za-z])", "*"),
        (r"\*\*", "^"),
        ("²", "^2"),
        ("³", "^3"),
        ("º", "°"),
        (r"(?<=[A-Za-z])([234])\b", r"^\1"),
        (r"\bNm\b", "N*m"),
        (r"\blb[ms]\b", "lb"),
        (r"(?i)\blbf\b", "lbf"),
        (r"(?i)\brpm\b", "rpm"),
        (r"\bmils?\b", "thou"),
        (r"\brevs?\b", "revolution"),
        (r"^/", "1/"),
        (r"\bdelta_K\b", "K"),
    ]
]


@cache
def _registry() -> "pint.UnitRegistry[Any]":
    import pint

    return pint.UnitRegistry()


@cache
def _read_unit(text: str) -> Any:
    spelt = text.strip()
    for pattern, replacement in _SPELLINGS:
        spelt = pattern.sub(replacement, spelt)
    if spelt in ("", "1"):
        return _registry().dimensionless
    refusal = InputError(f"'{text}' is not a unit that is known. Write units like N*m, in*lbf, deg or rpm.")
    if len(spelt) > 60 or not _UNIT_TEXT.fullmatch(spelt):
        raise refusal
    try:
        unit = _registry().parse_units(spelt)
        size: Any = _registry().get_root_units(unit, check_nonmult=False)[0]
    except Exception:  # pint passes on whatever its tokenizer and evaluator raise
        raise refusal from None
    if not 1e-100 < abs(size) < 1e100:
        raise refusal
    return unit


def _angle_power(unit: Any) -> int:
    """pint counts a radian as 1, which would let 4 Hz pass for 4 rad/s."""
    powers: dict[str, Any] = dict(_registry().Quantity(1, unit).to_root_units().unit_items())
    return int(powers.get("radian", 0))


def _readings(unit: str, si_unit: str) -> list[str]:
    """What a unit may mean, most literal first: lb for lbf, g for gravity, C and F for temperatures."""
    readings = [unit, re.sub(r"\blbs?\b", "lbf", unit), re.sub(r"\boz\b", "ozf", unit)]
    if unit == "g":
        readings.append("standard_gravity")
    if unit in ("C", "F"):
        readings.append(f"deg{unit}")
    if unit in ("Hz", "kHz") and si_unit == "rad/s":
        readings.append(f"revolution*{unit}")
    if si_unit == "Hz":
        readings.append(f"({unit})/revolution")
    return readings


@cache
def conversion(unit: str, si_unit: str) -> tuple[float, float]:
    """(scale, offset) such that the SI value is scale * value + offset."""
    if unit == si_unit:
        return 1.0, 0.0
    wanted = _read_unit(si_unit)
    for reading in _readings(unit, si_unit):
        stated = _read_unit(reading)
        if stated.dimensionality != wanted.dimensionality:
            continue
        powers = (_angle_power(stated), _angle_power(wanted))
        # "Per radian" may be left out, or added, without changing the number.
        if powers[0] == powers[1] or powers == (0, -1) or (powers == (-1, 0) and "rad" in reading):
            zero, one = (_registry().Quantity(number, stated) for number in (0.0, 1.0))
            offset = 0.0 if si_unit == "delta_K" else float(zero.to(wanted).magnitude)
            return float((one - zero).to(wanted).magnitude), offset
    raise InputError(f"'{unit}' cannot be converted to {plain_label(si_unit) or 'a plain number'}.")


@cache
def si_unit_of(unit: str) -> str:
    """The SI label for a unit: 'in*lbf' gives 'N*m'."""
    if unit in SHOWN_AS:
        return unit
    stated = _read_unit(unit)
    if unit.startswith("delta_"):
        return "delta_K"
    for label in SHOWN_AS:
        candidate = _read_unit(label)
        if candidate.dimensionality == stated.dimensionality and _angle_power(candidate) == _angle_power(
            stated
        ):
            return label
    return f"{_registry().Quantity(1.0, stated).to_base_units().units:~C}".replace("**", "^")


def split(text: str) -> tuple[float, str]:
    """'66.2 in*lbf' gives (66.2, 'in*lbf')."""
    match = _NUMBER_THEN_UNIT.fullmatch(text.replace("−", "-"))
    if not match:
        raise InputError(f"'{text}' does not start with a number.")
    if re.match(r",\d", match[2]):
        raise InputError(f"'{text}' has a comma in its number. Use a decimal point and no thousands mark.")
    return float(match[1].replace("_", "")), match[2]


def parse(text: str, si_unit: str) -> float:
    """The SI value of what a person typed. A bare number passes only for a ratio or a time in seconds."""
    number, unit = split(text)
    if not unit and si_unit not in ("1", "s"):
        raise InputError(f"'{text}' needs a unit.")
    scale, offset = conversion(unit or si_unit, si_unit)
    value = number * scale + offset
    if not math.isfinite(value):
        raise InputError(f"'{text}' is too large.")
    return value


def plain_label(si_unit: str) -> str:
    return {"1": "", "delta_K": "K"}.get(si_unit, si_unit)


def display_unit(si_unit: str, system: System, preferred: str | None = None) -> str:
    """The unit to show. `preferred` (rpm, mm, hp) wins in the system it belongs to; rpm belongs to both."""
    metric, us = SHOWN_AS.get(si_unit, (si_unit, si_unit))
    if preferred is None:
        return metric if system == "si" else us
    if _US_CUSTOMARY.search(preferred):
        return metric if system == "si" else preferred
    return preferred if system == "si" or metric == us else us


def display(si_unit: str, system: System, preferred: str | None = None) -> tuple[str, float, float]:
    """(label, scale, offset) such that the number to show is (SI value - offset) / scale."""
    unit = display_unit(si_unit, system, preferred)
    if unit == plain_label(si_unit):
        return unit, 1.0, 0.0
    return unit.replace("delta_", ""), *conversion(unit, si_unit)
