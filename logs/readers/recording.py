"""From a table to a recording: drop the rows with no time, put the rest in order, and say what was done."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from logs.readers import timing
from logs.readers.cells import Kind, is_filled
from logs.readers.headings import stated_unit
from logs.readers.options import ReadOptions, chosen_part
from logs.readers.table import FileColumn, FileTable, Lines, counted, on_lines
from models.chart import Floats
from models.errors import InputError

Rows = NDArray[np.intp]

_SCPI_OVER_RANGE = 9.9e37


@dataclass(frozen=True, eq=False, kw_only=True)
class Recording(FileTable):
    """One run of a file. The columns that told the time are not among its `columns`."""

    time: Floats  # seconds, finite and never decreasing
    reordered: bool  # time ran backwards in the file, so rows were sorted or one run was taken

    @property
    def labels(self) -> tuple[FileColumn, ...]:
        return tuple(column for column in self.columns if column.kind is not Kind.NUMBER)

    @property
    def simulated(self) -> bool:
        try:
            return bool(json.loads(self.metadata[b"rig"])["simulated"])
        except (KeyError, TypeError, ValueError):
            return False

    def channel(self, name_or_number: str | int) -> FileColumn:
        try:
            return super().channel(name_or_number)
        except InputError as error:
            if self.parts == 1:
                raise
            raise InputError(f"{error} For another of the file's {self.parts} runs, give ‹part=›.") from None

    def to_table(self) -> Any:
        """The first column is `time`, in seconds."""
        return FileTable.to_table(
            replace(self, columns=(FileColumn("time", "s", 0, self.time), *self.columns))
        )


def recording_from(table: FileTable, options: ReadOptions) -> Recording:
    notes = list(table.notes)
    clock, columns, parts = timing.one_run(table, options, notes)
    columns = _without_row_numbers(columns, notes)
    time, lines = clock.seconds, table.lines
    if table.misshapen or not np.isfinite(time).all():
        rows = _timed_rows(table, clock, columns, notes)
        time, lines, columns = time[rows], lines[rows], [column.take(rows) for column in columns]
    if not len(time):
        raise InputError("No row has a time. Name the time column with ‹time=›.")
    part = options.part if parts == 1 else None
    if reordered := bool((time[1:] < time[:-1]).any()):
        runs = _runs_in_order(time, lines, notes)
        rows, parts = _chosen_run(runs, part, lines, notes), max(parts, len(runs))
        time, lines, columns = time[rows], lines[rows], [column.take(rows) for column in columns]
        if clock.columns and clock.columns[0].kind is Kind.STAMP:
            time = time - time[0]
    else:
        chosen_part(part, 1)
    channels = _described([column for column in columns if column.kind is Kind.NUMBER], table, notes)
    if not channels and b"rig" not in table.metadata:
        raise InputError("It has a time but no other column of numbers. Check ‹time=› and ‹separator=›.")
    checked = {channel.number: _checked(channel, lines, notes) for channel in channels}
    in_order = tuple(checked.get(column.number, column) for column in columns)
    time = _unrounded(time, table, notes)
    if len(time) > 10 and time[-1] - time[-2] > 3 * (time[-2] - time[0]) > 0:
        notes.append(f"The time on line {lines[-1]} is far beyond the others. If it is a total, remove it.")
    parts = max(parts, table.parts)
    return Recording(
        in_order, lines, tuple(notes), metadata=table.metadata, parts=parts, time=time, reordered=reordered
    )


def _without_row_numbers(columns: list[FileColumn], notes: list[str]) -> list[FileColumn]:
    numbering = {c for c in columns if re.match("(?i)unnamed: |column 1$", c.name) and timing.is_index(c)}
    if numbering:
        notes.append(f"Left out {counted(len(numbering), 'column')} of row numbers.")
    return [column for column in columns if column not in numbering and column.kind is not Kind.EMPTY]


def _chosen_run(runs: list[Rows], part: int | None, lines: Lines, notes: list[str]) -> Rows:
    """The one asked for, or else the longest."""
    index = int(np.argmax([len(run) for run in runs])) if part is None else chosen_part(part, len(runs))
    if len(runs) > 1:
        notes.append(
            f"Time starts again, so the file holds {len(runs)} runs. This is run {index + 1}, "
            f"lines {lines[runs[index]].min()} to {lines[runs[index]].max()}; choose another with ‹part=›."
        )
    return runs[index]


def _timed_rows(
    table: FileTable, clock: timing.Clock, columns: Sequence[FileColumn], notes: list[str]
) -> Rows:
    keep = np.isfinite(clock.seconds)
    held = np.zeros(len(table), dtype=bool)
    for column in (*clock.columns, *columns):
        held |= ~np.isnan(column.values) if column.cells is None else is_filled(column.cells)
    if len(lost := table.lines[held & ~keep]):
        notes.append(f"Skipped {counted(len(lost), 'row')} with no readable time ({on_lines(lost)}).")
    if rows := [row for row in table.misshapen if keep[row]]:
        notes.append(
            f"Skipped {counted(len(rows), 'row')} "
            f"with too few or too many cells ({on_lines(table.lines[rows])})."
        )
        keep[rows] = False
    if len(lost) + len(rows) > keep.sum() > 0:
        raise InputError(
            f"Most rows cannot be read ({on_lines(table.lines[held & ~keep])}). "
            "Check ‹time=›, ‹separator=› and ‹decimal=›."
        )
    return np.flatnonzero(keep)


def _runs_in_order(time: Floats, lines: Lines, notes: list[str]) -> list[Rows]:
    """Time that falls back to its start begins another run. Rows merely out of order are sorted."""
    steps = np.diff(time)
    falls = np.flatnonzero(steps < 0) + 1
    runs = np.split(np.arange(len(time)), falls)
    if len(falls) < len(time) / 3:
        # A single wild time also falls back, but the rows after it carry on from the rows before it.
        restarts = all(
            time[after[min(1, len(after) - 1)]] <= time[before[(len(before) - 1) // 2]]
            for before, after in pairwise(runs)
        )
        if restarts:
            return runs
    if (steps <= 0).all():
        notes.append("The newest row comes first, so the order was reversed.")
        return [np.arange(len(time))[::-1]]
    notes.append(
        f"Time goes backwards ({on_lines(lines[falls])}), so the rows were sorted. Check those times."
    )
    return [np.argsort(time, kind="stable")]


def _described(channels: list[FileColumn], table: FileTable, notes: list[str]) -> list[FileColumn]:
    """Scopes give their channels' names and units among the settings."""
    sources = table.settings.get("source", [])
    if len(sources) == len(channels):
        channels = [
            channel if channel.named and channel.name != "Value" else replace(channel, name=source)
            for channel, source in zip(channels, sources, strict=True)
        ]
    stated = table.settings.get("vertical units", [])
    stated = [unit.rpartition(":")[2] for cell in stated for unit in cell.split()]
    timeless = len(channels) == len(table.columns)
    if (
        stated
        and timeless
        and not any((channel.values != channel.values.round()).any() for channel in channels)
    ):
        notes.append("The samples are whole numbers, so they may be raw counts. No unit was given to them.")
    elif len(stated) == len(channels):
        channels = [
            replace(c, unit=c.unit or stated_unit(unit)) for c, unit in zip(channels, stated, strict=True)
        ]
    return channels


