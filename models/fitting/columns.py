"""From named columns to samples. What is left out is said, and what is wrong is refused."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from models import units
from models.chart import Floats
from models.errors import InputError, suggestion
from models.fitting import formula
from models.fitting.analysis import Analysis, Window
from models.fitting.samples import Mask, Samples

TIME = "time"

# Grams or gravities, coulombs or degrees; and decibels are no multiple of anything.
_UNCONVERTED = ("g", "G", "C", "F", "dB", "dBm", "dBV")


@dataclass(frozen=True)
class DataColumn:
    """A column of numbers. NaN is an empty cell, and an infinity is a reading out of range."""

    values: Floats
    unit: str = "1"
    shown: str | None = None  # a unit that suits it better on screen


DataColumns = Mapping[str, DataColumn]


@dataclass(slots=True)
class Selection:
    samples: Samples
    signal: str
    variable: str  # the column to plot against
    notes: list[str]
    repeat: int | None = None


def in_si(columns: DataColumns, analysis: Analysis) -> tuple[DataColumns, list[str], str | None]:
    """The columns with those to be fitted in SI, what was assumed, and the unit to show the signal in."""
    converted, others = dict(columns), [name for name in columns if name != TIME]
    signal = str(analysis.signal or "") or (others[0] if len(others) == 1 else None)
    if analysis.signal_unit and signal is None:
        raise InputError("‹signal_unit=› needs to know which column is meant. Name it with ‹signal=›.")
    notes: list[str] = []
    shown = None
    for name in others if analysis.formula else columns.keys() & {signal}:
        stated = columns[name].unit
        if name == signal and analysis.signal_unit:
            scale, offset, unit = meaning(analysis.signal_unit)
        elif stated in units.SHOWN_AS:
            continue
        else:
            scale, offset, unit = _stated_meaning(name, stated, notes)
            if not analysis.formula:
                shown = None if unit in ("1", "rad") else stated
            elif (scale, offset) != (1, 0):
                notes.append(f"{name} was converted from {stated} to {unit}.")
        converted[name] = DataColumn(columns[name].values * scale + offset, unit, shown)
    return converted, notes, shown


def _stated_meaning(name: str, unit: str, notes: list[str]) -> tuple[float, float, str]:
    if unit not in _UNCONVERTED:
        with suppress(InputError):
            return meaning(unit)
    notes.append(f"{name} is in '{unit}' and was fitted as it stands. ‹signal_unit=› converts it.")
    return 1.0, 0.0, "1"


def meaning(text: str, si_unit: str | None = None) -> tuple[float, float, str]:
    """'3.6deg' or 'mm' gives (scale, offset, SI unit) for one count."""
    counted = text.strip()[:1] in tuple("0123456789.+-") and not text.strip().startswith("1/")
    number, unit = units.split(text) if counted else (1.0, text.strip())
    if number == 0 or not np.isfinite(number):
        raise InputError(f"One count cannot be '{text}'. Write it like 3.6deg.")
    unit = {"C": "degC", "F": "degF", "g": "standard_gravity", "": "1"}.get(unit, unit)
    si_unit = si_unit or units.si_unit_of(unit)
    scale, offset = units.conversion(unit, si_unit)
    return number * scale, offset, si_unit


def selections(columns: DataColumns, analysis: Analysis) -> Iterator[Selection]:
    """The samples of each repeat."""
    for name in (analysis.repeats, analysis.clipped):
        if name is not None and name not in columns:
            raise InputError(f"The table has no column '{name}', which its analysis names.")
    numbers = np.unique(columns[analysis.repeats].values) if analysis.repeats else ()
    repeats: list[int | None] = [*map(int, numbers)]
    for repeat in repeats or [None]:
        own = dict(columns)
        if analysis.repeats:
            rows = own.pop(analysis.repeats).values == repeat
            own = {name: replace(column, values=column.values[rows]) for name, column in own.items()}
        clipped = own.pop(analysis.clipped).values != 0 if analysis.clipped else None
        chosen = (_against_time if analysis.formula is None else _for_formula)(own, analysis, clipped)
        chosen.repeat = repeat
        yield chosen


def _against_time(columns: DataColumns, analysis: Analysis, clipped: Mask | None) -> Selection:
    if TIME not in columns:
        raise InputError("The table has no 'time' column. Name one with ‹time=›, or fit a ‹formula=›.")
    signal = _signal_name(columns, analysis.signal, [TIME])
    time = columns[TIME].values
    samples = Samples(time, columns[signal].values, columns[signal].unit)
    notes: list[str] = []
    if analysis.window != (None, None) or clipped is not None or not _is_clean(time, samples.y):
        samples, notes = _usable(samples, signal, time, clipped, analysis)
        _check_order(samples.x)
    return Selection(samples, signal, TIME, notes)


def _is_clean(time: Floats, signal: Floats) -> bool:
    sound = np.count_nonzero(np.isfinite(signal)) + np.count_nonzero(time[1:] >= time[:-1])
    return bool(sound == 2 * len(time) - 1 and 0 < time.item(-1) - time.item(0) < math.inf)


def _for_formula(columns: DataColumns, analysis: Analysis, clipped: Mask | None) -> Selection:
    """The formula's left side, or else the signal, against the columns that its right side names."""
    left, right = formula.sides(analysis.formula or "")
    signal = analysis.signal and _signal_name(columns, analysis.signal, [])
    meanings = dict.fromkeys(["t", "x", "Time"] if TIME in columns else [], TIME)
    meanings |= {as_variable(name): name for name in columns}
    variables = _variables([n for n in right.names if n not in (*analysis.start, *analysis.known)], meanings)
    if left is None or ("y" in left.names and "y" not in meanings):
        meanings["y"] = _signal_name(columns, signal, [TIME, *variables])
    name, y = _left_side(left or formula.parse("y"), columns, meanings)
    x = np.array([columns[variable].values for variable in variables])
    time = columns[TIME].values if TIME in columns else None
    if analysis.window != (None, None) and time is None:
        raise InputError("‹window[0]› and ‹window[1]› need a time column. Name one with ‹time=›.")
    samples, notes = _usable(
        Samples(x[0] if len(x) == 1 else x, y.values, y.unit), name, time, clipped, analysis
    )
    if samples.x.ndim == 1:
        samples = samples.select(np.argsort(samples.x, kind="stable"))
    return Selection(samples, name, variables[0], notes)


