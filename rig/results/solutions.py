"""A solver's answer, or a sweep."""

from collections.abc import Mapping, Sequence
from typing import Any

from models.quantity import Quantity
from models.solvers import Solution
from models.units import System
from rig.api.solving_sweep import Sweep
from rig.results import summary
from rig.results.blocks import Block, Page, Plot, Section, Table, warnings

_SWEPT_PLOTS = 6
_SWEPT_ROWS = 200


def outputs_table(solution: Solution, system: System) -> Table:
    declared = solution.solver.outputs
    rows = [(name, value.format(system), declared[name].help) for name, value in solution.results.items()]
    return Table(("output", "value", "meaning"), rows, quantities=[1])


def solution_page(solution: Solution, system: System) -> Page:
    blocks: list[Block] = [outputs_table(solution, system), *warnings(solution.warnings)]
    return _solver_page(solution, [*blocks, *(Plot([chart]) for chart in solution.charts)], system)


def sweep_page(sweep: Sweep, chosen: Sequence[str], system: System) -> Page:
    """With none `chosen`, it shows the first few outputs that the sweep changes."""
    from rig.results.logged import printed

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


def _solver_page(found: Solution | Sweep, results: list[Block], system: System) -> Page:
    solver = found.solver
    source: Mapping[str, Any] = found.source or {}
    stored = {name: solver.inputs[name].to_json(value) for name, value in found.inputs.items()}
    texts = {name: summary.parameter_text(value, system) for name, value in stored.items()}
    for name, used in source.get("using", {}).items():
        texts[name] = f"{Quantity.from_json(used).format(system)} (measured)"
    rows = [(name, text, solver.inputs[name].help) for name, text in texts.items() if text]
    inputs = Table(("input", "value", "meaning"), rows, quantities=[1])
    return Page(
        solver.summary.rstrip("."),
        solver.name,
        bool(source.get("simulated")),
        [Section("Results", results), Section("Inputs", [inputs])],
        [("Using", source.get("run", ""))],
    )
