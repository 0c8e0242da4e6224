"""The append-only file that holds a table's rows until the run is sealed, and how it is read.

One line of JSON (the columns, and how many rows were sealed before this file began), then the rows.
Numeric rows are fixed-width records; a table with text is JSON Lines. Every row ends with its sequence
number, so a reader can tell the whole rows on both sides of any damage.
"""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, BinaryIO, Literal

import numpy as np
from numpy.typing import NDArray

from logs.files import retry_if_locked

SUFFIX = ".rows"
BLOCK_ROWS = 32_768
SEQUENCE = "#"
CODES = {"float": "d", "int": "q", "bool": "?"}
_TYPES = {"float": float, "int": int, "bool": bool, "text": str}
_LONGEST_HEADER = 1 << 20
_MOST_ROWS = 1 << 40
_CONTEXT = 2  # records on each side of a block, by which its first and last are judged

Block = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Column:
    kind: Literal["float", "int", "bool", "text"] = "float"
    unit: str = ""
    shown: str | None = None


def header_line(columns: Mapping[str, Column], rows_before: int) -> bytes:
    header = {"columns": {name: asdict(c) for name, c in columns.items()}, "rows_before": rows_before}
    return json.dumps(header).encode() + b"\n"


def header_copy(journal: Path) -> Path:
    """Rows cannot be read without their header, so it is stored twice."""
    return journal.with_name(f".{journal.stem}.header")


def _parse_header(line: bytes) -> tuple[dict[str, Column], int]:
    with suppress(ValueError, KeyError, TypeError, AttributeError):
        header = json.loads(line)
        columns = {name: Column(**column) for name, column in header["columns"].items()}
        if all(column.kind in _TYPES for column in columns.values()):
            return columns, int(header["rows_before"])
    raise ValueError("the header of its journal is damaged")


def _parse_row(line: bytes, types: list[type]) -> list[Any] | None:
    with suppress(ValueError):
        if isinstance(row := json.loads(line), list) and list(map(type, row)) == types:
            return row
    return None


