"""Reaching a run from outside, through its folder: pause, answer and note."""

import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from drivers.errors import InstrumentError
from logs import live
from logs.store import DEFAULT_RUNS, StoredRun
from models.errors import InputError

TO_ACKNOWLEDGE = 5.0
TO_COME_TO_REST = 120.0


def runs_folder(runs: Path | None, bench: Path | None) -> Path:
    """Where a run started with these options went."""
    if bench and not runs:
        from rig.bench.spec import load_bench

        runs = load_bench(bench).runs
    return runs or DEFAULT_RUNS


def acting(run: StoredRun) -> StoredRun:
    """The run that has the bench: of a sequence, its latest step."""
    steps = StoredRun(run.folder).step_runs().values() if run.manifest.steps else []
    return [run, *filter(None, steps)][-1]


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
    if not within(TO_ACKNOWLEDGE, lambda: getattr(live.read_state(run.folder), "prompt", None) != asked):
        raise InstrumentError(
            f"The run has not taken the answer, and may be hung. Use: rig stop {run.argument}"
        )
    return str(asked["text"])


def note(run: StoredRun, text: str) -> None:
    """Add to the run's events, while it runs or afterwards."""
    if not text.strip():
        raise InputError("The note is empty. Give its text in quotes.")
    if live.is_alive(run.folder) and _hand_over_note(acting(run), text):
        return
    from logs.writer import RunWriter
    from rig.runs.recovery import add_event

    with closing(RunWriter(run.folder)) as writer:
        add_event(writer, "note", text)
        writer.seal()


def _hand_over_note(run: StoredRun, text: str) -> bool:
    """False if the run ended without taking it, as one that is sealing does."""

    def notes() -> int:
        events = run.table("events").to_pylist() if "events" in run.table_names else []
        return sum(event["kind"] == "note" for event in events)

    def settled() -> bool:
        return notes() > before or not live.is_alive(run.folder)

    before = notes()
    with suppress(FileNotFoundError):
        live.send(run.folder, live.Request("note", text))
    if not within(TO_ACKNOWLEDGE, settled):
        state = live.read_state(run.folder)
        if state and state.activity != "stopping":
            return True  # its script is busy, and the note waits for it
        within(TO_COME_TO_REST, settled)
    return notes() > before


def _require_running(run: StoredRun) -> None:
    if not live.is_alive(run.folder):
        raise InputError(f"{run.name} is not running: it is {StoredRun(run.folder).status}. See 'rig runs'.")


def _send(run: StoredRun, request: live.Request) -> None:
    _require_running(run)
    live.send(run.folder, request)


def within(seconds: float, condition: Callable[[], bool]) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True
