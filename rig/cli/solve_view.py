"""What `rig solve` and `rig verify` print."""

import re
from collections import Counter
from collections.abc import Mapping
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

from models import units
from models.errors import unknown_name
from models.quantity import Quantity, format_number
from models.solvers import Solution, Solver, all_solvers
from rig.api.solving_sweep import Sweep
from rig.cli import output, plot
from rig.results import solver_reference as reference
from rig.results.solutions import outputs_table
from rig.text import console

if TYPE_CHECKING:
    from models.solvers.verification import Case

_ROWS_BESIDE_A_FILE = 40


class _Notes:
    """Numbered notes under a table. Texts that differ only in their figures share a note."""

    def __init__(self) -> None:
        self._texts: dict[str, str] = {}

    def mark(self, text: str) -> str:
        wording = re.sub(r"-?[\d.]+", "", text)
        self._texts.setdefault(wording, text)
        return f"[{list(self._texts).index(wording) + 1}]"

    def show(self) -> None:
        for number, text in enumerate(self._texts.values(), 1):
            output.say(f"  [{number}] {text}", "yellow")


def list_solvers(as_json: bool) -> None:
    rows = [(solver.name, solver.summary) for solver in all_solvers().values()]
    if as_json:
        output.print_json({"solvers": [{"name": name, "summary": summary} for name, summary in rows]})
        return
    output.table(None, rows)
    output.say("\n'rig solve NAME' solves the published case; 'rig solve NAME --help' shows its inputs.")


def describe(solver: Solver, as_json: bool) -> None:
    tables = {
        "inputs": (reference.INPUT_HEADINGS, reference.input_rows(solver)),
        "outputs": (reference.OUTPUT_HEADINGS, reference.output_rows(solver)),
    }
    if as_json:
        listed = {
            key: [dict(zip(keys, row, strict=True)) for row in rows] for key, (keys, rows) in tables.items()
        }
        output.print_json({"solver": solver.name, "description": solver.doc, **listed})
        return
    output.say(f"Usage: rig solve {solver.name} [NAME=VALUE]... [--sweep NAME=FROM:TO:COUNT] [--using RUN]\n")
    output.say(solver.doc)
    for headings, rows in tables.values():
        output.say()
        output.table(headings, rows)


def chosen_outputs(solver: Solver, words: list[str]) -> list[str]:
    names = [name.strip().replace("-", "_") for word in words for name in word.split(",")]
    for name in names:
        if name not in solver.outputs:
            raise unknown_name("output", name, solver.outputs)
    return names


def show_solution(solution: Solution, system: units.System) -> None:
    _heading(solution.solver, solution.source, system)
    output.table(None, outputs_table(solution, system).rows)
    for chart in solution.charts:
        output.say()
        plot.show(chart, system, height=8)
    output.warn(solution.warnings)


def show_sweep(sweep: Sweep, chosen: list[str], system: units.System, saved: Path | None) -> None:
    _heading(sweep.solver, sweep.source, system)
    samples = {name: values[0] for name, values in sweep.grid.items()} | sweep.outputs
    names = [name for name in chosen if name not in sweep.grid] or _fitting(sweep)
    notes = _Notes()
    rows = []
    for point in sweep.points:
        marks = [notes.mark(text) for text in filter(None, [point.refusal, *point.warnings])]
        cells = [_number((point.results | point.inputs).get(name), system) for name in [*sweep.grid, *names]]
        rows.append([*cells, " ".join(["no solution"] * bool(point.refusal) + marks)])
    if not saved or len(rows) <= _ROWS_BESIDE_A_FILE:
        labels = {name: units.display(each.unit, system, each.shown)[0] for name, each in samples.items()}
        output.table([*(f"{name}\n{labels.get(name, '')}" for name in [*sweep.grid, *names]), ""], rows)
    notes.show()
    if not chosen and (others := [name for name in sweep.changing if name not in names]):
        output.say(f"Also, by --show: {', '.join(others)}", "dim")
    if plotted := next((name for name in names if name in sweep.outputs), None):
        output.say()
        plot.show(sweep.chart(plotted, system), system)
    output.warn(sweep.warnings)
    if saved:
        output.say(f"Wrote {len(rows):,} rows to {saved}")


def show_cases(cases: "list[Case]") -> None:
    for solver, group in groupby(cases, key=lambda case: case.solver):
        notes = _Notes()
        output.say(solver, "bold")
        rows = [
            [c.name, c.printed, c.computed_text, f"{c.status} {notes.mark(c.reason) if c.reason else ''}"]
            for c in group
        ]
        output.table(["figure", "published", "computed", ""], rows)
        notes.show()
        output.say()
    count = Counter(case.status for case in cases)
    output.say(
        f"{len(cases)} published figures: {count['agrees']} agree, {count['differs']} differ for a known "
        f"reason, {count['unexplained']} unexplained.",
        "bold red" if count["unexplained"] else "bold",
    )


def _heading(solver: Solver, source: Mapping[str, Any] | None, system: units.System) -> None:
    mark = " (from SIMULATED data)" if source and source["simulated"] else ""
    output.say(f"{solver.name}{mark}: {solver.summary}", "bold")
    if source:
        output.say(f"Using {source['run']}:")
        rows = [
            [
                name,
                Quantity.from_json(used).format(system),
                f"its {used['result']}" * (used["result"] != name),
            ]
            for name, used in source["using"].items()
        ]
        output.table(None, rows)
        output.say("Results:")


def _fitting(sweep: Sweep) -> list[str]:
    """As many of the outputs that change as the terminal has room for."""
    least = 20 if sweep.source else 11
    room = console().width - 19 - sum(max(len(name), 11) + 2 for name in sweep.grid)
    names: list[str] = []
    for name in sweep.changing:
        room -= max(len(name), least) + 2
        if room >= 0 or not names:
            names.append(name)
    return names


def _number(result: Any, system: units.System) -> str:
    """A result without its unit, which is in the heading."""
    if not isinstance(result, Quantity):
        return "-" if result is None else str(result.format(system))
    label, scale, offset = units.display(result.unit, system, result.shown)
    if result.uncertainty is None:
        return format_number((result.value - offset) / scale)
    return result.format(system).removesuffix(label).rstrip()
