"""Named columns as a file holds them, before any of them is taken as the time."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from logs.readers.cells import Kind, is_filled, kind_of
from logs.readers.headings import folded, split_heading
from models import units
from models.chart import Floats
from models.errors import InputError, unknown_name
from models.quantity import format_number

Lines = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class FileColumn:
    name: str
    unit: str | None
    number: int  # its place in the file, from 1
    values: Floats  # in `unit`; NaN where there is no number, and ±inf where it is over range
    kind: Kind = Kind.NUMBER
    cells: Any = None  # the text of each row as an Arrow array, where the file was read as text

    @classmethod
    def of_text(cls, name: str, unit: str | None, number: int, kind: Kind, cells: Any) -> "FileColumn":
        return cls(name, unit, number, np.full(len(cells), np.nan), kind, cells)

    @property
    def named(self) -> bool:
        return self.name != f"column {self.number}"

    @property
    def over_range(self) -> NDArray[np.bool_]:
        return np.isinf(self.values)

    def texts(self) -> list[str]:
        """Each row's cell as it was written; '' where it is empty."""
        if self.cells is not None:
            return list(self.cells.to_pylist())
        return ["" if np.isnan(value) else f"{value:.15g}" for value in self.values]

    def unreadable(self) -> list[int]:
        """The rows that hold something other than a number or a mark for none."""
        if self.cells is None:
            return []
        rows = np.flatnonzero(np.isnan(self.values) & is_filled(self.cells))
        cells = self.cells.take(rows).to_pylist() if len(rows) else []
        absent = (Kind.EMPTY, Kind.MISSING)
        return [row for row, cell in zip(rows.tolist(), cells, strict=True) if kind_of(cell) not in absent]

    def take(self, rows: NDArray[np.intp]) -> "FileColumn":
        cells = None if self.cells is None else self.cells.take(rows)
        return replace(self, values=self.values[rows], cells=cells)


@dataclass(frozen=True, eq=False)
class FileTable:
    columns: tuple[FileColumn, ...]
    lines: Lines  # each row's line in the file, from 1
    notes: tuple[str, ...] = ()  # whatever was skipped or assumed
    settings: dict[str, list[str]] = field(default_factory=dict)  # key and values around the samples
    metadata: dict[bytes, bytes] = field(default_factory=dict)  # a Parquet file's own
    misshapen: dict[int, str] = field(default_factory=dict)  # row: "many", "few" or "cut" cells
    totals: tuple[int, ...] = ()  # the lines of totals below the table, which were left out
    parts: int = 1  # the runs that the file is known to hold, of which this is one
    path: Path = Path()

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def channels(self) -> tuple[FileColumn, ...]:
        return tuple(column for column in self.columns if column.kind is Kind.NUMBER)

    def channel(self, name_or_number: str | int) -> FileColumn:
        return _pick(self.channels, name_or_number)

    def column(self, name_or_number: str | int) -> FileColumn:
        return _pick(self.columns, name_or_number)

    def find(self, *names: str) -> FileColumn | None:
        """The column with the first of these names that there is, in any letter case."""
        for name in names:
            if any(_is_called(column, name) for column in self.columns):
                return self.column(name)
        return None

    def numbers(self, column: FileColumn, si_unit: str | None = None, *, allow_empty: bool = False) -> Floats:
        """Finite numbers, in `si_unit` if one is given. Any other cell is refused with its line."""
        wrong = column.over_range if allow_empty else ~np.isfinite(column.values)
        if rows := column.unreadable() or np.flatnonzero(wrong).tolist():
            cell = column.texts()[rows[0]]
            held = f"'{cell[:40]}', which is not a finite number" if cell else "empty"
            raise self.error(rows[0], f"{column.name} is {held}. Correct the cell or remove the row.")
        if si_unit is None or np.isnan(column.values).all():
            return column.values
        if not column.unit and si_unit not in ("1", "s"):
            example = f"{column.name} ({units.display_unit(si_unit, 'si')})"
            raise InputError(f"{self.path}: {column.name} has no unit. Put it in the heading: {example}.")
        try:
            scale, offset = units.conversion(column.unit or si_unit, si_unit)
        except InputError as error:
            raise InputError(f"{self.path}: {column.name}: {error} Correct the heading.") from None
        return column.values * scale + offset

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {problem}")

    def to_table(self) -> Any:
        """An Arrow table, with each column's `unit` as its metadata."""
        fields: dict[str, Any] = {}
        arrays = []
        for column in self.columns:
            name = f"{column.name} #{column.number}" if column.name in fields else column.name
            text = column.kind in (Kind.TEXT, Kind.STAMP) and column.cells is not None
            array = column.cells.cast(pa.string()) if text else pa.array(column.values, from_pandas=True)
            fields[name] = pa.field(name, array.type, metadata={"unit": column.unit} if column.unit else None)
            arrays.append(array)
        return pa.Table.from_arrays(arrays, schema=pa.schema(fields.values(), metadata=self.metadata or None))


def _is_called(column: FileColumn, wanted: str) -> bool:
    name, unit = split_heading(wanted)
    with_unit = folded(name) == folded(column.name) and folded(unit or "") == folded(column.unit or "")
    return with_unit or folded(wanted) == folded(column.name)


def _pick(columns: Sequence[FileColumn], wanted: str | int) -> FileColumn:
    """A column by its name, its whole heading or its number. As text, a name wins over a number."""
    found: list[FileColumn] = []
    if isinstance(wanted, str):
        found = [c for c in columns if c.name == wanted] or [c for c in columns if _is_called(c, wanted)]
    if not found and str(wanted).strip().isdecimal():
        found = [column for column in columns if column.number == int(wanted)]
        if not found:
            choices = ", ".join(f"{column.number} ({column.name})" for column in columns)
            raise InputError(f"Column {wanted} is not one to choose from: {choices}.")
    if not found:
        raise unknown_name("column", str(wanted), [column.name for column in columns])
    if len(found) > 1:
        numbers = " or ".join(str(column.number) for column in found)
        raise InputError(f"Several columns are called '{wanted}'. Give its number: {numbers}.")
    return found[0]


def counted(count: int, noun: str) -> str:
    return f"{format_number(int(count))} {noun}{'' if count == 1 else 's'}"


def on_lines(lines: Sequence[int] | Lines) -> str:
    """'line 4', or 'lines 4, 9, 12 …'."""
    listed = ", ".join(str(line) for line in lines[:3])
    return f"line{'s' if len(lines) > 1 else ''} {listed}{' …' if len(lines) > 3 else ''}"
