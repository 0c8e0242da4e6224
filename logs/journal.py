"""The append-only file that holds a table's rows until the run is sealed.

One line of JSON (the columns, and how many rows were sealed before this file began), then the rows.
Numeric rows are fixed-width records; a table with text is JSON Lines. Every row ends with its sequence
number, so a torn or zero-filled tail shows as a break in the count, and everything before it is whole.
"""

import json
import os
import struct
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from operator import index
from pathlib import Path
from typing import Any, BinaryIO, Literal

import numpy as np
from numpy.typing import NDArray

from logs.files import patiently, replacing

SUFFIX = ".rows"
BLOCK_ROWS = 32_768
_SEQUENCE = "#"
_CODES = {"float": "d", "int": "q", "bool": "?"}

Block = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Column:
    kind: Literal["float", "int", "bool", "text"] = "float"
    unit: str = ""
    shown: str | None = None


class Journal:
    """A journal as it is on disk now. Holds no file open between calls."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._open() as file:
            line = file.readline()
        header = json.loads(line)
        self.columns = {name: Column(**column) for name, column in header["columns"].items()}
        self.rows_before: int = header["rows_before"]
        self.header_size = len(line)
        self.has_text = any(column.kind == "text" for column in self.columns.values())
        if not self.has_text:
            codes = [(name, "<" + _CODES[column.kind]) for name, column in self.columns.items()]
            self.record = np.dtype([*codes, (_SEQUENCE, "<q")])

    def blocks(self, start: int = 0) -> Iterator[Block]:
        """The whole rows from the table's row `start` on, a bounded number at a time."""
        start = max(start, self.rows_before)
        if self.has_text:
            rows = [row for row, _ in self._lines()][start - self.rows_before :]
            if rows:
                columns = zip(self.columns, zip(*rows, strict=True), strict=True)
                yield {name: np.array(values, dtype=object) for name, values in columns}
            return
        while len(records := self._records(start)):
            yield {name: records[name] for name in self.columns}
            start += len(records)

    def extent(self) -> tuple[int, int]:
        """(rows in the table, bytes of this file that hold whole rows)."""
        if self.has_text:
            sizes = [size for _, size in self._lines()]
            return self.rows_before + len(sizes), self.header_size + sum(sizes)
        count = sum(len(next(iter(block.values()))) for block in self.blocks())
        return self.rows_before + count, self.header_size + count * self.record.itemsize

    def _open(self) -> BinaryIO:
        return patiently(lambda: self.path.open("rb"))

    def _records(self, start: int) -> NDArray[Any]:
        size = self.record.itemsize
        with self._open() as file:
            file.seek(self.header_size + (start - self.rows_before) * size)
            data = file.read(BLOCK_ROWS * size)
        records = np.frombuffer(data, self.record, len(data) // size)
        broken = np.flatnonzero(records[_SEQUENCE] != np.arange(start + 1, start + 1 + len(records)))
        return records[: broken[0]] if len(broken) else records

    def _lines(self) -> Iterator[tuple[list[Any], int]]:
        with self._open() as file:
            lines = file.readlines()[1:]
        for expected, line in enumerate(lines, self.rows_before + 1):
            try:
                *row, sequence = json.loads(line)
            except (ValueError, TypeError):
                return
            if sequence != expected or not line.endswith(b"\n"):
                return
            yield row, len(line)


class JournalWriter:
    """Appends rows. Each is handed to the operating system before the call returns."""

    def __init__(self, path: Path, columns: Mapping[str, Column], rows_before: int) -> None:
        if not path.exists():
            header = {"columns": {name: asdict(c) for name, c in columns.items()}, "rows_before": rows_before}
            with replacing(path) as draft:
                draft.write_bytes(json.dumps(header).encode() + b"\n")
        self._journal = Journal(path)
        self.columns = self._journal.columns
        self.rows, self._size = self._journal.extent()
        self._synced_size = self._size
        self._turns = threading.Lock()  # two rows with one number would hide every row after them
        self._handle = os.open(path, os.O_WRONLY | os.O_APPEND | getattr(os, "O_BINARY", 0))
        os.ftruncate(self._handle, self._size)
        if self._journal.has_text:
            self._pack = self._pack_line
        else:
            self._pack = struct.Struct(f"<{''.join(_CODES[c.kind] for c in self.columns.values())}q").pack

    def append(self, row: Sequence[Any]) -> None:
        with self._turns:
            self._write(self._pack(*row, self.rows + 1), 1)

    def extend(self, columns: Sequence[NDArray[Any]]) -> None:
        if self._journal.has_text:
            for row in zip(*columns, strict=True):
                self.append(row)
            return
        records = np.empty(len(columns[0]), self._journal.record)
        for name, values in zip(self.columns, columns, strict=True):
            np.copyto(records[name], values, casting="same_kind")  # 1.5 must not become 1 quietly
        with self._turns:
            records[_SEQUENCE] = np.arange(self.rows + 1, self.rows + 1 + len(records))
            self._write(records.view(np.uint8).data, len(records))

    def sync(self) -> None:
        if (size := self._size) != self._synced_size:
            os.fsync(self._handle)
            self._synced_size = size

    def close(self) -> None:
        with self._turns:
            try:
                self.sync()
            finally:
                os.close(self._handle)
                self._handle = -1  # a late row must not land in whichever file gets that number next

    def _pack_line(self, *values: Any) -> bytes:
        casts: dict[str, Any] = {"float": float, "int": index, "bool": bool, "text": _storable}
        kinds = [column.kind for column in self.columns.values()] + ["int"]
        return json.dumps([casts[k](value) for k, value in zip(kinds, values, strict=True)]).encode() + b"\n"

    def _write(self, data: bytes | memoryview, rows: int) -> None:
        count, size = self.rows, self._size
        try:
            written = os.write(self._handle, data)
            while written < len(data):
                written += os.write(self._handle, data[written:])
            self.rows, self._size = count + rows, size + written
        except BaseException:
            # Half a row, left by a full disk or a signal, would misalign every row after it.
            self.rows, self._size = count, size
            with suppress(OSError):
                os.ftruncate(self._handle, size)
            raise


def _storable(text: object) -> str:
    """Bytes that were not UTF-8 on the command line would make the table impossible to seal."""
    return str(text).encode(errors="replace").decode()
