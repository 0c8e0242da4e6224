"""Reading values that carry units, and choosing the units they are shown in.

Inside the program every float is SI and its unit is one of the labels in `SHOWN_AS`, or another product
of SI units. `delta_K` marks a temperature difference, which converts without an offset.
"""

import math
import re
import unicodedata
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
_FRACTION = re.compile(r"\s*([-+]?)(?:(\d{1,9})(?: +|-))?(\d{1,9}) ?/ ?([1-9]\d{0,8})(?![\d.,/])\s*(.*?)\s*")
_THOUSANDS = re.compile(r"\s*([-+]?[1-9]\d{0,2})((?:[.,'’\s]\d{3})+)\s*([^\W\d]*)\s*")
_CYCLES = re.compile(r"(?i)cycles?")
# In falling order. Beside another of these, m can only be minutes.
_TIME_PARTS = {
    "d|days?": 86400,
    "h|hrs?|hours?": 3600,
    "m|mins?|minutes?": 60,
    "s|secs?|seconds?": 1,
    "(?-i:ms)": 0.001,
}
_DURATION = re.compile(
    "([-+]?)" + "".join(rf"(?:(\d+(?:\.\d+)?) *(?:{words}) *)?" for words in _TIME_PARTS), re.IGNORECASE
)
# Powers of one or two digits only: pint would otherwise evaluate 9**9**9.
_UNIT_TEXT = re.compile(r"(?:[^\W\d]|[°%*/() ]|\^-?\d\d?(?![\d. ]*\^)|\b1(?=/))*")
# In capitals these can mean nothing else. MM and MPA could, since m is milli and M is mega.
_ANY_CASE = (
    "lb lbs lbm lbf oz ozf kip in inch inches ft mil mils psi ksi hp Btu kg kgf kN kPa GPa bar cm kW "
    "deg degC degF rad rev revs rpm Hz kHz sec min hr hrs hour hours day days"
)
_IN_CAPITALS = {other: unit for unit in _ANY_CASE.split() for other in (unit.upper(), unit.capitalize())}
_SPELLINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in [
        (r"\*\*", "^"),
        ("²", "^2"),
        ("³", "^3"),
        ("º", "°"),
        ('^["″”]', "in"),
        (r"(?<=[WJm]/)(m(?:\^?2)?|kg)(K|°C)$", r"(\1*\2)"),  # W/mK is not per millikelvin
        (r"(?<=[A-Za-z])([234])\b", r"^\1"),
        (r"[·⋅×]|(?<=[A-Za-z\d])[-.](?=[A-Za-z°])", "*"),
        (r"\b((?:[kMmcuµμ]|da)?N|kgf?)([mc]?m(?:\^\d)?)(?!\w)", r"(\1*\2)"),
        (r"\bNms(?=/rad|$)", "N*m*s"),
        (r"\bNs(?=/)", "N*s"),
        (r"\b(in|ft)(lb[fs]?|oz)\b", r"(\1*\2)"),
        (r"\b(lbf?|oz)(in|ft)\b", r"(\1*\2)"),
        (r"\blbs\b", "lb"),
        (r"(?i)\blbf\b", "lbf"),
        (r"(?i)\brpm\b", "rpm"),
        (r"\bmils?\b", "thou"),
        (r"\b(revs?|r)\b", "revolution"),
        (r"^/", "1/"),
        (r"\bdelta_K\b", "K"),
    ]
]
# Never guessed. By the unit in small letters, and the SI unit that is wanted.
_LOOK_ALIKES = {
    ("m", "s"): "m is metres, and min is minutes.",
    ("nm", "m"): "nm is nanometres, and Nm is newton metres.",
    ("nm", "N*m"): "nm is nanometres, and Nm is newton metres.",
    ("mm", "m"): "Millimetres are mm, in small letters.",
    ("mpa", "Pa"): "MPa is megapascals, and mPa is millipascals.",
}


@cache
def _registry() -> "pint.UnitRegistry[Any]":
    import pint

    return pint.UnitRegistry()


def _respelt(text: str) -> str:
    """A unit as people write it, in pint's spelling."""
    spelt = re.sub("[A-Za-z]+", lambda word: _IN_CAPITALS.get(word[0], word[0]), text.strip())
    for pattern, replacement in _SPELLINGS:
        spelt = pattern.sub(replacement, spelt)
    return spelt


