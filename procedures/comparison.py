"""The one path from a run's log to its comparison, during the run and at any time afterwards."""

from collections.abc import Mapping
from typing import Any

from logs.store import StoredRun
from models.comparison import Evidence, Theory
from models.quantity import Quantity
from procedures.analysis import numeric_columns, stored_analysis


def evidence_for(run: StoredRun, theory: Theory, results: dict[str, Quantity]) -> Evidence:
    if not theory.signals:
        return Evidence(results=results)
    table = run.table(theory.table)
    analysis = stored_analysis(table)
    error = analysis.signal_error if analysis and [analysis.signal] == theory.signals else None
    return Evidence(numeric_columns(table), results, signal_error=error)


def stored_results(stored: Mapping[str, Any]) -> dict[str, Quantity]:
    """What had been measured directly when a theory was declared. Later results may come from its own fit."""
    return {name: Quantity.from_json(fields) for name, fields in stored.get("results", {}).items()}
