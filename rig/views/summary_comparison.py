"""A comparison in words. The console, the TUI and reports all show these."""

import math
from dataclasses import replace

from models.comparison import Comparison, FittedInput
from models.units import System

ROW_HEADINGS = ("", "predicted", "measured (±1σ)", "deviation", "tolerance", "verdict", "left by the fit")
FITTED_HEADINGS = ("", "nominal", "fitted (±1σ)", "change")
FITTED_TITLE = "Fitted inputs that would explain the gap"


def heading(comparison: Comparison) -> str:
    mark = " (SIMULATED data)" if comparison.simulated else ""
    return f"Comparison with {' and '.join(comparison.solvers)}{mark}"


def rows(comparison: Comparison, system: System) -> list[list[str]]:
    return [
        [
            row.name + (f", worst at {row.where[1].format(system, 4)}" if row.where else ""),
            row.predicted.format(system, 5),
            "over " * row.at_least + row.measured.format(system, 5),
            replace(row.deviation, uncertainty=None).format(system, 3),
            f"± {row.tolerance.format(system, 3)}",
            "FAIL" if row.verdict == "fail" else row.verdict,
            row.left.format(system, 2) if row.left else "",
        ]
        for row in comparison.rows
    ]


def fitted_rows(comparison: Comparison, system: System) -> list[list[str]]:
    names = [each.name for each in comparison.fitted]
    return [
        [
            each.name + (f" ({each.solver})" if names.count(each.name) > 1 else ""),
            each.nominal.format(system, 5),
            each.fitted.format(system, 5),
            _change(each),
        ]
        for each in comparison.fitted
    ]


def _change(each: FittedInput) -> str:
    if not each.nominal.value:
        return ""
    share = f"{100 * (each.fitted.value / each.nominal.value - 1):+.2f} %"
    return f"{share}, {abs(each.sigmas):,.1f}σ" if math.isfinite(each.sigmas) else share