def _checked(channel: FileColumn, lines: Lines, notes: list[str]) -> FileColumn:
    values = channel.values
    if values.min() > -_SCPI_OVER_RANGE and values.max() < _SCPI_OVER_RANGE:
        return channel
    if rows := channel.unreadable():
        notes.append(
            f"{channel.name}: left out {counted(len(rows), 'cell')} with no readable number, "
            f"like '{channel.cells[rows[0]].as_py()[:40]}' ({on_lines(lines[rows])})."
        )
    if (np.abs(values) > _SCPI_OVER_RANGE / 2).any():
        marks = [np.isclose(values, mark, rtol=1e-5) for mark in (9.9e37, -9.9e37, 9.91e37)]
        values = np.select(marks, [np.inf, -np.inf, np.nan], values)
    if count := int(np.isinf(values).sum()):
        notes.append(f"{channel.name}: {counted(count, 'sample')} over range.")
    return replace(channel, values=values)


def _unrounded(time: Floats, table: FileTable, notes: list[str]) -> Floats:
    """Some scopes print so few digits that times repeat. The stated interval gives them back."""
    step = timing.stated_interval(table)
    if not step or not (time[1:] == time[:-1]).any():
        return time
    even = np.arange(len(time), dtype=np.float64) * step
    finest = np.abs(time).argmin()  # printed with the most decimals
    even += time[finest] - even[finest]
    if np.abs(even - time).max() > min(np.diff(time).max(), 0.1 * (time[-1] - time[0])) * 1.001:
        return time
    notes.append(f"Times are rounded until they repeat, so they were rebuilt from the interval, {step:g} s.")
    return even
