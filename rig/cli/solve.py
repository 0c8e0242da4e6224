"""`rig solve` and `rig verify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from models.errors import InputError
from rig.cli import options, output

if TYPE_CHECKING:
    from models.solvers import Solution
    from models.units import System
    from rig.api.solving_sweep import Sweep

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


def register(app: typer.Typer) -> None:
    app.command(add_help_option=False)(solve)
    app.command()(verify)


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
    """Solve an analytical model. With no name, list the solvers."""
    if name is None and show_help:
        output.say(context.get_help())
        return
    from models.inputs import assignments
    from models.solvers import find_solver
    from rig.api.solving import solve_with
    from rig.cli import solve_view

    if name is None:
        solve_view.list_solvers(as_json)
    elif show_help:
        solve_view.describe(find_solver(name), as_json)
    else:
        # What is asked for is checked first, so that a long sweep is not lost to a typing slip.
        _check_output(out, show, is_sweep=bool(sweep))
        shown = solve_view.chosen_outputs(find_solver(name), show or [])
        found = solve_with(name, assignments(values or []), assignments(sweep or []) or None, using, runs)
        _write_and_show(found, shown, out, units, as_json)


def _check_output(out: Path | None, show: list[str] | None, *, is_sweep: bool) -> None:
    from rig.report import files

    if not is_sweep and (show or (out and not files.is_report(out))):
        raise InputError(
            "--show and tables are for a sweep. Add --sweep NAME=FROM:TO:COUNT, or use -o FILE.html."
        )
    if out:
        files.check(out, or_table=True)


def _write_and_show(
    found: "Solution | Sweep", shown: list[str], out: Path | None, units: "System", as_json: bool
) -> None:
    from models.solvers import Solution
    from rig.cli import solve_view
    from rig.report import files

    report, table = (out, None) if out and files.is_report(out) else (None, out)
    if report:
        from rig.results.solutions import solution_page, sweep_page

        page = solution_page(found, units) if isinstance(found, Solution) else sweep_page(found, shown, units)
        files.write(page, report, units)
    elif table and not isinstance(found, Solution):
        found.save(table)
    if as_json:
        output.print_json(found.to_json())
    elif isinstance(found, Solution):
        solve_view.show_solution(found, units)
    else:
        solve_view.show_sweep(found, shown, units, table)
    if report and not as_json:
        output.say(f"Wrote {report}")


def verify(
    solvers: Annotated[list[str] | None, typer.Argument(metavar="[SOLVER]...", show_default=False)] = None,
    as_json: options.Json = False,
) -> int:
    """Compute each figure that the source reports print, and set it beside theirs."""
    from models.solvers import verification
    from rig.cli import solve_view

    cases = verification.verify(solvers or [])
    if as_json:
        output.print_json({"cases": [case.to_json() for case in cases]})
    else:
        solve_view.show_cases(cases)
    return int(any(case.status == "unexplained" for case in cases))
