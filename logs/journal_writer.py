"""Appending rows to a journal."""

import json
import os
import struct
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from operator import index
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from logs import damage
from logs.errors import write_error, writing
from logs.files import replacing
from logs.journal import CODES, SEQUENCE, Column, Journal, header_copy, header_line


class JournalWriter:
    """Each row is handed to the operating system before the call returns."""

    def __init__(self, path: Path, columns: Mapping[str, Column], rows_before: int) -> None:
        """Carries on from a journal that exists, which `repair` must have seen first."""
        self.path = path
        if not path.exists():
            for target in (header_copy(path), path):
                with replacing(target) as draft:
                    draft.write_bytes(header_line(columns, rows_before))
        self._journal = Journal(path)
        self.columns = self._journal.columns
        self.rows = self._journal.rows_before + self._journal.count()
        self._size = self._synced_size = self._journal.end
        self._lock = threading.Lock()  # or two rows could get one number
        self._handle = os.open(path, os.O_RDWR | os.O_APPEND | getattr(os, "O_BINARY", 0))
        os.ftruncate(self._handle, self._size)  # a torn tail
        # Some network file systems give a file no lasting identity.
        self._has_identity = os.path.samestat(path.stat(), os.fstat(self._handle))
        if self._journal.has_text:
            self._pack = self._pack_line
        else:
            self._pack = struct.Struct(f"<{''.join(CODES[c.kind] for c in self.columns.values())}q").pack

    def append(self, row: Sequence[Any]) -> None:
        try:
            with self._lock:
                self._write(self._pack(*row, self.rows + 1), 1)
        except OSError as error:
            raise write_error(error, self.path) from error

    def extend(self, columns: Sequence[NDArray[Any]]) -> None:
        if self._journal.has_text:
            for row in zip(*columns, strict=True):
                self.append(row)
            return
        records = np.empty(len(columns[0]), self._journal.record)
        for name, values in zip(self.columns, columns, strict=True):
            np.copyto(records[name], values, casting="same_kind")  # 1.5 must not become 1 quietly
        with self._lock, writing(self.path):
            records[SEQUENCE] = np.arange(self.rows + 1, self.rows + 1 + len(records))
            self._write(records.view(np.uint8).data, len(records))

    def sync(self) -> None:
        if (size := self._size) != self._synced_size:
            with writing(self.path):
                os.fsync(self._handle)
            self._synced_size = size

    def interference(self) -> str | None:
        """What another program has done to the file, if anything."""
        size = self._size  # taken first, since rows may be added meanwhile
        held = os.fstat(self._handle)
        try:
            if self._has_identity and not os.path.samestat(self.path.stat(), held):
                return "replaced"
        except FileNotFoundError:
            return "removed"
        return "cut short" if held.st_size < size else None

    def close(self) -> None:
        with self._lock, writing(self.path):
            try:
                if self.interference() in ("removed", "replaced") and self.path.parent.parent.exists():
                    self._restore()
                self.sync()
            finally:
                os.close(self._handle)
                self._handle = -1  # a late row must not land in whichever file gets that number next

    def _restore(self) -> None:
        """A file that has lost its name keeps its rows for as long as it is open."""
        if self.path.exists():
            damage.keep(self.path, "was replaced by another file during the run. The run's own rows are kept")
        self.path.parent.mkdir(exist_ok=True)
        os.lseek(self._handle, 0, os.SEEK_SET)
        with replacing(self.path) as draft, draft.open("wb") as file:
            while data := os.read(self._handle, 1 << 20):
                file.write(data)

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
