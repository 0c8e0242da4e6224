"""Which column is the time, and what it is in seconds."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from logs.readers import stamps
from logs.readers.cells import Kind, kind_of, number_in
from logs.readers.headings import folded, is_time, known_unit, seconds_in, split_heading, time_unit
from logs.readers.options import ReadOptions, chosen_part
from logs.readers.table import FileColumn, FileTable
from models import units
from models.chart import Floats
from models.errors import InputError

_INTERVAL = re.compile(
    r"sampl(e|ing) ?(interval|period|time)|(x |time )?increment|"
    r"[tx]inc|hresolution|delta ?[xt]|dt|(time )?interval|time ?step"
)
_RATE = re.compile(r"(sampl(e|ing)|scan|data) ?(rate|frequency)|fs")
_ORIGIN = re.compile(r"t0|hoffset|x0|x ?org|x ?origin")
_START = re.compile("start")  # beside an origin, it counts points
_INDEX_NAME = re.compile(
    r"unnamed: [\d.]+|column \d+|x|#|n|i|no\.?|nr\.?|index|seq(uence)?|(sample|point|scan|row)s?( .*)?"
)

# Neighbouring fields of a clock, and the most that the second of them reads.
_CLOCK_FIELDS = {("day", "h"): 24, ("h", "min"): 60, ("min", "s"): 61}


class NoTimeError(InputError):
    """The table is sound, but nothing in it tells the time."""


@dataclass(frozen=True)
class Clock:
    seconds: Floats  # NaN in rows that have no time
    columns: tuple[FileColumn, ...]  # those that it was made from


def one_run(table: FileTable, options: ReadOptions, notes: list[str]) -> tuple[Clock, list[FileColumn], int]:
    """The clock and the other columns of one run, and how many runs stand side by side."""
    if options.time is not None and options.interval is not None:
        raise InputError("‹time=› and ‹interval=› both say what the time is. Keep one.")
    times = [] if options.interval is not None else time_columns(table, options.time)
    if options.time is None and options.interval is None:
        _refuse_split_clock(table, times[0] if times else None)
    columns, parts = _other_than(times, table.columns), 1
    if times:
        time, *others = times
        if options.time is None and _is_doubtful(time, columns):
            notes.append(f"{time.name} was taken as the time. Give ‹time=› for another column.")
        if others and (options.part is not None or not all(_same(time, other) for other in others)):
            (time, columns), parts = _among_runs_side_by_side(table, times, options, notes), len(times)
        clock = _clock_from(time, table, options, notes)
    else:
        clock = _clock_without_heading(table, options, notes)
    return clock, _other_than(clock.columns, columns), parts


def _other_than(left_out: Sequence[FileColumn], columns: Sequence[FileColumn]) -> list[FileColumn]:
    unwanted = set(left_out)
    return [column for column in columns if column not in unwanted]


def _among_runs_side_by_side(
    table: FileTable, times: list[FileColumn], options: ReadOptions, notes: list[str]
) -> tuple[FileColumn, list[FileColumn]]:
    """The chosen run's time, and its other columns."""
    if options.time is not None and options.part is None:
        index = times.index(table.column(options.time))
    else:
        index = chosen_part(options.part, len(times))
    numbers = [time.number for time in times]
    if times[-1] is table.columns[-1]:  # each time follows its signals
        low, high = [0, *numbers][index : index + 2]
    else:
        low, high = [0, *numbers[1:], table.columns[-1].number + 1][index : index + 2]
    notes.append(
        f"The file holds {len(times)} runs side by side. This is run {index + 1}; "
        "choose another with ‹part=›."
    )
    return times[index], [c for c in _other_than(times, table.columns) if low < c.number < high]


def _same(one: FileColumn, other: FileColumn) -> bool:
    if one.kind is Kind.STAMP:
        return bool(one.cells.equals(other.cells))
    return one.unit == other.unit and np.array_equal(one.values, other.values, equal_nan=True)


def is_index(column: FileColumn) -> bool:
    """A column that only numbers the rows."""
    if not _INDEX_NAME.fullmatch(folded(column.name)) or column.unit not in (None, "Sequence"):
        return False
    steps = np.diff(column.values[np.isfinite(column.values)])
    return len(steps) > 0 and bool(np.mean(steps == 1) > 0.9)


