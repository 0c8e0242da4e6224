"""Running and opening runs from Python."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from drivers.errors import InstrumentError
from logs.store import StoredRun, find_run
from models.errors import InputError
from procedures.engine.definition import Procedure
from rig.running.console import RunConsole
from rig.running.launch import launch
from rig.running.requests import RunRequest


def run(
    procedure: str | Path | Procedure,
    parameters: Mapping[str, Any] | None = None,
    /,
    *,
    sim: bool | Mapping[str, Any] = False,
    bench: str | Path | None = None,
    runs: str | Path | None = None,
    seed: int | None = None,
    yes: bool = False,
    **values: Any,
) -> StoredRun:
    """Run a procedure to its end, and return the run whether it passed or failed its limits.

    `sim` is True, or the simulated bench's settings: `sim={"inertia": "3 in*lbf*s^2"}`. Parameters are
    keywords; one whose name is taken here goes in `parameters`. Prompts appear at the console. A fault
    raises InstrumentError and a stop KeyboardInterrupt, both after the bench is safe and the log sealed.
    """
    settings = {f"sim.{name}": value for name, value in sim.items()} if isinstance(sim, Mapping) else {}
    request = RunRequest(
        procedure,
        {**(parameters or {}), **values, **settings},
        sim=isinstance(sim, Mapping) or sim,
        bench=None if bench is None else Path(bench),
        runs=None if runs is None else Path(runs),
        seed=seed,
        yes=yes,
    )
    with RunConsole(prompts_only=True) as console:
        finished = launch(request, console.follow)
    if finished.status != "done":
        kinds = {"stopped": KeyboardInterrupt, "error": InputError}
        raise kinds.get(finished.status, InstrumentError)(
            f"{finished.manifest.message} (run {finished.name})"
        )
    if finished.manifest.late_stop:  # or a loop of runs would start the next
        raise KeyboardInterrupt(f"Stopped as it finished. (run {finished.name})")
    return finished


def open_run(name: str | Path = "latest", runs: str | Path | None = None) -> StoredRun:
    """A run by its folder, a unique part of its name, or 'latest'. It may still be running."""
    return find_run(name, None if runs is None else Path(runs))
