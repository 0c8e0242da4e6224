"""Parquet: a run's own tables, and anyone else's."""

from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from logs.readers.cells import Kind, kind_of
from logs.readers.headings import split_heading
from logs.readers.limits import DATA_LIMIT, check_unpacked, check_width
from logs.readers.options import ReadOptions
from logs.readers.table import FileColumn, FileTable
from models.errors import InputError


def load(path: Path) -> Any:
    """The Arrow table as it was stored."""
    try:
        with path.open("rb") as stream:
            _check_reach(stream, path.stat().st_size)
            return pq.ParquetFile(stream).read()
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(
            f"The Parquet file is damaged or incomplete ({str(error)[:80]}). Copy it again."
        ) from None


def _check_reach(stream: BinaryIO, size: int) -> None:
    """Repeated values take next to no room in the file, but each has its own in memory."""
    about = pq.read_metadata(stream)
    check_width(about.num_columns)
    groups = [about.row_group(index) for index in range(about.num_row_groups)]
    values = sum(group.column(index).num_values for group in groups for index in range(about.num_columns))
    if values > (most := min(DATA_LIMIT // 4, 20_000_000 + 100 * size)):
        raise InputError(f"It holds over {most:,} values, the limit for a file of its size. Split it.")
    unpacked = sum(group.total_byte_size for group in groups) - 8 * values
    check_unpacked(unpacked, size)
    texts = [column.path for column in about.schema if column.physical_type == "BYTE_ARRAY"]
    for column in pq.ParquetFile(stream, read_dictionary=texts).read(texts).columns:
        for chunk in column.chunks if pa.types.is_dictionary(column.type) else ():
            unpacked += pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices), min_count=0).as_py()
    check_unpacked(unpacked, size)


def read(path: Path, options: ReadOptions) -> FileTable:
    return from_arrow(load(path))


def from_arrow(stored: Any) -> FileTable:
    if not len(stored):
        raise InputError("It has no rows.")
    columns, notes = [], []
    for number, (field, array) in enumerate(zip(stored.schema, stored.columns, strict=True), 1):
        stated = (field.metadata or {}).get(b"unit", b"").decode(errors="replace")
        name, unit = (field.name, stated) if stated else split_heading(field.name)
        try:
            columns.append(_column(name, unit, number, array))
        except pa.ArrowException:
            notes.append(f"Left out {field.name}, which holds neither numbers nor text.")
    metadata = {key: value for key, value in (stored.schema.metadata or {}).items() if key != b"pandas"}
    return FileTable(tuple(columns), np.arange(1, len(stored) + 1), tuple(notes), metadata=metadata)


def _column(name: str, unit: str | None, number: int, array: Any) -> FileColumn:
    kind = array.type
    if pa.types.is_duration(kind):
        array, unit = array.cast(pa.int64()), kind.unit
    elif pa.types.is_timestamp(kind):
        array = array.cast(pa.timestamp(kind.unit))  # in UTC, so that no time-zone table is needed
    numeric = (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_decimal)
    if any(test(array.type) for test in numeric):
        return FileColumn(name, unit, number, pc.cast(array, pa.float64(), safe=False).to_numpy())
    cells = array.cast(pa.large_string()).fill_null("").combine_chunks()
    stamped = kind_of(cells[0].as_py()) is Kind.STAMP
    return FileColumn.of_text(name, unit, number, Kind.STAMP if stamped else Kind.TEXT, cells)