def _rises(column: FileColumn) -> bool:
    values = column.values[:5000]
    if not np.isfinite(values).any():
        values = column.values
    steps = np.diff(values[np.isfinite(values)])
    return bool((steps > 0).sum() > 5 * (steps < 0).sum())


def _claim(column: FileColumn) -> tuple[int, bool]:
    """How strongly a column claims to be the time, and whether it never falls."""
    if column.kind is Kind.STAMP:
        return 4, True
    named, timed = is_time(column.name, column.unit), seconds_in(column.unit) is not None
    if column.kind is not Kind.NUMBER or not (named or timed):
        return 0, False
    if len(column.values) > 1 and not _rises(column):
        return int(folded(column.name) == "time"), False
    if (column.name, column.unit) == ("time", "s"):
        return 6, True
    steady = not (column.values[1:] < column.values[:-1]).any()
    return (5 if named and timed else 3 if named and column.name != "T" else 2), steady


def time_columns(table: FileTable, asked: str | int | None = None) -> list[FileColumn]:
    """The time column that was asked for, or else the likeliest, and its like in any runs beside it."""
    if asked is not None:
        return _alike(table, table.column(asked))
    best = max(table.columns, key=_claim, default=None)
    return _alike(table, best) if best and _claim(best)[0] else []


def _is_doubtful(time: FileColumn, others: Sequence[FileColumn]) -> bool:
    """Whether the heading leaves room for another column to be the time."""
    if time.kind is Kind.STAMP:
        return False
    rivals = (c for c in others if folded(c.name) in ("time", "t") and c.name != "T")
    return time.name == "T" or not is_time(time.name, time.unit) or any(_claim(c)[0] > 1 for c in rivals)


def _refuse_split_clock(table: FileTable, time: FileColumn | None) -> None:
    """Hours, minutes and seconds in a column each: any one of them alone would be a wrong time."""
    fields: dict[FileColumn, str] = {}
    unit = None
    for column in table.columns:
        name = folded(column.name)
        short = {"hh": "h", "ss": "s"} | (dict.fromkeys(("m", "mm"), "min") if unit == "h" else {})
        if (unit := time_unit(name) or short.get(name)) and column.kind is Kind.NUMBER:
            fields[column] = unit
    if not (time in fields if time else stated_interval(table) is None):
        return
    for coarse, fine in pairwise(fields):
        most = _CLOCK_FIELDS.get((fields[coarse], fields[fine]))
        counts = np.unique(coarse.values[np.isfinite(coarse.values)])
        if most and len(counts) > 1 and not (counts % 1).any() and not (fine.values > most).any():
            raise InputError(
                f"The time is split over the columns {', '.join(column.name for column in fields)}. "
                "Join them into one, like 10:15:30, or give ‹interval=›."
            )


def _alike(table: FileTable, time: FileColumn) -> list[FileColumn]:
    """'Time Run #1' and 'Time Run #2' are alike."""

    def stem(column: FileColumn) -> str:
        return re.sub(r"\b(latest|run|ch)|[\d\W]", "", folded(column.name))

    if not (is_time(time.name, time.unit) or seconds_in(time.unit)):
        return [time]
    found = [
        c
        for c in table.columns
        if stem(c) == stem(time) and c.kind is time.kind and (c is time or c.kind is Kind.STAMP or _rises(c))
    ]
    apart = all(b.number - a.number > 1 for a, b in pairwise(found))
    return found if apart else [time]


def _clock_without_heading(table: FileTable, options: ReadOptions, notes: list[str]) -> Clock:
    """Time from a stated interval, or else from a first column that rises."""
    numeric = table.channels
    index = next((c for c in numeric if (c is numeric[0] or c.unit == "Sequence") and is_index(c)), None)
    others = [column for column in numeric if column is not index]
    first = _unitless_rising(others)
    if step := _step(table, options, None if index else first, notes):
        start = _setting(table, _ORIGIN) or _setting(table, _START) or 0.0
        count = index.values if index else np.arange(len(table), dtype=float)
        return Clock(start + count * step, (index,) if index else ())
    # Row numbers may be the time, unless a heading says otherwise.
    if others and index and (not index.named or options.time_unit) and not (first and first.named):
        first = index
    if not first:
        raise NoTimeError("No column is headed as the time. Name one with ‹time=›, or give ‹interval=›.")
    notes.append(f"No column is headed as the time, so {first.name} was taken. Give ‹time=› for another.")
    return _clock_from(first, table, options, notes)


