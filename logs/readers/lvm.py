"""LabVIEW .lvm: a file header, then segments that each have a header and rows of samples."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa

from logs.readers import grid
from logs.readers.cells import Kind, kind_of, number_in
from logs.readers.headings import name_and_unit, stated_unit
from logs.readers.layout import Body, Headings, Plan, trimmed
from logs.readers.options import Decimal, ReadOptions, chosen_part
from logs.readers.table import FileColumn, FileTable
from logs.readers.text import decode
from models.chart import Floats
from models.errors import InputError

_SPECIAL = re.compile(r"\*{3}Start_Special\*{3}(?:(?!\*{3}Start_).)*?\*{3}End_Special\*{3}", re.DOTALL)
_NAMING = ("X_Value", "Y_Unit_Label", "X_Dimension", "X_Unit_Label")
_SETTINGS = (*_NAMING, "Decimal_Separator", "X0", "Delta_X")


@dataclass
class _Segment:
    header: dict[str, list[str]]
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def setting(self, key: str, index: int) -> str:
        cells = self.header.get(key, [])
        return cells[index] if index < len(cells) else ""

    def clock(self, index: int, decimal: Decimal) -> tuple[float, float]:
        """The start and the step of the X column at this index, for when it is empty."""
        start, step = (
            number_in(self.setting(key, index + 1) or "0", decimal)[0] for key in ("X0", "Delta_X")
        )
        return start, step

    def time(self, row: int, decimal: Decimal) -> float:
        start, step = self.clock(0, decimal)
        return number_in(self.rows[row][0], decimal)[0] if self.rows[0][0] else start + row * step


def read(path: Path, options: ReadOptions) -> FileTable:
    text, notes = decode(path.read_bytes(), options.encoding)
    separator = "," if re.search(r"^Separator.Comma", text[:2000], re.MULTILINE) else "\t"
    segments = _segments(_SPECIAL.sub(lambda block: "\n" * block[0].count("\n"), text), separator)
    if not segments:
        raise InputError("It has a LabVIEW header but no samples under an X_Value heading. Save it again.")
    stated = segments[0].setting("Decimal_Separator", 1) + segments[0].setting("Delta_X", 1)
    decimal = options.decimal or ("comma" if "," in stated else "point")
    runs = _runs(segments, decimal)
    index = chosen_part(options.part, len(runs)) if len(runs) > 1 else 0
    if len(runs) > 1:
        notes.append(
            f"The file holds {len(runs)} segments. This is number {index + 1}; choose another with ‹part=›."
        )
    table = _table(runs[index], separator, decimal)
    return replace(table, notes=(*notes, *table.notes), parts=len(runs))


def _segments(text: str, separator: str) -> list[_Segment]:
    """A segment keeps whatever settings its own header does not repeat."""
    segments = [_Segment({})]
    for number, line in enumerate(text.split("\n"), 1):
        cells = [cell.strip() for cell in line.split(separator)]
        if cells[0][:1].isalpha() and kind_of(cells[0]) is Kind.TEXT:
            if segments[-1].rows:
                segments.append(_Segment(dict(segments[-1].header)))
            if cells[0] in _SETTINGS:
                segments[-1].header[cells[0]] = cells
        elif any(cells) and "X_Value" in segments[-1].header and not line.startswith("***"):
            segments[-1].rows.append(cells)
            segments[-1].lines.append(number)
    return [segment for segment in segments if segment.rows]


def _runs(segments: list[_Segment], decimal: Decimal) -> list[list[_Segment]]:
    """Segments of the same channels whose time carries on are one run."""
    runs = [segments[:1]]
    for before, after in pairwise(segments):
        alike = all(
            trimmed(before.header.get(key, [])) == trimmed(after.header.get(key, [])) for key in _NAMING
        )
        if alike and after.time(0, decimal) > before.time(len(before.rows) - 1, decimal):
            runs[-1].append(after)
        else:
            runs.append([after])
    return runs


def _table(run: list[_Segment], separator: str, decimal: Decimal) -> FileTable:
    setting, names = run[0].setting, trimmed(run[0].header["X_Value"])
    plan = Plan(Body(0, (Kind.NUMBER,) * 2), Headings(names), len(names), (), decimal, separator)
    rows = pa.array([row for segment in run for row in segment.rows], grid.ROWS)
    table = grid.table_from_rows(rows, np.concatenate([segment.lines for segment in run]), [], plan)
    columns = []
    for column in table.columns:
        index = column.number - 1
        if column.name != "X_Value":
            name, unit = name_and_unit(names[index] or column.name, setting("Y_Unit_Label", index))
            columns.append(replace(column, name=name, unit=unit))
            continue
        dimension = setting("X_Dimension", index + 1) or "Time"
        unit = stated_unit(setting("X_Unit_Label", index + 1)) or ("s" if dimension == "Time" else None)
        values = _stated_times(run, table, index, decimal) if column.kind is Kind.EMPTY else column.values
        columns.append(FileColumn(dimension, unit, column.number, values))
    return replace(table, columns=tuple(columns))


def _stated_times(run: list[_Segment], table: FileTable, index: int, decimal: Decimal) -> Floats:
    channels = [column.number - 1 for column in table.columns if column.kind is Kind.NUMBER]
    counts = np.diff(np.searchsorted(table.lines, [segment.lines[0] for segment in run]), append=len(table))
    times = []
    for segment, count in zip(run, counts, strict=True):
        if len({segment.setting("Delta_X", channel) for channel in channels} - {""}) != 1:
            raise InputError(
                "Its channels state no common Delta_X. Save it with one X column for each channel."
            )
        start, step = segment.clock(index, decimal)
        times.append(start + np.arange(count) * step)
    return np.concatenate(times)
