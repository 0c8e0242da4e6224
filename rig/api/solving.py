"""`rig.solve`: one solution or a sweep, with inputs that are typed or taken from a run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, overload

from logs.store import StoredRun, find_run
from models.solvers import Solution, find_solver
from rig.api.solving_measured import measured_in
from rig.api.solving_sweep import Ranges, Sweep, run_sweep

RunLike = StoredRun | str | Path


@overload
def solve(
    solver: str,
    /,
    *,
    sweep: None = None,
    using: RunLike | None = None,
    runs: str | Path | None = None,
    **inputs: Any,
) -> Solution: ...


@overload
def solve(
    solver: str,
    /,
    *,
    sweep: Ranges,
    using: RunLike | None = None,
    runs: str | Path | None = None,
    **inputs: Any,
) -> Sweep: ...


def solve(
    solver: str,
    /,
    *,
    sweep: Ranges | None = None,
    using: RunLike | None = None,
    runs: str | Path | None = None,
    **inputs: Any,
) -> Solution | Sweep:
    """Solve an analytical model, once or over a range of its inputs.

        rig.solve("basket-drive", spring_rate="112 in*lbf/rad").results["motor_power"]
        rig.solve("basket-drive", sweep={"gear_ratio": (14, 18, 5)}).table()

    Args:
        solver: Its name. `rig list solvers` shows them all.
        sweep: One or two inputs, each as (from, to, count) or "FROM:TO:COUNT".
        using: A run, or its name. Its results fill the inputs of the same name, and carry their
            uncertainty into the answer.
        runs: The folder in which to find that run.
        **inputs: Each is an SI number, text with a unit, or a Quantity. The others take their defaults.

    Returns:
        A solution, with `results` (a Quantity in SI units for each name) and `warnings`. A sweep has
        `points`, `warnings`, `table()` and `save(path)`; a point with no solution keeps its reason.

    Raises:
        InputError: A name is unknown, a value has the wrong unit or is outside its limits, or the model
            has no answer for these inputs.
    """
    return solve_with(solver, inputs, sweep, using, runs)


def solve_with(
    name: str,
    inputs: Mapping[str, Any],
    sweep: Ranges | None = None,
    using: RunLike | None = None,
    runs: str | Path | None = None,
) -> Solution | Sweep:
    """The same with the inputs in a mapping, for names that come from a person."""
    solver = find_solver(name)
    if using is None:
        return solver(inputs) if sweep is None else run_sweep(solver, inputs, sweep)
    run = using if isinstance(using, StoredRun) else find_run(using, Path(runs) if runs else None)
    measured = measured_in(run, solver, inputs)
    return measured.solve(solver, inputs) if sweep is None else run_sweep(solver, inputs, sweep, measured)