def _unitless_rising(columns: list[FileColumn]) -> FileColumn | None:
    may_be_time = len(columns) > 1 and _rises(columns[0]) and not known_unit(columns[0].unit or "")
    return columns[0] if may_be_time else None


def _step(
    table: FileTable, options: ReadOptions, rising: FileColumn | None, notes: list[str]
) -> float | None:
    """The interval that was given or is stated; None if an unnamed column already rises by it."""
    if options.interval is not None:
        return _seconds(options.interval, "‹interval=›")
    step = stated_interval(table)
    if not step or (
        rising and not rising.named and np.isclose(np.nanmedian(np.diff(rising.values)), step, rtol=0.01)
    ):
        return None
    notes.append(f"Time was made from the stated interval, {step:g} s.")
    return step


def _seconds(given: str | float, parameter: str) -> float:
    """'ms', '0.5 us' or '2'."""
    if isinstance(given, str):
        try:
            number, unit = units.split(given) if re.match(r"\s*[-+.\d]", given) else (1.0, given)
            given = number * (seconds_in(unit or "s") or units.conversion(unit, "s")[0])
        except InputError as error:
            raise InputError(f"{parameter}: {error} Give a time, like ms or 0.5us.") from None
    if not 0 < given < np.inf:
        raise InputError(f"{parameter} must be above zero, like 1ms.")
    return given


def _setting(table: FileTable, key: re.Pattern[str]) -> float | None:
    """A time or a rate from the settings, in seconds or hertz."""
    for heading, (cell, *rest) in table.settings.items():
        name, unit = split_heading(heading)
        if not key.fullmatch(name):
            continue
        cell = re.sub(r"(?i)(Sa?|samples?)/s(ec)?$|sps$", "Hz", cell)
        number, stated = number_in(cell, "point")
        if "," in cell and (np.isnan(number) or key is not _RATE):
            number, stated = number_in(cell, "comma")
        unit = stated or unit or next(iter(rest), None)
        if unit and kind_of(unit) is Kind.NUMBER:  # one value for each channel
            unit = None
        rates = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
        scale = rates.get((unit or "hz").lower()) if key is _RATE else seconds_in(unit or "s")
        if scale and np.isfinite(number):
            return number * scale
    return None


def stated_interval(table: FileTable) -> float | None:
    rate = _setting(table, _RATE)
    step = _setting(table, _INTERVAL) or (1 / rate if rate else None)
    return step if step and step > 0 else None


def _clock_from(column: FileColumn, table: FileTable, options: ReadOptions, notes: list[str]) -> Clock:
    given = _seconds(options.time_unit, "‹time_unit=›") if options.time_unit else None
    if column.kind is Kind.STAMP:
        return _clock_from_stamps(column, table, options, given, notes)
    if column.kind is not Kind.NUMBER or not np.isfinite(column.values).any():
        raise InputError(f"{column.name} holds no times. Name another column with ‹time=›.")
    unit = column.unit or table.settings.get("horizontal units", [""])[0]
    scale = seconds_in(unit) if unit or given else _unit_in_name(column.name)
    if given and scale and given != scale:
        notes.append(f"The file gives time in {unit}, but it was read in {options.time_unit} as asked.")
    if not (scale := given or scale):
        if unit:
            raise InputError(f"{column.name} is in '{unit}', which is no time. Give ‹time=› or ‹time_unit=›.")
        return Clock(_without_unit(column, notes), (column,))
    if scale == 1:
        return Clock(column.values, (column,))
    # Dividing by a whole number is exact where multiplying by 0.001 is not.
    whole = scale < 1 and np.isclose(1 / scale, round(1 / scale), rtol=1e-12)
    seconds = column.values / round(1 / scale) if whole else column.values * scale
    return Clock(seconds, (column,))


