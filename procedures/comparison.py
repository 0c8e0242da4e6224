"""The one path from a run's log to its comparison, during the run and at any time afterwards."""

from collections.abc import Mapping
from typing import Any

from logs.store import StoredRun
from models.comparison import Evidence, Theory
from models.comparison.life import life_case
from models.fitting.dataset import numeric_columns, stored_analysis
from models.quantity import Quantity

Case = tuple[Theory, Evidence]


def case_for(run: StoredRun, theory: Theory, results: Mapping[str, Any] | None = None) -> Case:
    """`results` are as stored with the theory, since the run's later ones may come from its own fit."""
    if theory.form == "life":
        return life_case(theory, numeric_columns(run.table(theory.table)), run.results)
    measured = run.results if results is None else {n: Quantity.from_json(r) for n, r in results.items()}
    if not theory.signals:
        return theory, Evidence(results=measured)
    table = run.table(theory.table)
    analysis = stored_analysis(table)
    error = analysis.signal_error if analysis and [analysis.signal] == theory.signals else None
    return theory, Evidence(numeric_columns(table), measured, signal_error=error)
