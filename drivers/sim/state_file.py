"""A simulated bench dies with its process. What it must remember for a resume is kept in the run's folder."""

import os
import struct
import sys
from collections.abc import Sequence
from io import FileIO
from pathlib import Path

from models.errors import InputError


class StateFile:
    """A fixed number of values, overwritten by one system call: kill -9 finds them whole."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / ".simulator"
        self._file: FileIO | None = None

    def load(self, fresh: Sequence[float]) -> Sequence[float] | None:
        """The first release did not save the last value, which is then that of a `fresh` bench."""
        data = self._path.read_bytes() if self._path.exists() else b""
        count = len(data) / 8
        if data and count not in (len(fresh), max(len(fresh) - 1, 2)):
            raise InputError(f"{self._path} is damaged, so this simulated run cannot resume. Start another.")
        return (*struct.unpack(f"<{count:.0f}d", data), *fresh[int(count) :]) if data else None

    def save(self, values: Sequence[float]) -> None:
        if self._file is None:
            self._path.touch()
            self._file = FileIO(self._path, "r+")
        data = struct.pack(f"<{len(values)}d", *values)
        if sys.platform == "win32":
            self._file.seek(0)
            self._file.write(data)
        else:
            os.pwrite(self._file.fileno(), data, 0)

    def close(self) -> None:
        if self._file:
            self._file.close()
