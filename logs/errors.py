"""Why a run's files cannot be written, and the next step."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from models.errors import RigError

_NO_PERMISSION = "Get permission to write there, or choose another folder for the runs."
_NOT_A_FOLDER = "A file is in the place of a folder. Move it, or choose another folder for the runs."
_NEXT_STEPS = {
    errno.ENOSPC: "Free some disk space.",
    errno.EDQUOT: "Remove some of your files, or ask for a larger quota.",
    errno.EFBIG: "Raise the limit on a file's size (ulimit -f), or use a disk that takes larger files.",
    errno.EACCES: _NO_PERMISSION,
    errno.EPERM: _NO_PERMISSION,
    errno.EROFS: "Make the disk writable, or choose another folder for the runs.",
    errno.EEXIST: _NOT_A_FOLDER,
    errno.ENOTDIR: _NOT_A_FOLDER,
    errno.ENOENT: "A folder on that path was moved or removed. Put it back.",
    errno.EMFILE: "Close some files, or raise the limit on open files (ulimit -n).",
}
_CHECK_THE_DISK = "Check the disk and its connection, and copy the run to another disk."


class LogWriteError(RigError, OSError):
    """A run's file cannot be written. It has the system's `errno`, `strerror` and `filename`."""

    exit_status = 3

    def __str__(self) -> str:
        step = _NEXT_STEPS.get(self.errno or 0, _CHECK_THE_DISK)
        return f"The log cannot be written to {self.filename} ({self.strerror}). {step}"


def write_error(error: OSError, path: Path) -> LogWriteError:
    """`path` is what was being written, for an error that does not say."""
    if isinstance(error, LogWriteError):
        return error
    cause = os.strerror(error.errno) if error.errno else str(error)  # Arrow's own wording is long
    return LogWriteError(error.errno, cause, str(error.filename or path))


@contextmanager
def writing(path: Path, exit_status: int = LogWriteError.exit_status) -> Iterator[None]:
    """Turn the system's errors into LogWriteError."""
    try:
        yield
    except OSError as error:
        named = write_error(error, path)
        named.exit_status = exit_status
        if named is error:
            raise
        raise named from error
