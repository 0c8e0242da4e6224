"""Stopping a run from outside, whether it is alive, hung or dead, and whatever state its folder is in."""

import os
import signal
import socket
from contextlib import suppress
from pathlib import Path
from typing import Any

from drivers.errors import InstrumentError
from logs import live
from logs.manifest import Manifest
from logs.store import is_run_folder, run_folders
from models.errors import InputError
from rig.runs.control import TO_ACKNOWLEDGE, TO_COME_TO_REST, within


def request_stop(folder: Path) -> None:
    """Ask, and return at once. `stop` then waits for the standstill."""
    manifest = readable_manifest(folder)
    sequence = [folder.parent / manifest.sequence] if manifest and manifest.sequence else []
    for each in _with_spares([*_with_step(folder), *sequence]):  # the sequence, or its next step might start
        with suppress(OSError):  # it has just ended, or its folder is read-only
            live.send(each, live.Request("stop"))


def stop(folder: Path, bench: Path | None = None) -> None:
    """Return once the run's bench is confirmed safe; else raise InstrumentError."""
    while True:
        with suppress(live.RunBusy):  # another stop, or a resume, has just taken hold of it
            _end(folder)
            for dead in reversed(_with_step(folder)):
                manifest = readable_manifest(dead)
                if not (manifest and manifest.safe) or (dead / "journal").exists():
                    from rig.runs.recovery import close_dead_run

                    close_dead_run(dead, bench)
            return


def others_going(folder: Path) -> list[Path]:
    """The live runs beside this one, its own sequence and steps apart."""

    def sequence_of(run: Path) -> str:
        manifest = readable_manifest(run)
        return (manifest and manifest.sequence) or run.name

    return [other for other in _going(folder.absolute().parent) if sequence_of(other) != sequence_of(folder)]


def may_share_a_port(one: Path, other: Path) -> bool:
    def addresses(section: dict[str, Any]) -> set[str]:
        parts = [addresses(part) for part in section.values() if isinstance(part, dict)]
        return set().union(*parts, [section["address"]] if "address" in section else [])

    first, second = (readable_manifest(_with_step(folder)[-1]) for folder in (one, other))
    if any(manifest and manifest.simulation for manifest in (first, second)):
        return False
    return not (first and second and addresses(first.bench).isdisjoint(addresses(second.bench)))


def readable_manifest(folder: Path) -> Manifest | None:
    with suppress(InputError, OSError):
        return Manifest.load(folder)
    return None


def _with_step(folder: Path) -> list[Path]:
    """The run and, if it is a sequence, the step that has the bench."""
    if manifest := readable_manifest(folder):
        steps = [folder.parent / step["run"] for step in manifest.steps if step["run"]]
    else:
        others = ((other, readable_manifest(other)) for other in run_folders(folder.parent))
        steps = [other for other, found in others if found and found.sequence == folder.name]
    return [folder, *list(filter(is_run_folder, steps))[-1:]]


def _with_spares(folders: list[Path]) -> list[Path]:
    with suppress(OSError):
        return [*folders, *map(live.spare_folder, folders)]
    return folders


def _is_alive(folder: Path) -> bool:
    with suppress(OSError):
        return live.is_alive(folder)
    return False


def _going(runs: Path) -> list[Path]:
    return [folder for folder in run_folders(runs) if _is_alive(folder)]


def _end(folder: Path) -> None:
    def holders() -> list[Path]:
        return [each for each in _with_spares(_with_step(folder)) if _is_alive(each)]

    def ended() -> bool:
        return not holders()

    def acknowledged() -> bool:
        request_stop(folder)  # again and again, since a run that is just starting clears old requests
        states = map(live.read_state, _with_spares(_with_step(folder)[-1:]))
        return ended() or any(state and state.activity == "stopping" for state in states)

    if not ended() and not (within(TO_ACKNOWLEDGE, acknowledged) and within(TO_COME_TO_REST, ended)):
        for holder in holders():
            _kill(holder)
        if not within(TO_ACKNOWLEDGE, ended):
            raise InstrumentError(
                f"{folder.name} does not answer and cannot be ended. Use the emergency stop."
            )


def _kill(folder: Path) -> None:
    """A hung run holds the ports. Its log is on disk, so ending it loses nothing."""
    state = live.read_state(folder)
    if state and state.host == socket.gethostname() and state.pid != os.getpid():
        with suppress(OSError):
            os.kill(state.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
