"""LabVIEW .lvm: a file header, then segments that each have a header and rows of samples."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from logs.readers import grid
from logs.readers.cells import Kind, kind_of, number_in
from logs.readers.headings import name_and_unit, stated_unit
from logs.readers.layout import Body, trimmed
from logs.readers.options import Decimal, ReadOptions, chosen_part
from logs.readers.preamble import Headings
from logs.readers.table import Column, Table
from logs.readers.text import decode
from models.chart import Floats
from models.errors import InputError

_SPECIAL = re.compile(r"\*\*\*Start_Special\*\*\*.*?\*\*\*End_Special\*\*\*", re.DOTALL)


@dataclass
class _Segment:
    header: dict[str, list[str]]
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


def read(path: Path, options: ReadOptions) -> Table:
    text, notes = decode(path.read_bytes(), options.encoding)
    separator = "," if re.search(r"^Separator.Comma", text[:2000], re.MULTILINE) else "\t"
    segments = _segments(_SPECIAL.sub(lambda block: "\n" * block[0].count("\n"), text), separator)
    if not segments or "X_Value" not in segments[0].header:
        raise InputError("It has a LabVIEW header but no samples under an X_Value heading. Save it again.")
    runs = _joined([_table(segment, separator, options.decimal) for segment in segments])
    index = chosen_part(options.part, len(runs)) if len(runs) > 1 else 0
    if len(runs) > 1:
        notes.append(
            f"The file holds {len(runs)} segments. This is number {index + 1}; choose another with ‹part=›."
        )
    return replace(runs[index], notes=(*notes, *runs[index].notes), parts=len(runs))


def _segments(text: str, separator: str) -> list[_Segment]:
    """A segment keeps whatever settings its own header does not repeat."""
    segments = [_Segment({})]
    for number, line in enumerate(text.split("\n"), 1):
        cells = [cell.strip() for cell in line.split(separator)]
        if cells[0][:1].isalpha() and kind_of(cells[0]) is Kind.TEXT:
            if segments[-1].rows:
                segments.append(_Segment(dict(segments[-1].header)))
            segments[-1].header[cells[0]] = cells
        elif any(cells) and "X_Value" in segments[-1].header and not line.startswith("***"):
            segments[-1].rows.append(cells)
            segments[-1].lines.append(number)
    return [segment for segment in segments if segment.rows]


def _table(segment: _Segment, separator: str, decimal: Decimal | None) -> Table:
    def setting(key: str, index: int) -> str:
        cells = segment.header.get(key, [])
        return cells[index] if index < len(cells) else ""

    names = trimmed(segment.header["X_Value"])
    decimal = decimal or (
        "comma" if "," in setting("Decimal_Separator", 1) + setting("Delta_X", 1) else "point"
    )
    plan = grid.Plan(Body(0, (Kind.NUMBER,) * 2), Headings(names), len(names), (), decimal, separator)
    table = grid.table_from_rows(pa.array(segment.rows, grid.ROWS), np.array(segment.lines), [], plan)
    columns = []
    for column in table.columns:
        index = column.number - 1
        if column.name != "X_Value":
            name, unit = name_and_unit(names[index] or column.name, setting("Y_Unit_Label", index))
            columns.append(replace(column, name=name, unit=unit))
            continue
        dimension = setting("X_Dimension", index + 1) or "Time"
        unit = stated_unit(setting("X_Unit_Label", index + 1)) or ("s" if dimension == "Time" else None)
        values = column.values
        if column.kind is Kind.EMPTY:
            steps = {setting("Delta_X", c.number - 1) for c in table.columns if c.kind is Kind.NUMBER} - {""}
            if len(steps) != 1:
                raise InputError(
                    "Its channels state no common Delta_X. Save it with one X column for each channel."
                )
            start, step = (number_in(setting(key, index + 1) or "0", decimal)[0] for key in ("X0", "Delta_X"))
            values = start + np.arange(len(table)) * step
        columns.append(Column(dimension, unit, column.number, values))
    return replace(table, columns=tuple(columns))


def _joined(tables: list[Table]) -> list[Table]:
    """Segments whose time carries on are one run."""

    def follows(before: Table, after: Table) -> bool:
        alike = [(c.name, c.unit) for c in before.columns] == [(c.name, c.unit) for c in after.columns]
        return alike and bool(after.columns[0].values[0] > before.columns[0].values[-1])

    runs = [[tables[0]]]
    for table in tables[1:]:
        if follows(runs[-1][-1], table):
            runs[-1].append(table)
        else:
            runs.append([table])
    return [run[0] if len(run) == 1 else _stacked(run) for run in runs]


def _stacked(tables: list[Table]) -> Table:
    columns = []
    for pieces in zip(*(table.columns for table in tables), strict=True):
        values: Floats = np.concatenate([piece.values for piece in pieces])
        cells = None if any(p.cells is None for p in pieces) else pa.concat_arrays([p.cells for p in pieces])
        model = next((piece for piece in pieces if piece.kind is not Kind.EMPTY), pieces[0])
        columns.append(replace(model, values=values, cells=cells))
    offsets = np.cumsum([0, *map(len, tables)]).tolist()
    misshapen = {
        row + offset: how
        for t, offset in zip(tables, offsets, strict=False)
        for row, how in t.misshapen.items()
    }
    notes = tuple(note for table in tables for note in table.notes)
    return Table(
        tuple(columns), np.concatenate([table.lines for table in tables]), notes, misshapen=misshapen
    )
