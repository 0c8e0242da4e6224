"""Clock and date stamps as seconds."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from logs.readers.options import DateOrder
from models.chart import Floats
from models.errors import InputError

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
_DATE = rf"(?P<a>\d{{1,4}}|{_MONTH})(?P<mark>[-/. ])(?P<b>\d\d?|{_MONTH})(?:[-/.]|,? )(?P<c>\d{{1,4}})"
_CLOCK = (
    r"(?P<hour>\d+):(?P<minute>\d\d?)(?::(?P<second>\d\d?))?(?:(?P<point>[.,:])(?P<fraction>\d+))?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)? ?(?:z|utc|gmt)?(?:(?P<zone>[-+]\d\d):?(?P<zone_minute>\d\d)?)?"
)
_PATTERN = rf"(?i)^(?:{_DATE})?(?:[t_]|,? +)?(?:{_CLOCK})?$"
_STAMP = re.compile(_PATTERN)
# As C and Python print a time: Mon Jan 15 10:00:00 2024.
_C_TIME = (r"^[A-Z][a-z]{2} ([A-Z][a-z]{2}) +(\d+) ([\d:.]+) (\d{4})$", r"\1 \2 \4 \3")
_DAY = 86400.0


def is_stamp(cell: str) -> bool:
    match = _STAMP.match(re.sub(*_C_TIME, cell))
    if not match or not match["a"]:
        return bool(match and match["hour"])
    # 1.234.567 and 1 23 456 are numbers.
    return len(match["c"]) != 3 and (match["mark"] != " " or not (match["a"] + match["b"]).isdigit())


def elapsed(cells: Any, order: DateOrder | None, first_field: float | None, notes: list[str]) -> Floats:
    """Seconds since the first stamp; NaN where a cell is no stamp.

    `first_field` is the seconds in one unit of the 12 in 12:30, where that is known.
    """
    fields = pc.extract_regex(pc.replace_substring_regex(cells, *_C_TIME), _PATTERN)
    parts = {field.name: pc.struct_field(fields, field.name) for field in fields.type}
    hour, minute, second = (_numbers(parts[name]) for name in ("hour", "minute", "second"))
    dated = np.isfinite(_numbers(parts["c"]))
    timed = np.isfinite(hour)
    fraction = _fraction(parts)
    morning, afternoon = (_equals(parts["half"], half) for half in "ap")
    hour = np.where(morning | afternoon, hour % 12 + 12 * afternoon, hour)
    clock = hour * 3600 + minute * 60 + np.nan_to_num(second)
    period = _DAY / 2 if np.nanmax(hour, initial=0) == 12 and np.nanmin(hour, initial=12) >= 1 else _DAY
    if timed.any() and not (dated | morning | afternoon | np.isfinite(second)).any():
        if first_field is None and not fraction.any():
            raise InputError(
                f"A time like {cells[int(timed.argmax())]} may be hours or minutes. "
                "Give ‹time_unit='h'› or ‹time_unit='min'›."
            )
        if first_field == 3600:
            fraction = fraction * 60
        else:
            clock, period = clock / 60, 3600.0
    if dated.any():
        zone = np.nan_to_num(_numbers(pc.utf8_ltrim(parts["zone"], "+")))
        clock -= zone * 3600 + np.copysign(np.nan_to_num(_numbers(parts["zone_minute"])), zone) * 60
        clock = np.where(timed, clock, 0)
        whole = _through_autumn(_days(parts, cells, order) * _DAY + clock, notes)
    else:
        whole = _unwrapped(clock, period, notes)
    first = np.isfinite(whole).argmax()
    return np.asarray((whole - whole[first]) + (fraction - fraction[first]))


def _numbers(texts: Any) -> Floats:
    digits = pc.if_else(pc.match_substring_regex(texts, r"^-?\d+$"), texts, None)
    return np.asarray(pc.cast(digits, pa.float64()).to_numpy(zero_copy_only=False))


def _equals(texts: Any, word: str) -> Any:
    return pc.equal(pc.utf8_lower(texts), word).fill_null(False).to_numpy(zero_copy_only=False)


def _fraction(parts: dict[str, Any]) -> Floats:
    places = pc.utf8_length(parts["fraction"]).fill_null(0).to_numpy()
    # After a colon comes a count of milliseconds, which some loggers do not pad.
    places = np.where(_equals(parts["point"], ":"), max(places.max(), 3), places)
    return np.asarray(np.nan_to_num(_numbers(parts["fraction"])) / 10.0**places)


def _unwrapped(clock: Floats, period: float, notes: list[str]) -> Floats:
    known = np.flatnonzero(np.isfinite(clock))
    wraps = np.diff(clock[known]) < -0.75 * period
    if wraps.any():
        notes.append(f"The clock wraps round every {period / 3600:g} h; time was counted on through that.")
        clock[known[1:]] += period * np.cumsum(wraps)
    return clock


def _through_autumn(stamps: Floats, notes: list[str]) -> Floats:
    """A local clock that falls back one hour in the night has left summer time."""
    known = np.flatnonzero(np.isfinite(stamps))
    steps = np.diff(stamps[known])
    back = (steps < 0) & (stamps[known[1:]] % _DAY < 4 * 3600)
    if back.any():
        back &= np.abs(steps + 3600 - np.median(steps)) <= max(np.median(steps), 1)
    if back.any():
        notes.append("The clock falls back an hour, which was taken as the end of summer time.")
        stamps[known[1:]] += 3600 * np.cumsum(back)
    return stamps


def _named_month(texts: Any) -> Floats:
    index = pc.index_in(pc.utf8_lower(pc.utf8_slice_codeunits(texts, 0, 3)), pa.array(_MONTHS))
    return np.asarray(index.to_numpy(zero_copy_only=False) + 1.0)


def _days(parts: dict[str, Any], cells: Any, order: DateOrder | None) -> Floats:
    a, b, c = (_numbers(parts[name]) for name in "abc")
    month_first, month_second = _named_month(parts["a"]), _named_month(parts["b"])
    a, b = np.fmax(a, month_first), np.fmax(b, month_second)
    readings = {"ymd": _day_number(a, b, c), "dmy": _day_number(c, b, a), "mdy": _day_number(c, a, b)}
    if np.nanmax(a) > 31:
        return readings["ymd"]
    if np.isfinite(month_first).any():
        return readings["mdy"]
    if order:
        return readings[order]
    if np.isfinite(month_second).any() or _equals(parts["mark"], ".").any():
        return readings["dmy"]
    orders = ["dmy", "mdy"] if np.nanmax(c) > 31 else ["dmy", "mdy", "ymd"]
    valid = {name: np.isfinite(readings[name]).sum() for name in orders}
    best, *rivals = (name for name in orders if valid[name] == max(valid.values()))
    for rival in rivals:
        shift = readings[best] - readings[rival]
        if np.unique(shift[np.isfinite(shift)]).size > 1:
            raise InputError(
                f"A date like {cells[int(np.isfinite(shift).argmax())]} can be read in two ways. "
                f"Give ‹date_order='{best}'› or ‹date_order='{rival}'›."
            )
    return readings[best]


def _day_number(year: Floats, month: Floats, day: Floats) -> Floats:
    """Days since 1970; NaN where there is no such date."""
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    months = np.nan_to_num((year - 1970) * 12 + month - 1).astype("int64").astype("datetime64[M]")
    start, end = (edge.astype("datetime64[D]").astype(float) for edge in (months, months + 1))
    valid = np.isfinite(year) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= end - start)
    return np.where(valid, start + day - 1, np.nan)