def _variables(names: list[str], meanings: dict[str, str]) -> list[str]:
    for name in names:
        if name not in meanings:
            raise InputError(
                f"'{name}' in the formula is no column, and has no starting value. "
                f"Add ‹start={{'{name}': 1}}›, or use one of: {', '.join(meanings)}."
            )
    if not names:
        raise InputError(f"The formula uses no column. Write it in terms of: {', '.join(meanings)}.")
    return [meanings[name] for name in names]


def _left_side(
    left: formula.Expression, columns: DataColumns, meanings: dict[str, str]
) -> tuple[str, DataColumn]:
    strangers = [name for name in left.names if name not in meanings]
    if strangers or not left.names:
        near = suggestion(strangers[0], meanings) if strangers else ""
        raise InputError(f"The formula's left side must be made of columns, like log(y). {near}".rstrip())
    if isinstance(left.tree, str):
        return meanings[left.tree], columns[meanings[left.tree]]
    with np.errstate(all="ignore"):
        return left.text, DataColumn(
            left.value({name: columns[meanings[name]].values for name in left.names})
        )


def as_variable(column: str) -> str:
    """How a formula spells a column's name."""
    return re.sub(r"\W+", "_", column).strip("_")


def _signal_name(columns: DataColumns, signal: str | int | None, others: Collection[str]) -> str:
    if signal is not None:
        if (name := str(signal)) not in columns:
            raise InputError(f"There is no column of numbers named '{name}'. {suggestion(name, columns)}")
        return name
    channels = [name for name in columns if name not in others]
    if not channels:
        raise InputError("There is no column left to be the signal. Check ‹time=› and ‹signal=›.")
    if len(channels) > 1:
        listed = ", ".join(f"'{name}'" for name in channels[:8]) + ", …" * (len(channels) > 8)
        raise InputError(f"There are {len(channels)} channels: {listed}. Choose one with ‹signal=›.")
    return channels[0]


def _usable(
    samples: Samples, signal: str, time: Floats | None, clipped: Mask | None, analysis: Analysis
) -> tuple[Samples, list[str]]:
    inside = np.ones(len(samples), dtype=bool) if time is None else _within(time, analysis.window)
    over = inside & (np.isinf(samples.y) if clipped is None else np.isinf(samples.y) | clipped)
    missing = inside & ~over & (np.isnan(samples.y) | ~np.isfinite(np.atleast_2d(samples.x)).all(axis=0))
    kept = inside & ~over & ~missing
    notes = []
    if over.any():
        notes.append(f"Clipped samples were left out: {over.sum():,} of {inside.sum():,}.")
    if inside.any() and not kept.any():
        raise InputError(f"Every sample of '{signal}' is clipped or NaN. Check the column and the window.")
    if missing.any():
        first, last = np.flatnonzero(kept)[[0, -1]]
        gaps = first + np.flatnonzero(missing[first:last])
        if len(gaps) and not analysis.skip_missing:
            raise InputError(
                f"NaN or empty values in {len(gaps):,} of {len(samples):,} rows, first in row {gaps[0] + 1}, "
                f"for '{signal}'. Pass ‹skip_missing=True› to leave them out, "
                "or avoid them with ‹window[0]› and ‹window[1]›."
            )
        notes.append(f"Rows with NaN or empty values were left out: {missing.sum():,} of {inside.sum():,}.")
    return samples if kept.all() else samples.select(kept), notes


def _within(time: Floats, window: Window) -> Mask:
    first, last = -math.inf if window[0] is None else window[0], math.inf if window[1] is None else window[1]
    # A time typed as the file prints it must count, whatever the last bits of either say.
    outside = (time < first - 1e-11 * abs(first)) | (time > last + 1e-11 * abs(last))
    if len(time) and outside.all():
        raise InputError(
            "No samples lie between ‹window[0]› and ‹window[1]›. "
            f"The record runs from {np.nanmin(time):g} to {np.nanmax(time):g} s."
        )
    return ~outside


def _check_order(time: Floats) -> None:
    backwards = time[1:] < time[:-1]
    if np.count_nonzero(backwards):
        at = int(backwards.argmax())
        raise InputError(
            f"Time runs backwards, from {time[at]:g} to {time[at + 1]:g} s after sample {at + 1:,}. "
            "Check ‹time=›, or split the file into its records."
        )
    if len(time) > 2 and time[0] == time[-1]:
        raise InputError(f"Time stands still at {time[0]:g} s. Name the right column with ‹time=›.")
