"""`rig report`."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli import options, output


def register(app: typer.Typer) -> None:
    app.command()(report)


def report(
    name: options.RunName,
    out: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE.html", help="Where to write [./<run>.html]."),
    ] = None,
    runs: options.Runs = None,
    units: options.Units = "si",
    as_json: options.Json = False,
) -> None:
    """Write a run's report as one HTML file that prints well."""
    from logs.store import find_run
    from rig.report.files import write_report

    run = find_run(name, runs)
    written = write_report(run, out, units)
    about = {"run": str(run.folder), "status": run.status, "verdict": run.verdict, "simulated": run.simulated}
    marks = ["SIMULATED"] * run.simulated + [f"the run is not done: {run.status}"] * (run.status != "done")
    text = f"Wrote {written}" + (f" ({'; '.join(marks)})" if marks else "")
    output.report(text, lambda: about | {"output": str(written)}, as_json=as_json)
