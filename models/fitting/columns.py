"""From named columns to samples. What is left out is said, and what is wrong is refused."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from models.chart import Floats
from models.errors import InputError, suggestion
from models.fitting import formula
from models.fitting.samples import Mask, Samples

TIME = "time"
Window = tuple[float | None, float | None]


@dataclass(frozen=True)
class Column:
    """SI values. NaN is an empty cell, and an infinity is a reading out of range."""

    values: Floats
    unit: str = "1"
    shown: str | None = None  # a unit that suits it better on screen


Columns = Mapping[str, Column]


@dataclass(slots=True)
class Selection:
    samples: Samples
    signal: str
    variable: str  # the column to plot against
    notes: list[str]


def select(
    columns: Columns, signal: str | None, window: Window, clipped: Mask | None, skip_missing: bool
) -> Selection:
    """A signal against time."""
    if TIME not in columns:
        raise InputError("The table has no 'time' column. Name one with ‹time=›, or fit a ‹formula=›.")
    signal = _signal_name(columns, signal, [TIME])
    time = columns[TIME].values
    samples = Samples(time, columns[signal].values, columns[signal].unit)
    notes: list[str] = []
    if window != (None, None) or clipped is not None or not _is_clean(time, samples.y):
        samples, notes = _usable(samples, signal, time, window, clipped, skip_missing)
        _check_order(samples.x)
    return Selection(samples, signal, TIME, notes)


def _is_clean(time: Floats, signal: Floats) -> bool:
    sound = np.count_nonzero(np.isfinite(signal)) + np.count_nonzero(time[1:] >= time[:-1])
    return bool(sound == 2 * len(time) - 1 and 0 < time.item(-1) - time.item(0) < math.inf)


def select_for_formula(
    text: str,
    parameters: Collection[str],
    columns: Columns,
    signal: str | None,
    window: Window,
    clipped: Mask | None,
    skip_missing: bool,
) -> Selection:
    """The formula's left side, or else the signal, against the columns that its right side names."""
    left, right = formula.sides(text)
    signal = signal and _signal_name(columns, signal, [])
    meanings = {as_variable(name): name for name in columns}
    if TIME in columns:
        meanings = {"t": TIME, "x": TIME, "Time": TIME} | meanings
    for name in right.names:
        if name not in parameters and name not in meanings:
            raise InputError(
                f"'{name}' in the formula is no column, and has no starting value. "
                f"Add ‹start={{'{name}': 1}}›, or use one of: {', '.join(meanings)}."
            )
    variables = [meanings[name] for name in right.names if name not in parameters]
    if not variables:
        raise InputError(f"The formula uses no column. Write it in terms of: {', '.join(meanings)}.")
    if left is None or ("y" in left.names and "y" not in meanings):
        meanings["y"] = _signal_name(columns, signal, [TIME, *variables])
        left = left or formula.parse("y")
    strangers = [name for name in left.names if name not in meanings]
    if strangers or not left.names:
        near = suggestion(strangers[0], meanings) if strangers else ""
        raise InputError(f"The formula's left side must be made of columns, like log(y). {near}".rstrip())
    with np.errstate(all="ignore"):
        y = left.value({name: columns[meanings[name]].values for name in left.names})
    name, unit = left.text, "1"
    if isinstance(left.tree, str):
        name = meanings[left.tree]
        unit = columns[name].unit
    x = np.array([columns[variable].values for variable in variables])
    if window != (None, None) and TIME not in columns:
        raise InputError("‹window[0]› and ‹window[1]› need a time column. Name one with ‹time=›.")
    time = columns[TIME].values if TIME in columns else None
    samples, notes = _usable(
        Samples(x[0] if len(x) == 1 else x, y, unit), name, time, window, clipped, skip_missing
    )
    if samples.x.ndim == 1:
        samples = samples.select(np.argsort(samples.x, kind="stable"))
    return Selection(samples, name, variables[0], notes)


def as_variable(column: str) -> str:
    """How a formula spells a column's name."""
    return re.sub(r"\W+", "_", column).strip("_")


def _signal_name(columns: Columns, signal: str | None, others: Collection[str]) -> str:
    if signal is not None:
        if signal not in columns:
            raise InputError(f"There is no column of numbers named '{signal}'. {suggestion(signal, columns)}")
        return signal
    channels = [name for name in columns if name not in others]
    if not channels:
        raise InputError("There is no column left to be the signal. Check ‹time=› and ‹signal=›.")
    if len(channels) > 1:
        listed = ", ".join(f"'{name}'" for name in channels[:8]) + ", …" * (len(channels) > 8)
        raise InputError(f"There are {len(channels)} channels: {listed}. Choose one with ‹signal=›.")
    return channels[0]


def _usable(
    samples: Samples,
    signal: str,
    time: Floats | None,
    window: Window,
    clipped: Mask | None,
    skip_missing: bool,
) -> tuple[Samples, list[str]]:
    inside = np.ones(len(samples), dtype=bool) if time is None else _within(time, window)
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
        if len(gaps) and not skip_missing:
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