class Journal:
    """A journal as it is on disk now. Holds no file open between calls.

    Once `blocks` has been read to its end, `damaged` tells whether anything but a torn tail was passed over.
    `last` is the number of the last whole row, and `end` is the offset after it if there is no damage.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.damaged = path, False
        with self._open() as file:
            line = file.readline(_LONGEST_HEADER)
        try:
            self.columns, self.rows_before = _parse_header(line)
        except ValueError:
            if not header_copy(path).exists():
                raise
            line, self.damaged = header_copy(path).read_bytes(), True
            self.columns, self.rows_before = _parse_header(line)
        self._header_size = self.end = len(line)
        self.last = self.rows_before
        self.has_text = any(column.kind == "text" for column in self.columns.values())
        if not self.has_text:
            codes = [(name, "<" + CODES[column.kind]) for name, column in self.columns.items()]
            self.record = np.dtype([*codes, (SEQUENCE, "<q")])

    def blocks(self, after: int = 0) -> Iterator[Block]:
        """The whole rows whose number is above `after`, a bounded number at a time."""
        self.last = after = max(after, self.rows_before)
        if not self.has_text:
            for records in self._records(after):
                yield {name: records[name] for name in self.columns}
        elif rows := [row for number, row in self._lines().items() if number > after]:
            columns = zip(self.columns, zip(*rows, strict=True), strict=True)
            yield {name: np.array(values, dtype=object) for name, values in columns}

    def count(self, after: int = 0) -> int:
        return sum(len(next(iter(block.values()))) for block in self.blocks(after))

    def _open(self) -> BinaryIO:
        return retry_if_locked(lambda: self.path.open("rb"))

    def _lines(self) -> dict[int, list[Any]]:
        """The whole rows of a table with text, by number."""
        with self._open() as file:
            data = file.read()
        types = [*(_TYPES[column.kind] for column in self.columns.values()), int]
        self.end = data.rfind(b"\n") + 1
        # Zeros may have taken the place of a line's end.
        lines = re.split(rb"\0*\n|\0+", data[: self.end])[1:-1]
        rows: dict[int, list[Any]] = {}
        expected = None if self.damaged else self.rows_before + 1
        for line in lines:
            row = _parse_row(line, types)
            # A jump between two lines that both read well: this one may be the halves of two rows.
            if row and expected in (None, row[-1]):
                rows.setdefault(row[-1], row[:-1])
            expected = row[-1] + 1 if row else None
        self.last = max([self.last, *rows])
        self.damaged |= list(rows) != [self.rows_before + 1 + index for index in range(len(lines))]
        return rows

    def _records(self, after: int) -> Iterator[NDArray[Any]]:
        width = self.record.itemsize
        with self._open() as file:
            size = file.seek(0, 2)
            self.end = min(self._header_size + (after - self.rows_before) * width, size)
            for records in self._in_place(file, self._header_size, self.rows_before, size):
                self.end = self._header_size + (self.last - self.rows_before) * width
                yield records
            if self.damaged and self.last == self.rows_before:
                self.end = 0  # the header itself may be gone
            if self._only_a_torn_tail(file, size):
                return
            # Bytes may have been added or lost, and the later rows moved. Those are counted from the end.
            self.damaged = True
            count = (size - self.end) // width
            file.seek(size - 8)
            if (final := int.from_bytes(file.read(8), "little")) < _MOST_ROWS:
                yield from self._in_place(file, size - count * width, final - count, size, moved=True)

    def _in_place(
        self, file: BinaryIO, offset: int, before: int, size: int, *, moved: bool = False
    ) -> Iterator[NDArray[Any]]:
        """The whole records that follow `last`, supposing that number `before` + 1 is at `offset`."""
        width = self.record.itemsize
        count = (size - offset) // width
        file.seek(self._header_size - 1)
        first_is_suspect = moved or file.read(1) != b"\n"
        for start in range(max(self.last - before, 0), count, BLOCK_ROWS):
            low, high = max(start - _CONTEXT, 0), min(start + BLOCK_ROWS + _CONTEXT, count)
            file.seek(offset + low * width)
            data = file.read((high - low) * width)
            records = np.frombuffer(data, self.record, len(data) // width)
            whole = _whole(records, before + low + 1, moved)
            if low == 0 and first_is_suspect:
                whole[:1] = False
            block = slice(start - low, start - low + BLOCK_ROWS)
            kept = records[block] if whole[block].all() else records[block][whole[block]]
            if len(kept):
                self.damaged |= int(kept[SEQUENCE][-1]) != self.last + len(kept)
                self.last = int(kept[SEQUENCE][-1])
                yield kept

    def _only_a_torn_tail(self, file: BinaryIO, size: int) -> bool:
        """A kill or a power cut leaves at most part of one record, and then zeros."""
        file.seek(self.end + self.record.itemsize - 1)
        while file.tell() < size and (data := file.read(min(1 << 20, size - file.tell()))):
            if any(data):
                return False
        return True


def _whole(records: NDArray[Any], first: int, moved: bool) -> NDArray[np.bool_]:
    """Which of these records, numbered from `first`, show no damage. They have no checksum."""
    numbers = records[SEQUENCE]
    numbered = numbers == np.arange(first, first + len(records))
    whole: NDArray[np.bool_] = numbered.copy()
    octets = records.view(np.uint8).reshape(len(records), records.itemsize)
    if not numbered.all():
        # Damage to one record's number can run on into the next record, and spare that one's number.
        may_run_on = moved | (numbers[:-1].astype(np.uint64) >= _MOST_ROWS) | (octets[1:, 0] == 0)
        whole[1:] &= numbered[:-1] | ~may_run_on
    fields: Mapping[str, Any] = records.dtype.fields or {}
    for kind, offset, *_ in fields.values():
        if kind == np.bool_:
            whole &= octets[:, offset] <= 1
    if "time" in fields and ((time := records["time"])[2:-1] == 0).any():
        # Zeros that spared every number still show, as a time of 0 amid times that rise steadily.
        with np.errstate(all="ignore"):
            step, leap = time[1:-2] - time[:-3], time[3:] - time[1:-2]
            whole[2:-1] &= ~((time[2:-1] == 0) & (time[:-3] > 0) & (leap > 0) & (leap < 10 * step))
    return whole
