"""A run as the terminal shows it."""

from logs import live
from logs.store import StoredRun
from models.units import System
from rig.cli import output
from rig.results import summary
from rig.results.blocks import Table

_OUTCOME_STYLES = {"PASS": "bold green", "running": "bold cyan", "stopped": "bold yellow"}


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


def show_details(run: StoredRun, system: System) -> None:
    from rig.runs.control import acting
    from rig.text import status_line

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
    from rig.cli.fit_view import show_fits
    from rig.results.fits import stored_charts, stored_fits

    for name, fits in stored_fits(run).items():
        output.say()
        show_fits(fits, system, stored_charts(run.table(name), fits[0]))
