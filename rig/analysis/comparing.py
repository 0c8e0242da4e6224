"""Setting a run beside its theory. Only the run's log is read, so any old run can be compared."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from logs.store import StoredRun, find_run
from models.errors import InputError, unknown_name

if TYPE_CHECKING:
    from models.comparison import Comparison, Evidence, Theory

_FROM_RESULTS = {"basket-release": "inertia", "hinge-fatigue": "cycles"}  # and the result that each needs


def has_comparison(run: StoredRun) -> bool:
    """Quick: it looks at the manifest alone."""
    needed = None if run.manifest.procedure_file else _FROM_RESULTS.get(run.manifest.procedure)
    return bool(run.manifest.theories or (needed in run.results and run.results[needed].value))


def compare(
    run: StoredRun | str | Path,
    theory: "Theory | None" = None,
    /,
    *,
    free: Sequence[str] | None = None,
    tolerance: str | float | Mapping[str, str | float] | None = None,
    **design: Any,
) -> "Comparison":
    """The prediction beside the measurement, with a verdict and the fitted inputs that explain the gap.

    `theory` replaces the run's own. `free` names other inputs to fit. `tolerance` is one for every row, or
    one for each row named. Keywords change the nominal design. The run is left as it is.
    """
    from models.comparison import Comparison, affects, judge

    stored = run if isinstance(run, StoredRun) else find_run(run)
    cases = _amended(_cases(stored, theory, design), design, tolerance)
    named = list(dict.fromkeys([free] if isinstance(free, str) else free or ()))
    felt = [[name for name in named if affects(*case, name)] for case in cases]
    for name in named:
        if name not in (known := _input_names(cases)):
            raise unknown_name("input", name, known)
        if not any(name in names for names in felt):
            raise InputError(
                f"{name} has no effect on what was measured, so it cannot be fitted. Free another."
            )
    parts = [judge(*case, names if named else None) for case, names in zip(cases, felt, strict=True)]
    unfinished = (
        [] if stored.status == "done" else [f"The run is not finished: its status is {stored.status}."]
    )
    unfinished += stored.log_warnings
    mark = " (simulated)" if stored.simulated else ""
    return Comparison(
        [row for part in parts for row in part.rows],
        [fitted for part in parts for fitted in part.fitted],
        list(dict.fromkeys([*unfinished, *(warning for part in parts for warning in part.warnings)])),
        [replace(chart, title=chart.title + mark) for part in parts for chart in part.charts],
        str(stored.folder),
        stored.simulated,
    )


def _cases(
    run: StoredRun, theory: "Theory | None", design: Mapping[str, Any]
) -> "list[tuple[Theory, Evidence]]":
    from models.comparison import Theory
    from procedures.comparison import evidence_for, stored_results
    from rig.analysis.comparing_defaults import fatigue_case, release_case

    if theory:
        return [(theory, evidence_for(run, theory, run.results))]
    if not has_comparison(run):
        cause = (
            "its procedure declares none"
            if run.status == "done"
            else f"it has not come that far ({run.status})"
        )
        raise InputError(
            f"The run {run.name} has no comparison: {cause}. 'rig show' and 'rig fit' work on it."
        )
    if not run.manifest.theories:
        return [
            release_case(run) if run.manifest.procedure == "basket-release" else fatigue_case(run, design)
        ]
    theories = [(Theory.from_json(fields), stored_results(fields)) for fields in run.manifest.theories]
    return [(each, evidence_for(run, each, results)) for each, results in theories]


def _amended(
    cases: "list[tuple[Theory, Evidence]]",
    design: Mapping[str, Any],
    tolerance: str | float | Mapping[str, str | float] | None,
) -> "list[tuple[Theory, Evidence]]":
    rows = [name for theory, _ in cases for name in theory.tolerance]
    wanted = tolerance if isinstance(tolerance, Mapping) else {} if tolerance is None else {"": tolerance}
    for kind, names, known in (("row", filter(None, wanted), rows), ("input", design, _input_names(cases))):
        for name in names:
            if name not in known:
                raise unknown_name(kind, name, known)
    amended = []
    for theory, evidence in cases:
        own = {name: value for name, value in design.items() if name in _input_names([(theory, evidence)])}
        limits = {name: wanted.get(name, wanted.get("", old)) for name, old in theory.tolerance.items()}
        amended.append((replace(theory, design={**theory.design, **own}, tolerance=limits), evidence))
    return amended


def _input_names(cases: "list[tuple[Theory, Evidence]]") -> list[str]:
    from models.comparison.prediction import Prediction

    return [name for case in cases for name in Prediction(*case).inputs]
