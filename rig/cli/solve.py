"""`rig solve` and `rig verify`."""

import re
from collections import Counter
from collections.abc import Mapping
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any

import typer

from models.errors import InputError, unknown_name
from models.inputs import assignments
from models.quantity import Quantity, format_number
from models.solvers import Solution, Solver, all_solvers, find_solver, verification
from models.solvers.verification import Case
from models.units import System, display
from rig.api.solving import solve_with
from rig.api.solving_sweep import Sweep
from rig.cli import options, output, plot
from rig.report import files
from rig.results import solver_reference as reference
from rig.results.solutions import outputs_table, solution_page, sweep_page
from rig.text import console

Sweeps = Annotated[
    list[str] | None,
    typer.Option(
        "--sweep", metavar="NAME=FROM:TO:COUNT", help="Step an input through a range; once or twice."
    ),
]
Using = Annotated[
    str | None, typer.Option(metavar="RUN", help="Take inputs, with their uncertainty, from a run's results.")
]
Show = Annotated[
    list[str] | None,
    typer.Option(metavar="OUTPUT", help="The outputs that a sweep prints; the first is plotted."),
]
_ROWS_BESIDE_A_FILE = 40


def solve(
    context: typer.Context,
    name: Annotated[str | None, typer.Argument(metavar="SOLVER", show_default=False)] = None,
    values: options.Assignments = None,
    sweep: Sweeps = None,
    show: Show = None,
    out: options.ReportOrTable = None,
    using: Using = None,
    runs: options.Runs = None,
    units: options.Units = "si",
    as_json: options.Json = False,
    show_help: Annotated[bool, typer.Option("--help", help="Show this, or a solver's inputs.")] = False,
) -> None:
    if name is None and show_help:
        output.say(context.get_help())
    elif name is None:
        _list_solvers(as_json)
    elif show_help:
        _describe(find_solver(name), as_json)
    else:
        # What is asked for is checked first, so that a long sweep is not lost to a typing slip.
        _check_output(out, show, is_sweep=bool(sweep))
        shown = _chosen_outputs(find_solver(name), show or [])
        found = solve_with(name, assignments(values or []), assignments(sweep or []) or None, using, runs)
        _write_and_show(found, shown, out, units, as_json)


def _check_output(out: Path | None, show: list[str] | None, *, is_sweep: bool) -> None:
    if not is_sweep and (show or (out and not files.is_report(out))):
        raise InputError(
            "--show and tables are for a sweep. Add --sweep NAME=FROM:TO:COUNT, or use -o FILE.html."
        )
    if out:
        files.check(out, or_table=True)


def _write_and_show(
    found: Solution | Sweep, shown: list[str], out: Path | None, units: System, as_json: bool
) -> None:
    report, table = (out, None) if out and files.is_report(out) else (None, out)
    if report:
        page = solution_page(found, units) if isinstance(found, Solution) else sweep_page(found, shown, units)
        files.write(page, report, units)
    elif table and not isinstance(found, Solution):
        found.save(table)
    if as_json:
        output.print_json(found.to_json())
    elif isinstance(found, Solution):
        _show_solution(found, units)
    else:
        _show_sweep(found, shown, units, table)
    if report and not as_json:
        output.say(f"Wrote {report}")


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


def _list_solvers(as_json: bool) -> None:
    rows = [(solver.name, solver.summary) for solver in all_solvers().values()]
    if as_json:
        output.print_json({"solvers": [{"name": name, "summary": summary} for name, summary in rows]})
        return
    output.table(None, rows)
    output.say("\n'rig solve NAME' solves the published case; 'rig solve NAME --help' shows its inputs.")


def _describe(solver: Solver, as_json: bool) -> None:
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


def _chosen_outputs(solver: Solver, words: list[str]) -> list[str]:
    names = [name.strip().replace("-", "_") for word in words for name in word.split(",")]
    for name in names:
        if name not in solver.outputs:
            raise unknown_name("output", name, solver.outputs)
    return names


def _show_solution(solution: Solution, system: System) -> None:
    _heading(solution.solver, solution.source, system)
    output.table(None, outputs_table(solution, system).rows)
    for chart in solution.charts:
        output.say()
        plot.show(chart, system, height=8)
    output.warn(solution.warnings)


def _show_sweep(sweep: Sweep, chosen: list[str], system: System, saved: Path | None) -> None:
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
        labels = {name: display(each.unit, system, each.shown)[0] for name, each in samples.items()}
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


def _heading(solver: Solver, source: Mapping[str, Any] | None, system: System) -> None:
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


def _number(result: Any, system: System) -> str:
    """A result without its unit, which is in the heading."""
    if not isinstance(result, Quantity):
        return "-" if result is None else str(result.format(system))
    label, scale, offset = display(result.unit, system, result.shown)
    if result.uncertainty is None:
        return format_number((result.value - offset) / scale)
    return result.format(system).removesuffix(label).rstrip()


def verify(
    solvers: Annotated[list[str] | None, typer.Argument(metavar="[SOLVER]...", show_default=False)] = None,
    as_json: options.Json = False,
) -> int:
    cases = verification.verify(solvers or [])
    if as_json:
        output.print_json({"cases": [case.to_json() for case in cases]})
    else:
        _show_cases(cases)
    return int(any(case.status == "unexplained" for case in cases))


def _show_cases(cases: list[Case]) -> None:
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
