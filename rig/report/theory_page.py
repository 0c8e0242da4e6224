"""A solver's answer, a sweep, or theory beside measurement, on a page."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from models.quantity import Quantity
from models.units import System
from rig.report.logged import printed
from rig.report.page import Block, Notice, Page, Plot, Section, Table, Tone, stacked, typeset, warnings
from rig.views import summary

if TYPE_CHECKING:
    from models.comparison import Comparison
    from models.solvers import Solution
    from rig.solving.sweep import Sweep

_TONES: dict[str, Tone] = {"pass": "good", "open": "caution", "fail": "bad"}
_VERDICTS = {
    "pass": "The measurement is within tolerance of the prediction.",
    "open": "The measurement does not settle whether the prediction holds.",
    "fail": "The measurement is outside the tolerance of the prediction.",
}
_SWEPT_PLOTS = 6
_SWEPT_ROWS = 200


def comparison_page(comparison: "Comparison", changes: Mapping[str, str], system: System) -> Page:
    """`changes` are those that were made to the run's own design."""
    return Page(
        "Theory beside measurement",
        Path(comparison.run or "").resolve().name,
        comparison.simulated,
        [Section("Comparison", comparison_blocks(comparison, system))],
        [("Design changed", ", ".join(f"{name}={value}" for name, value in changes.items()))],
        comparison_verdict(comparison),
    )


def comparison_verdict(comparison: "Comparison") -> Notice:
    return Notice(_VERDICTS[comparison.verdict], _TONES[comparison.verdict], comparison.verdict.upper())


def comparison_blocks(comparison: "Comparison", system: System) -> list[Block]:
    from rig.views import summary_comparison as words

    rows, fitted = (
        [[name, *map(typeset, cells)] for name, *cells in listed(comparison, system)]
        for listed in (words.rows, words.fitted_rows)
    )
    failed = [index for index, row in enumerate(comparison.rows) if row.verdict == "fail"]
    return [
        Table(words.ROW_HEADINGS, rows, words.heading(comparison), alarming=failed),
        *stacked(comparison.charts),
        Table(words.FITTED_HEADINGS, fitted, words.FITTED_TITLE),
        *warnings(comparison.warnings),
    ]


def solution_page(solution: "Solution", system: System) -> Page:
    declared = solution.solver.outputs
    rows = [
        (name, typeset(value.format(system)), declared[name].help) for name, value in solution.results.items()
    ]
    blocks: list[Block] = [Table(("output", "value", "meaning"), rows), *warnings(solution.warnings)]
    return _solver_page(solution, [*blocks, *(Plot([chart]) for chart in solution.charts)], system)


def sweep_page(sweep: "Sweep", chosen: Sequence[str], system: System) -> Page:
    """With none `chosen`, it shows the first few outputs that the sweep changes."""
    names = [name for name in chosen if name in sweep.outputs and name not in sweep.grid]
    names = names or sweep.changing[:_SWEPT_PLOTS]
    shown = {name: values[0].shown for name, values in sweep.grid.items()}
    shown |= {name: sweep.outputs[name].shown for name in names}
    table = sweep.table().select(list(shown)).slice(0, _SWEPT_ROWS)
    refusals = [point.refusal for point in sweep.points if point.refusal][:1]
    cautions = [text for point in sweep.points for text in point.warnings][:1]
    blocks: list[Block] = [
        *warnings([*sweep.warnings, *(f"For example: {text}" for text in refusals + cautions)]),
        *(
            Plot([sweep.chart(name, system) for name in names[i : i + 2]], (1.7,))
            for i in range(0, len(names), 2)
        ),
        *printed("", table, system, shown),
        f"The first {_SWEPT_ROWS} points are listed. -o FILE.csv saves all."
        * (len(sweep.points) > _SWEPT_ROWS),
    ]
    return _solver_page(sweep, blocks, system)


def _solver_page(found: "Solution | Sweep", results: list[Block], system: System) -> Page:
    solver = found.solver
    source: Mapping[str, Any] = found.source or {}
    stored = {name: solver.inputs[name].to_json(value) for name, value in found.inputs.items()}
    texts = {name: summary.parameter_text(value, system) for name, value in stored.items()}
    for name, used in source.get("using", {}).items():
        texts[name] = f"{Quantity.from_json(used).format(system)} (measured)"
    inputs = [(name, typeset(text), solver.inputs[name].help) for name, text in texts.items() if text]
    return Page(
        solver.summary.rstrip("."),
        solver.name,
        bool(source.get("simulated")),
        [Section("Results", results), Section("Inputs", [Table(("input", "value", "meaning"), inputs)])],
        [("Using", source.get("run", ""))],
    )
