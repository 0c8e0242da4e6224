"""Setting a run beside its theory. Only the run's log is read, so any old run can be compared."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from logs.store import StoredRun, find_run
from models import inputs
from models.comparison import Comparison, Theory, affects, judge
from models.comparison.prediction import Prediction
from models.errors import InputError, unknown_name
from procedures.catalog import built_in
from procedures.comparison import Case, case_for

Tolerance = str | float | Mapping[str, str | float] | None


def compare(
    run: StoredRun | str | Path,
    theory: Theory | None = None,
    /,
    *,
    free: Sequence[str] | None = None,
    tolerance: Tolerance = None,
    **design: Any,
) -> Comparison:
    """Set a run beside its prediction. The run is left as it is.

    Args:
        run: A run, its folder, a unique part of its name, or "latest".
        theory: One to use in place of the run's own.
        free: The inputs to fit in place of the theory's own. No verdict depends on them.
        tolerance: A share, or text such as "2 %" or "1 N", for every row; or one for each row that is named.
        **design: Changes to the nominal design, each an SI number or text with a unit.

    Returns:
        The `verdict`, its `rows`, the `fitted` inputs that explain the gap, `warnings` and `charts`, in SI.

    Raises:
        InputError: The run has nothing to compare, or a name or a unit is wrong.
    """
    stored = run if isinstance(run, StoredRun) else find_run(run)
    cases = _amended(_cases(stored, theory, design), design, tolerance)
    parts = [judge(*case, names) for case, names in zip(cases, _freed(cases, free), strict=True)]
    warnings = [f"The run is not finished: its status is {stored.status}."] * (stored.status != "done")
    warnings += [*stored.log_warnings, *(warning for part in parts for warning in part.warnings)]
    declared = {name: each for one, _ in cases for name, each in one.inputs.items() if name in design}
    warnings += inputs.warnings({name: each.read(design[name]) for name, each in declared.items()})
    mark = " (simulated)" if stored.simulated else ""
    return Comparison(
        [row for part in parts for row in part.rows],
        [fitted for part in parts for fitted in part.fitted],
        list(dict.fromkeys(warnings)),
        [replace(chart, title=chart.title + mark) for part in parts for chart in part.charts],
        str(stored.folder),
        stored.simulated,
    )


def theories_of(run: StoredRun) -> list[dict[str, Any]]:
    """As stored. One with no `results` was declared at the start, and counts once its table has rows."""
    stored, manifest = run.manifest.theories, run.manifest
    if not stored and not manifest.procedure_file and (procedure := built_in(manifest.procedure)):
        # The first release did not store a theory that is declared at the start.
        stored = procedure.theories(inputs.resolve(procedure.inputs, manifest.parameters))
    return [one for one in stored if "results" in one or not one.get("table") or run.tables.get(one["table"])]


def _cases(run: StoredRun, theory: Theory | None, design: Mapping[str, Any]) -> list[Case]:
    stored = [] if theory else theories_of(run)
    found = [(theory, None)] if theory else [(Theory.from_json(one), one.get("results")) for one in stored]
    if not found:
        cause = (
            "its procedure declares none"
            if run.status == "done"
            else f"it has not come that far ({run.status})"
        )
        raise InputError(
            f"The run {run.name} has no comparison: {cause}. 'rig show' and 'rig fit' work on it."
        )
    # A changed damage law changes the evidence too.
    return [case_for(run, _with(one, design, one.inputs), results) for one, results in found]


def _amended(cases: list[Case], design: Mapping[str, Any], tolerance: Tolerance) -> list[Case]:
    wanted = tolerance if isinstance(tolerance, Mapping) else {} if tolerance is None else {"": tolerance}
    _require("row", filter(None, wanted), [name for theory, _ in cases for name in theory.tolerance])
    _require("input", design, _input_names(*cases))
    amended = []
    for theory, evidence in cases:
        limits = {name: wanted.get(name, wanted.get("", old)) for name, old in theory.tolerance.items()}
        changed = _with(theory, design, _input_names((theory, evidence)))
        amended.append((replace(changed, tolerance=limits), evidence))
    return amended


def _freed(cases: list[Case], free: Sequence[str] | None) -> Sequence[list[str] | None]:
    """For each case, those of `free` that affect it. None keeps its own."""
    if not (named := list(dict.fromkeys([free] if isinstance(free, str) else free or ()))):
        return [None] * len(cases)
    _require("input", named, _input_names(*cases))
    felt = [[name for name in named if affects(*case, name)] for case in cases]
    for name in set(named).difference(*felt):
        raise InputError(f"{name} has no effect on what was measured, so it cannot be fitted. Free another.")
    return felt


def _with(theory: Theory, design: Mapping[str, Any], names: Collection[str]) -> Theory:
    return replace(theory, design={**theory.design, **{n: v for n, v in design.items() if n in names}})


def _require(kind: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise unknown_name(kind, name, known)


def _input_names(*cases: Case) -> list[str]:
    return [name for case in cases for name in Prediction(*case).inputs]