def _unit_in_name(name: str) -> float | None:
    """'ms_since_start' and 'Time (10 ms)' state a unit, though not in the usual place."""
    words = re.findall(r"[^\W\d]+", re.sub(r"^time(?=[mun]s$)", "", folded(name)))
    scales = {seconds_in(word) for word in words if word != "d"} - {None}
    multiple = re.search(r"[(\[](.*\d.*)[)\]]", name)
    if len(scales) == 1 and not multiple:
        return scales.pop()
    if scales and multiple:
        with suppress(InputError):
            return _seconds(multiple[1], "")
    if scales or re.search(r"\b(samples|frames|ticks|counts)\b", folded(name)):
        raise InputError(f"The unit of '{name}' is unclear. Say what one count is, like ‹time_unit='10ms'›.")
    return None


def _without_unit(column: FileColumn, notes: list[str]) -> Floats:
    first = column.values[np.isfinite(column.values).argmax()]
    name = folded(column.name)
    if re.search("date|datum|fecha", name) and 20_000 < first < 80_000:
        notes.append(
            f"{column.name} was read as spreadsheet dates, in days. If it is not, give ‹time_unit=›."
        )
        return np.asarray((column.values - first) * 86400)
    if re.fullmatch(r"20\d\d[01]\d[0-3]\d(\d{4}|\d{6})?", f"{first:.0f}") and re.search("date|stamp", name):
        raise InputError(
            f"{column.name} looks like dates with no marks. Write them like 2024-01-15 10:00:00."
        )
    for unit, per_second in (("ms", 1e3), ("us", 1e6), ("ns", 1e9), ("s", 1.0)):
        if column.named and 1e9 < first / per_second < 3e9:
            notes.append(
                f"{column.name} was read as a clock in {unit} since 1970. If it is not, give ‹time_unit=›."
            )
            return np.asarray((column.values - first) / per_second)
    hint = " It may be spreadsheet dates, for which that is day." if 36_500 < first < 55_000 else ""
    notes.append(f"The time has no unit and was taken as seconds. If it is not, give ‹time_unit=›.{hint}")
    return column.values


def _clock_from_stamps(
    column: FileColumn, table: FileTable, options: ReadOptions, given: float | None, notes: list[str]
) -> Clock:
    used = _date_and_clock(column, table.columns)
    cells = used[0].cells
    if len(used) == 2:
        cells = pc.binary_join_element_wise(cells, used[1].cells, pa.scalar(" ", cells.type))
    form = folded(column.unit or "")
    first_field = given or (
        3600.0 if re.fullmatch("h+(:m+)?", form) else 60.0 if re.fullmatch("min|m+:s+.*", form) else None
    )
    seconds = stamps.elapsed(cells, options.date_order, first_field, notes)
    if not np.isfinite(seconds).any():
        raise InputError(f"{column.name} holds no valid dates. Check ‹date_order=›, or give ‹time=›.")
    beside = next((c for c in table.columns if c.number == used[-1].number + 1), None)
    if (
        beside
        and seconds_in(beside.name) == 1e-3
        and np.nanmax(beside.values, initial=0) < 1000
        and not (seconds % 1 > 0).any()
    ):
        seconds = seconds + (beside.values - beside.values[np.isfinite(seconds).argmax()]) / 1000
        used = (*used, beside)
    return Clock(seconds, used)


def _date_and_clock(column: FileColumn, columns: Sequence[FileColumn]) -> tuple[FileColumn, ...]:
    """A date and a time of day in neighbouring columns make one stamp."""

    def holds(stamped: FileColumn) -> tuple[bool, bool]:
        cells = stamped.cells.slice(0, 100).to_pylist()
        cell = next((cell for cell in cells if kind_of(cell) is Kind.STAMP), "")
        return not re.match(r"\d+:", cell), ":" in cell

    near = [c for c in columns if c.kind is Kind.STAMP and abs(c.number - column.number) <= 1]
    date, clock = (
        next((c for c in near if holds(c) == form), None) for form in ((True, False), (False, True))
    )
    return (date, clock) if date and clock and column in (date, clock) else (column,)
