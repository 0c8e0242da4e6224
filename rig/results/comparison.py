"""Theory beside measurement."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from models.comparison import Comparison, FittedInput
from models.units import System
from rig.results.blocks import Block, Notice, Page, Section, Table, Tone, stacked, warnings

_TONES: dict[str, Tone] = {"pass": "good", "open": "caution", "fail": "bad"}
_VERDICTS = {
    "pass": "The measurement is within tolerance of the prediction.",
    "open": "The measurement does not settle whether the prediction holds.",
    "fail": "The measurement is outside the tolerance of the prediction.",
}


def comparison_page(comparison: Comparison, changes: Mapping[str, str], system: System) -> Page:
    """`changes` are those that were made to the run's own design."""
    return Page(
        "Theory beside measurement",
        Path(comparison.run or "").resolve().name,
        comparison.simulated,
        [Section("Comparison", comparison_blocks(comparison, system))],
        [("Design changed", ", ".join(f"{name}={value}" for name, value in changes.items()))],
        comparison_verdict(comparison),
    )


def comparison_verdict(comparison: Comparison) -> Notice:
    return Notice(_VERDICTS[comparison.verdict], _TONES[comparison.verdict], comparison.verdict.upper())


def comparison_blocks(comparison: Comparison, system: System) -> list[Block]:
    rows, fitted = rows_table(comparison, system), fitted_table(comparison, system)
    return [rows, *stacked(comparison.charts), fitted, *warnings(comparison.warnings)]


def _heading(comparison: Comparison) -> str:
    mark = " (SIMULATED data)" if comparison.simulated else ""
    return f"Comparison with {' and '.join(comparison.solvers)}{mark}"


def rows_table(comparison: Comparison, system: System) -> Table:
    rows = [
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
    headings = ("", "predicted", "measured (±1σ)", "deviation", "tolerance", "verdict", "left by the fit")
    failed = [index for index, row in enumerate(comparison.rows) if row.verdict == "fail"]
    return Table(headings, rows, _heading(comparison), alarming=failed, quantities=range(1, 7), strong=[2, 5])


def fitted_table(comparison: Comparison, system: System) -> Table:
    names = [each.name for each in comparison.fitted]
    rows = [
        [
            each.name + (f" ({each.solver})" if names.count(each.name) > 1 else ""),
            each.nominal.format(system, 5),
            each.fitted.format(system, 5),
            _change(each),
        ]
        for each in comparison.fitted
    ]
    title = "Fitted inputs that would explain the gap"
    return Table(("", "nominal", "fitted (±1σ)", "change"), rows, title, quantities=(1, 2), strong=[2])


def _change(each: FittedInput) -> str:
    if not each.nominal.value:
        return ""
    share = f"{100 * (each.fitted.value / each.nominal.value - 1):+.2f} %"
    return f"{share}, {abs(each.sigmas):,.1f}σ" if math.isfinite(each.sigmas) else share
