"""A run as a process of its own, which outlives the terminal or screen that started it."""

import json
import os
import pickle
import sys
import threading
from contextlib import suppress
from pathlib import Path

from drivers.errors import InstrumentError
from logs.store import StoredRun
from models.errors import InputError, RigError
from rig.bench.watchdog import independent_process
from rig.runs.launch import launch
from rig.runs.requests import ResumeRequest, RunRequest


def detach(request: RunRequest | ResumeRequest) -> StoredRun:
    """Return once the run has begun. Whatever keeps it from beginning is raised here."""
    child = independent_process(__name__)
    assert child.stdin and child.stdout
    threading.Thread(target=child.wait, daemon=True).start()  # or it would linger as a zombie
    try:
        with child.stdin:
            pickle.dump(request, child.stdin)
        with child.stdout:
            line = child.stdout.readline()
    except KeyboardInterrupt:
        child.terminate()  # Ctrl-C does not reach it, and it would go on to start the bench unannounced
        raise
    if not line:
        raise RigError("The run's process ended before it began. Run it without ‹detach=True› to see why.")
    reply = json.loads(line)
    if "error" in reply:
        raise (InstrumentError if reply["status"] == 3 else InputError)(reply["error"])
    return StoredRun(Path(reply["folder"]))


def _run_detached() -> None:
    # The pipe to the parent is kept apart, since a script may print.
    parent = os.dup(1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)

    def tell(news: dict[str, object]) -> None:
        with suppress(OSError):  # it listens for the first line only, and may be gone
            os.write(parent, json.dumps(news).encode() + b"\n")

    try:
        request = pickle.load(sys.stdin.buffer)
        launch(request, lambda folder: tell({"folder": str(folder)}))
    except (RigError, OSError) as error:
        tell({"error": str(error), "status": getattr(error, "exit_status", 2)})


if __name__ == "__main__":
    _run_detached()
