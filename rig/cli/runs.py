"""rig runs, rig show."""

import typer

from models.errors import InputError
from rig.cli import options, output


def register(app: typer.Typer) -> None:
    app.command("runs")(list_runs)
    app.command()(show)


def list_runs(runs: options.Runs = None, as_json: options.Json = False) -> None:
    """List the runs, oldest first."""
    from logs.store import DEFAULT_RUNS, StoredRun, is_run_folder, run_folders
    from rig.results import summary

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
    """Show a run: what it was, how it stands and what it found."""
    from logs import live
    from logs.store import find_run
    from rig.cli.run_view import show_details
    from rig.runs.control import acting

    run = find_run(name, runs)
    if not as_json:
        show_details(run, units)
        return
    state = live.read_state(acting(run).folder) if run.status == "running" else None
    output.print_json(run.to_json() | {"live": vars(state) if state else None})
