"""rig compare."""

from typing import Annotated

import typer

from logs.store import find_run
from models.comparison import Comparison
from models.errors import InputError
from models.inputs import assignments
from models.units import System
from rig.api import comparing
from rig.cli import options, output, plot
from rig.report import files
from rig.results.comparison import comparison_page, fitted_table, rows_table

_STYLES = {"pass": "bold green", "open": "bold yellow", "fail": "bold red"}


def compare(
    name: options.RunName,
    values: options.Assignments = None,
    free: Annotated[
        list[str] | None, typer.Option(metavar="NAME,...", help="Fit these inputs in place of the run's own.")
    ] = None,
    tolerance: Annotated[
        list[str] | None,
        typer.Option(metavar="[ROW=]VALUE", help="Like 2% for every row, or follower_angle=0.2deg for one."),
    ] = None,
    out: options.Report = None,
    runs: options.Runs = None,
    units: options.Units = "si",
    as_json: options.Json = False,
) -> int:
    if out:
        files.check(out)
    design, stated = assignments(values or []), tolerance or []
    for flag in design.keys() & {"free", "tolerance"}:
        raise InputError(f"{flag} is no input of the design. Write --{flag} {design[flag]}")
    limits = assignments(text for text in stated if "=" in text)
    if for_all := [text for text in stated if "=" not in text]:
        limits[""] = for_all[-1]
    names = [
        word.strip().replace("-", "_") for words in free or [] for word in words.split(",") if word.strip()
    ]
    found = comparing.compare(find_run(name, runs), free=names, tolerance=limits, **design)
    if out:
        files.write(comparison_page(found, design, units), out, units)
    if as_json:
        output.print_json(found.to_json())
    else:
        _show(found, units)
        if out:
            output.say(f"Wrote {out}")
    return 1 if found.verdict == "fail" else 0


def _show(comparison: Comparison, system: System) -> None:
    for chart in comparison.charts:
        plot.show(chart, system, height=8)
        output.say()
    rows = rows_table(comparison, system)
    output.say(rows.title, "bold")
    output.table(rows.headings, rows.rows)
    output.show(fitted_table(comparison, system))
    output.warn(comparison.warnings)
    mark = " (SIMULATED)" if comparison.simulated else ""
    output.say(f"\n{comparison.verdict.upper()}{mark}: {comparison.run}", _STYLES[comparison.verdict])
