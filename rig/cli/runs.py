"""rig runs, rig show, rig report."""

from pathlib import Path
from typing import Annotated

import typer

from logs import live
from logs.store import DEFAULT_RUNS, StoredRun, find_run, is_run_folder, run_folders
from models.errors import InputError
from models.units import System
from rig.cli import options, output
from rig.report.files import write_report
from rig.results import summary
from rig.results.blocks import Table
from rig.runs.control import acting
from rig.text import status_line

_OUTCOME_STYLES = {"PASS": "bold green", "running": "bold cyan", "stopped": "bold yellow"}


def list_runs(runs: options.Runs = None, as_json: options.Json = False) -> None:
    entries, rows = [], []
    for folder in filter(is_run_folder, run_folders(runs)):
        try:
            run = StoredRun(folder)
            bounds = summary.lower_bounds(run)
        except (InputError, OSError) as error:
            output.warn([str(error)], stderr=True)
            continue
        entries.append(
            {
                "run": str(run.folder),
                "procedure": run.manifest.procedure,
                "started": run.manifest.started,
                "status": run.status,
                "verdict": run.verdict,
                "simulated": run.simulated,
            }
            | ({"lower_bounds": {name: bound.to_json() for name, bound in bounds.items()}} if bounds else {})
        )
        status = run.status + "".join(f"\n{name} {bound}" for name, bound in bounds.items())
        bench = "simulated" if run.simulated else "real"
        rows.append((run.name, status, run.verdict or "", bench, summary.specimen(run)))
    if as_json:
        output.print_json({"runs": entries})
    elif rows:
        output.table(("run", "status", "verdict", "bench", "specimen"), rows)
    else:
        output.say(f"No runs in {runs or DEFAULT_RUNS}. Try: rig run basket-release --sim")


def show(
    name: options.RunName,
    runs: options.Runs = None,
    units: options.Units = "si",
    as_json: options.Json = False,
) -> None:
    run = find_run(name, runs)
    if not as_json:
        _show_details(run, units)
        return
    state = live.read_state(acting(run).folder) if run.status == "running" else None
    output.print_json(run.to_json() | {"live": vars(state) if state else None})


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
    run = find_run(name, runs)
    written = write_report(run, out, units)
    about = {"run": str(run.folder), "status": run.status, "verdict": run.verdict, "simulated": run.simulated}
    marks = ["SIMULATED"] * run.simulated + [f"the run is not done: {run.status}"] * (run.status != "done")
    text = f"Wrote {written}" + (f" ({'; '.join(marks)})" if marks else "")
    output.report(text, lambda: about | {"output": str(written)}, as_json=as_json)


def show_results(run: StoredRun, system: System) -> None:
    if run.manifest.fits:
        _show_fits(run, system)
    output.show(Table((), summary.step_rows(run), "Steps"))
    output.show(Table((), summary.result_rows(run, system), "Results" + " (simulated)" * run.simulated))
    output.warn(run.warnings)
    output.say()
    word = summary.outcome(run)
    mark = " (SIMULATED)" if run.simulated else ""
    output.say(f"{word.upper()}{mark}: {run.folder}", _OUTCOME_STYLES.get(word, "bold red"))


def _show_details(run: StoredRun, system: System) -> None:
    manifest = run.manifest
    output.say(f"{manifest.procedure}, started {summary.started(run)} UTC", "bold")
    events = run.table("events").to_pylist() if "events" in run.table_names else []
    notes = [(f"{event['time']:,.0f} s", event["text"]) for event in events if event["kind"] == "note"]
    output.show(*summary.setup_tables(run, run.tables, system), Table((), notes, "Notes"))
    show_results(run, system)
    if run.status == "running" and (state := live.read_state(acting(run).folder)):
        output.say(status_line(state, system))
        if state.prompt:
            output.say(f"? {state.prompt['text']} (Use: rig answer {run.argument})", "bold magenta")
    elif said := f"{manifest.message} {summary.next_step(run)}".strip():
        output.say(said)


def _show_fits(run: StoredRun, system: System) -> None:
    # Imported here, so that `rig runs` does not wait for NumPy.
    from rig.cli.fit import show_fits
    from rig.results.fits import stored_charts, stored_fits

    for name, fits in stored_fits(run).items():
        output.say()
        show_fits(fits, system, stored_charts(run.table(name), fits[0]))
