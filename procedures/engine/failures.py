"""What ended a run: as a status and a message for the log, and as an exception for Python."""

import errno
import traceback
from contextlib import suppress
from pathlib import Path

from drivers.errors import InstrumentError, SafetyFault
from logs.manifest import Manifest, Status
from models.errors import InputError, RigError


def hidden_fault(cause: BaseException | None) -> SafetyFault | None:
    """A slip in a script's `finally` must not take the place of the fault that led there."""
    while cause and not isinstance(cause, RigError):
        cause = cause.__context__
    return cause if isinstance(cause, SafetyFault) else None


def outcome(cause: BaseException | None, file: Path | None) -> tuple[Status, str]:
    if cause is None:
        return "done", ""
    if isinstance(cause, KeyboardInterrupt):
        return "stopped", str(cause) or "Stopped by Ctrl-C."
    if isinstance(cause, RigError):
        if cause.exit_status == 3:
            return "fault", str(cause)
        # A call that is refused gets its line. What the script raises itself is meant for the operator.
        *callers, raiser = [frame.filename for frame in traceback.extract_tb(cause.__traceback__)] or [""]
        refused = str(file) in callers and raiser != str(file)
        return "error", describe_failure(cause, file) if refused else str(cause)
    if isinstance(cause, OSError) and cause.errno in (errno.ENOSPC, errno.EFBIG, errno.EIO, errno.EDQUOT):
        return "fault", f"The log cannot be written ({cause.strerror}). Free some disk space, then resume."
    return "error", f"{describe_failure(cause, file)} The traceback is in the run's events."


def describe_failure(error: BaseException, file: Path | None) -> str:
    """An exception in one line, placed at the last line of `file` that it passed through."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if frame.filename == str(file)]
    if file and not own and isinstance(error, RigError):
        return f"{file.name}: {error}"
    last = (own or frames)[-1]
    where = f"{Path(last.filename).name}, line {last.lineno}"
    if isinstance(error, SyntaxError):
        return f"{Path(error.filename or '').name}, line {error.lineno}: {error.msg}."
    return (
        f"{where}: {error}" if isinstance(error, RigError) else f"{where}: {type(error).__name__}: {error}."
    )


def exception_for(manifest: Manifest, cause: BaseException | None, message: str) -> BaseException:
    """Of the kind that the run's status stands for, and of the kind of its cause too."""
    kinds = {"stopped": KeyboardInterrupt, "error": InputError}
    kind = kinds.get(manifest.status, InstrumentError)
    # A bench that may still be on must not be caught as some lesser error.
    if not isinstance(cause, Exception if manifest.safe else InstrumentError) or kind is KeyboardInterrupt:
        return kind(message)
    if isinstance(cause, kind) and type(cause).__init__ is Exception.__init__:
        return type(cause)(message)
    members = {
        "__module__": type(cause).__module__,
        "__str__": lambda _: message,
        "__reduce__": lambda _: (kind, (message,)),
        "exit_status": getattr(kind, "exit_status", 2),
    }
    try:
        both: type[Exception] = type(type(cause).__name__, (type(cause), kind), members)
        error = both.__new__(both, *cause.args)
    except TypeError:  # some classes cannot be combined
        return kind(message)
    for name in dir(cause):  # such as an OSError's errno
        if not name.startswith("__") and name != "exit_status" and not hasattr(Exception, name):
            with suppress(AttributeError, TypeError):
                setattr(error, name, getattr(cause, name))
    error.args = (message,)
    return error
