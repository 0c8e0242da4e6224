"""How others reach a running run: they read its state and drop requests into its folder."""

import hashlib
import os
import shutil
import socket
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from logs.files import read_json, retry_if_locked, write_json
from models.errors import InputError

LOCK_NAME = ".lock"
FOLDER_NAME = "live"
_STATE_NAME = "state.json"


class RunBusy(InputError):
    """Another process holds it."""


@dataclass
class LiveState:
    time: float = 0.0
    step: str = ""
    progress: float | None = None  # 0 to 1
    time_left: float | None = None
    activity: Literal["running", "waiting", "pausing", "paused", "stopping"] = "running"
    pause_requested: bool = False
    prompt: dict[str, Any] | None = None  # number, text, and unit if a value is wanted
    readings: dict[str, dict[str, Any]] = field(default_factory=dict)  # the latest row, as quantities
    pid: int = field(default_factory=os.getpid)
    host: str = field(default_factory=socket.gethostname)


@dataclass(frozen=True)
class Request:
    kind: Literal["stop", "pause", "continue", "answer", "note"]
    text: str = ""
    prompt: int | None = None  # an answer is good only for the prompt that was showing


def publish(folder: Path, state: LiveState) -> None:
    write_json(folder / FOLDER_NAME / _STATE_NAME, vars(state), durable=False)


def read_state(folder: Path) -> LiveState | None:
    with suppress(OSError, ValueError, TypeError):
        return LiveState(**read_json(folder / FOLDER_NAME / _STATE_NAME))
    return None


def send(folder: Path, request: Request) -> None:
    path = folder / FOLDER_NAME / f"{time.time_ns():020d}-{os.getpid()}.{request.kind}"
    if request.kind == "stop":
        path.touch()  # needs no free space
    else:
        write_json(path, vars(request), durable=False)


def take_requests(folder: Path) -> list[Request]:
    requests = []
    for path in sorted((folder / FOLDER_NAME).glob("[0-9]*")):
        with suppress(OSError, ValueError, TypeError):
            requests.append(Request("stop") if path.suffix == ".stop" else Request(**read_json(path)))
        with suppress(OSError):
            path.unlink()
    return requests


def is_alive(folder: Path) -> bool:
    """Whether a process holds the run. The system drops the lock however that process ends."""
    try:
        handle = retry_if_locked(lambda: os.open(folder / LOCK_NAME, os.O_RDONLY))
    except FileNotFoundError:
        return False
    try:
        if sys.platform == "win32":
            os.read(handle, 1)  # a locked byte cannot be read
        else:
            import fcntl

            fcntl.flock(handle, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return True
    finally:
        os.close(handle)
    return False


def shared_path(key: str, suffix: str) -> Path:
    """A place for `key` that is the same for every user of the computer, since they share its instruments."""
    if home := os.environ.get("RIG_HOME"):
        folder = Path(home) / "locks"
    else:
        shared = os.environ.get("PROGRAMDATA", tempfile.gettempdir()) if sys.platform == "win32" else "/tmp"
        folder = Path(shared) / "mechrig-locks"
    _make_for_everyone(folder)
    return folder / f"{hashlib.sha256(os.fsencode(key)).hexdigest()[:24]}{suffix}"


def spare_folder(folder: Path) -> Path:
    """A second way to a live run, for when its own folder is read-only or damaged. It takes only a stop."""
    return shared_path(str(folder.resolve()), ".run")


@contextmanager
def holding_spare_folder(folder: Path) -> Iterator[Path | None]:
    """None if there can be none, which must not keep a run from starting."""
    from filelock import FileLock

    with ExitStack() as held:
        try:
            spare = spare_folder(folder)
            _make_for_everyone(spare)
            _make_for_everyone(spare / FOLDER_NAME)
            held.callback(shutil.rmtree, spare, ignore_errors=True)
            held.enter_context(FileLock(spare / LOCK_NAME, timeout=1, mode=0o666))
            take_requests(spare)  # those for an earlier start of this run
            publish(spare, LiveState())
        except OSError:
            yield None
        else:
            yield spare


def _make_for_everyone(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with suppress(OSError):
        folder.chmod(0o777)