@cache
def _read_unit(text: str) -> Any:
    spelt = re.sub(r"\blbm\b", "lb", _respelt(text))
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


def _groupings(unit: str) -> list[str]:
    """W/m*K as arithmetic reads it, and as data sheets mean it: W/(m*K). The two differ in dimension."""
    above, _, below = unit.partition("/")
    return [unit, f"{above}/({below})"] if re.fullmatch(r"[^/()]+[* ][^/()]+", below) else [unit]


def _readings(unit: str, si_unit: str) -> list[str]:
    """What a unit may mean, most literal first: lb for lbf, g for gravity, C and F for temperatures."""
    readings = [
        reading
        for grouped in _groupings(unit)
        for reading in (
            grouped,
            re.sub(r"\b(lb|oz)\b", r"\1f", grouped),
            re.sub(r"(?<![°\w])([CF])\b", r"deg\1", grouped),
        )
    ]
    if unit == "g":
        readings.append("standard_gravity")
    if unit in ("H", "S"):
        readings.append(unit.lower())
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
    _read_unit(unit)  # so that a refusal quotes it as it was written
    for reading in _readings(_respelt(unit), si_unit):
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
    for reading in map(_read_unit, _groupings(_respelt(unit))):
        for label in SHOWN_AS:
            other = _read_unit(label)
            if (other.dimensionality, _angle_power(other)) == (reading.dimensionality, _angle_power(reading)):
                return label
    return f"{_registry().Quantity(1.0, stated).to_base_units().units:~C}".replace("**", "^")


def split(text: str) -> tuple[float, str]:
    """'66.2 in*lbf' gives (66.2, 'in*lbf'), '1 1/4 in' gives (1.25, 'in'), and '1h30m' gives (5400, 's')."""
    plain = re.sub("[¼-¾⅐-⅞]", lambda sign: f" {unicodedata.normalize('NFKC', sign[0])}", text)
    plain = re.sub(r"^([-+]) (?=\d⁄)", r"\1", plain.replace("−", "-").strip()).replace("⁄", "/")
    if (duration := _DURATION.fullmatch(plain)) and sum(map(bool, parts := duration.groups()[1:])) > 1:
        seconds = sum(float(part or 0) * size for part, size in zip(parts, _TIME_PARTS.values(), strict=True))
        return -seconds if duration[1] == "-" else seconds, "s"
    if fraction := _FRACTION.fullmatch(plain):
        sign, whole, above, below, unit = fraction.groups()
        if whole and int(above) >= int(below):
            raise InputError(f"'{text}' is not a whole number and a fraction below 1. Use a decimal point.")
        number = int(whole or 0) + int(above) / int(below)
        return -number if sign == "-" else number, unit
    match = _NUMBER_THEN_UNIT.fullmatch(plain)
    if not match:
        raise InputError(f"'{text}' does not start with a number.")
    if re.match(r",\d", match[2]):
        raise InputError(f"'{text}' has a comma in its number. Use a decimal point and no thousands mark.")
    return float(match[1].replace("_", "")), match[2]


def parse(text: str, si_unit: str) -> float:
    """The SI value of what a person typed. A bare number passes only for a ratio or a time in seconds."""
    number, unit = split(text)
    if si_unit == "1" and _CYCLES.fullmatch(unit):  # which pint takes for turns of 2π
        refuse_thousands_mark(text)
        unit = ""
    if not unit and si_unit not in ("1", "s"):
        raise InputError(f"'{text}' needs a unit.")
    try:
        scale, offset = conversion(unit or si_unit, si_unit)
    except InputError:
        if advice := _LOOK_ALIKES.get((unit.lower(), si_unit)):
            raise InputError(f"'{unit}' cannot be converted to {si_unit}. {advice}") from None
        raise
    value = number * scale + offset
    if not math.isfinite(value):
        raise InputError(f"'{text}' is too large.")
    return value


def refuse_thousands_mark(count: str) -> None:
    """2.000 is two in some countries, and two thousand in others."""
    if not (match := _THOUSANDS.fullmatch(count)):
        return
    first, groups = match[1], match[2]
    whole = first + re.sub(r"\D", "", groups)
    if groups in (".000", ",000"):
        raise InputError(f"'{count}' could mean {first} or {whole}. Write {first} or {whole}, with no mark.")
    raise InputError(f"'{count}' seems to have a mark between thousands. Write {whole}, with no mark.")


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
