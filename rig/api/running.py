"""Running and opening runs from Python."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from logs.store import StoredRun
from procedures.engine.definition import Procedure
from procedures.engine.failures import exception_for
from rig.runs.console import RunConsole
from rig.runs.launch import launch
from rig.runs.requests import RunRequest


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

    Args:
        procedure: A procedure's name, its .py file, the function itself, or a sequence's .toml file.
        parameters: Those of the procedure's parameters whose names are taken here.
        sim: True for the simulated bench, or its settings, like `{"inertia": "3 in*lbf*s^2"}`.
        bench: The bench file of a real bench. Give either this or `sim`.
        runs: The folder that the run goes into; by default the bench file's, or ./runs.
        seed: Of the simulated bench's noise.
        yes: Skip confirmations. Other prompts appear at the console.
        **values: The procedure's parameters. A float is SI, and a string carries its unit.

    Raises:
        InputError: For bad input, or a mistake in the script.
        InstrumentError: For a fault. It is a SafetyFault if a limit or an interlock stopped the bench.
        KeyboardInterrupt: For a stop.

    Each is raised once the bench is safe and the log is sealed. It is also an instance of what the script
    raised, such as ZeroDivisionError, and has that as its `__cause__`.
    """
    settings = {f"sim.{name}": value for name, value in sim.items()} if isinstance(sim, Mapping) else {}
    causes: list[BaseException] = []
    request = RunRequest(
        procedure,
        {**(parameters or {}), **values, **settings},
        sim=isinstance(sim, Mapping) or sim,
        bench=None if bench is None else Path(bench),
        runs=None if runs is None else Path(runs),
        seed=seed,
        yes=yes,
        on_failure=causes.append,
    )
    with RunConsole(prompts_only=True) as console:
        finished = launch(request, console.follow)
    if finished.status != "done":
        cause, message = causes[-1] if causes else None, f"{finished.manifest.message} (run {finished.name})"
        raise exception_for(finished.manifest, cause, message) from cause
    if finished.manifest.late_stop:  # or a loop of runs would start the next
        raise KeyboardInterrupt(f"Stopped as it finished. (run {finished.name})")
    return finished
