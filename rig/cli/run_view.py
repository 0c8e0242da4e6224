"""A run as the terminal shows it."""

from logs import live
from logs.store import StoredRun
from models.units import System
from rig.cli import output
from rig.views import summary

_OUTCOME_STYLES = {"PASS": "bold green", "running": "bold cyan", "stopped": "bold yellow"}


def show_results(run: StoredRun, system: System) -> None:
    for table in summary.fitted_tables(run):
        _show_fits(run, table, system)
    if steps := summary.step_rows(run):
        output.say("\nSteps", "bold")
        output.table(None, steps)
    if rows := summary.result_rows(run, system):
        output.say("\nResults" + (" (simulated)" if run.simulated else ""), "bold")
        output.table(None, rows)
    output.warn(run.warnings)
    output.say()
    word = summary.outcome(run)
    mark = " (SIMULATED)" if run.simulated else ""
    output.say(f"{word.upper()}{mark}: {run.folder}", _OUTCOME_STYLES.get(word, "bold red"))


def show_details(run: StoredRun, system: System) -> None:
    from rig.running.control import acting
    from rig.views.text import status_line

    manifest = run.manifest
    output.say(f"{manifest.procedure}, started {manifest.started[:19].replace('T', ' ')} UTC", "bold")
    texts = ((name, summary.parameter_text(value, system)) for name, value in manifest.parameters.items())
    notes = [event for event in _events(run) if event["kind"] == "note"]
    for heading, rows in {
        "Parameters": [(name, text) for name, text in texts if text],
        "Instruments": list(manifest.identities.items()),
        "Tables": [(name, f"{rows:,} rows") for name, rows in run.tables.items()],
        "Notes": [(f"{float(note['time']):,.0f} s", note["text"]) for note in notes],
    }.items():
        if rows:
            output.say(f"\n{heading}", "bold")
            output.table(None, rows)
    show_results(run, system)
    if run.status == "running" and (state := live.read_state(acting(run).folder)):
        output.say(status_line(state, system))
        if state.prompt:
            output.say(f"? {state.prompt['text']} (Use: rig answer {run.argument})", "bold magenta")
    elif said := f"{manifest.message} {summary.next_step(run)}".strip():
        output.say(said)


def _events(run: StoredRun) -> list[dict[str, str]]:
    return run.table("events").to_pylist() if "events" in run.table_names else []


def _show_fits(run: StoredRun, table: str, system: System) -> None:
    from procedures.analysis import fit_charts
    from rig.cli.fit_view import show_fits

    fits = summary.stored_fits(run, table)
    output.say()
    show_fits(fits, system, fit_charts(run.table(table), fits))
