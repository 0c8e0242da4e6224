"""Reaching a run from outside, through its folder."""

import os
import signal
import socket
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from drivers.errors import InstrumentError
from logs import live
from logs.store import StoredRun
from models.errors import InputError

_TO_ACKNOWLEDGE = 5.0
_TO_COME_TO_REST = 120.0


def acting(run: StoredRun) -> StoredRun:
    """The run that has the bench: of a sequence, its latest step."""
    steps = StoredRun(run.folder).step_runs().values() if run.manifest.steps else []
    return [run, *filter(None, steps)][-1]


def request_stop(run: StoredRun) -> None:
    """Ask, and return at once. `stop` then waits for the standstill."""
    folders = {run.folder, acting(run).folder}
    if run.manifest.sequence:  # or the next step might start
        folders.add(run.folder.parent / run.manifest.sequence)
    for folder in folders:
        with suppress(FileNotFoundError):  # it has just ended
            live.send(folder, live.Request("stop"))


def stop(run: StoredRun, bench: Path | None = None) -> StoredRun:
    """Return once the bench is confirmed safe, whether the run is alive, hung or dead; else raise."""
    folder = run.folder

    def ended() -> bool:
        return not live.is_alive(folder)

    def acknowledged() -> bool:
        request_stop(run)  # again and again, since a run that is just starting clears old requests
        state = live.read_state(acting(run).folder)
        return ended() or (state is not None and state.activity == "stopping")

    if not ended() and not (_within(_TO_ACKNOWLEDGE, acknowledged) and _within(_TO_COME_TO_REST, ended)):
        _kill(folder)
        if not _within(_TO_ACKNOWLEDGE, ended):
            raise InstrumentError(f"{run.name} does not answer and cannot be ended. Use the emergency stop.")
    for dead in dict.fromkeys([acting(run).folder, folder]):
        if not StoredRun(dead).manifest.safe or (dead / "journal").exists():
            from rig.recovery import close_dead_run

            close_dead_run(dead, bench)
    return StoredRun(folder)


def pause(run: StoredRun) -> None:
    _send(acting(run), live.Request("pause"))


def carry_on(run: StoredRun) -> None:
    """End a pause."""
    _send(acting(run), live.Request("continue"))


def answer(run: StoredRun, text: str = "", prompt: int | None = None) -> str:
    """Answer the prompt that is showing, if it is still number `prompt`, and return its words."""
    from procedures.engine.dialogue import read_answer

    run = acting(run)
    _require_running(run)
    state = live.read_state(run.folder)
    if state is None or state.prompt is None or prompt not in (None, state.prompt["number"]):
        raise InputError(f"{run.name} is not waiting for that answer. 'rig show' says what it is doing.")
    asked = state.prompt
    read_answer(text, asked["unit"])
    _send(run, live.Request("answer", text, asked["number"]))
    # Without this, a quick second answer would be spent on the same prompt.
    _within(_TO_ACKNOWLEDGE, lambda: getattr(live.read_state(run.folder), "prompt", None) != asked)
    return str(asked["text"])


def note(run: StoredRun, text: str) -> None:
    """Add to the run's events, while it runs or afterwards."""
    if not text.strip():
        raise InputError("The note is empty. Give its text in quotes.")
    if live.is_alive(run.folder):
        _send(acting(run), live.Request("note", text))
        return
    from logs.writer import RunWriter
    from rig.recovery import add_event

    with closing(RunWriter(run.folder)) as writer:
        add_event(writer, "note", text)
        writer.seal()


def _require_running(run: StoredRun) -> None:
    if not live.is_alive(run.folder):
        raise InputError(f"{run.name} is not running: it is {StoredRun(run.folder).status}. See 'rig runs'.")


def _send(run: StoredRun, request: live.Request) -> None:
    _require_running(run)
    live.send(run.folder, request)


def _within(seconds: float, condition: Callable[[], bool]) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True


def _kill(folder: Path) -> None:
    """A hung run holds the ports. Its log is on disk, so ending it loses nothing."""
    state = live.read_state(folder)
    if state and state.host == socket.gethostname() and state.pid != os.getpid():
        with suppress(OSError):
            os.kill(state.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
