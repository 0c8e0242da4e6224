"""The report of a run, whatever its procedure and however it ended."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

import pyarrow as pa

from logs import live
from logs.manifest import DIED
from logs.store import StoredRun
from models.errors import InputError, RigError
from models.units import System
from rig.api import comparing
from rig.results import summary
from rig.results.blocks import Block, Notice, Page, Section, Table, Tone, warnings
from rig.results.comparison import comparison_blocks, comparison_verdict
from rig.results.equipment import calibration_blocks, instrument_settings, instruments
from rig.results.events import event_blocks
from rig.results.fits import fit_sections, stored_charts, stored_fits
from rig.results.logged import table_blocks
from rig.text import shortened, typeset

_MOST_CHAPTERS, _MOST_NOTES, _MOST_EVENTS = 20, 40, 120
_FAILURES_NAMED = 5
_AT_THE_TOP = ("specimen", "notes")
_UNFINISHED: dict[str, tuple[Tone, str]] = {
    "running": ("caution", "The run is still going. This is what it had logged by {now} UTC."),
    "stopped": ("caution", "The run was stopped before its end, so it has no verdict."),
    "interrupted": ("bad", "The run's process died before its end, so it has no verdict."),
    "fault": ("bad", "A fault ended the run, so it has no verdict."),
    "error": ("bad", "An error ended the run, so it has no verdict."),
}


def run_page(run: StoredRun, system: System) -> Page:
    tables, unread = {}, []
    for name in run.table_names:
        try:
            tables[name] = run.table(name)
        except InputError as error:  # the rest of the run is still worth having
            unread.append(Notice(str(error), "bad", "Missing"))
    events = tables.pop("events").to_pylist() if "events" in tables else []
    calibration = calibration_blocks(tables.pop("calibration"), system) if "calibration" in tables else []
    steps = [(name, step) for name, step in run.step_runs().items() if step]
    not_detailed = f"The first {_MOST_CHAPTERS} follow in full. 'rig report' takes the run of any other."
    sections = [
        Section("Warnings", [*unread, *warnings(run.warnings)]),
        Section("Results", [_results(run, system)]),
        Section(
            "Steps",
            [
                Table(("step", "outcome", "run"), summary.step_rows(run)),
                not_detailed if len(steps) > _MOST_CHAPTERS else "",
            ],
        ),
        Section("Notes", event_blocks([event for event in events if event["kind"] == "note"], _MOST_NOTES)),
        Section("Parameters", [_parameters(run, system)]),
        *_fits(run, tables, system),
        Section("Theory beside measurement", _comparison(run, system)),
        Section("Data", list(_data(run, tables, system))),
        Section(
            "Instruments" + " and calibration" * bool(calibration),
            [instruments(run.manifest), instrument_settings(run.manifest), *calibration],
        ),
        Section("Events", event_blocks(events, _MOST_EVENTS)),
    ]
    return Page(
        ": ".join(filter(None, [run.manifest.procedure, shortened(summary.specimen(run), 80)])),
        run.folder.resolve().name,
        run.simulated,
        sections,
        _facts(run),
        _verdict(run),
        [replace(run_page(step, system), title=f"Step {name}") for name, step in steps[:_MOST_CHAPTERS]],
    )


def _verdict(run: StoredRun) -> Notice:
    manifest = run.manifest
    failed = [name for name, limit in manifest.limits.items() if not limit["passed"]]
    more = f" and {len(failed) - _FAILURES_NAMED:,} more" if len(failed) > _FAILURES_NAMED else ""
    ending = "interrupted" if manifest.message == DIED and run.status == "stopped" else run.status
    tone, text = _UNFINISHED.get(ending, ("good" if run.verdict == "pass" else "bad", ""))
    words = [text.format(now=f"{datetime.now(UTC):%Y-%m-%d %H:%M}"), manifest.message.removeprefix(DIED)]
    if run.status == "running" and (state := live.read_state(run.folder)) and state.step:
        words.append(f"It was {state.activity}, at: {state.step}.")
    if failed:
        words.append(f"Outside limits: {', '.join(failed[:_FAILURES_NAMED])}{more}.")
    elif run.status == "done":
        words.append("Every limit was met." if manifest.limits else "The run finished. No limit was checked.")
    if run.status != "running" and not manifest.safe:
        words.append("The bench was not confirmed safe.")
    if count := len(run.warnings):
        words.append(f"It has {count:,} warning{'s' * (count > 1)}.")
    return Notice(" ".join(filter(None, words)), tone, summary.outcome(run).upper())


def _facts(run: StoredRun) -> list[tuple[str, str]]:
    manifest, simulation = run.manifest, run.manifest.simulation or {}
    settings = [f"seed {simulation['seed']}"] if "seed" in simulation else []
    settings += [f"sim.{name}={value}" for name, value in simulation.get("settings", {}).items()]
    return [
        ("Started", f"{summary.started(run)} UTC"),
        ("Ended", f"{manifest.ended[:19].replace('T', ' ')} UTC" if manifest.ended else ""),
        ("Software", f"rig {manifest.software_version}"),
        ("Script", manifest.procedure_file or ""),
        ("Sequence", manifest.sequence or ""),
        ("Simulation", ", ".join(settings)),
        *(
            (name.capitalize(), summary.parameter_text(manifest.parameters.get(name), "si"))
            for name in _AT_THE_TOP
        ),
    ]


def _results(run: StoredRun, system: System) -> Table:
    rows = summary.result_rows(run, system)
    failed = [
        i for i, row in enumerate(rows) if not run.manifest.limits.get(row[0], {"passed": True})["passed"]
    ]
    return Table(("result", "value", "limit, or published value"), rows, alarming=failed, quantities=(1, 2))


def _parameters(run: StoredRun, system: System) -> Table:
    rows = [
        (name, shortened(text, 2000) if isinstance(run.manifest.parameters[name], str) else typeset(text))
        for name, text in summary.parameter_rows(run, system)
        if name not in _AT_THE_TOP
    ]
    return Table((), rows, abreast=2 if len(rows) > 3 else 1)


def _fits(run: StoredRun, tables: Mapping[str, pa.Table], system: System) -> Iterator[Section]:
    for name, fits in stored_fits(run).items():
        yield from fit_sections(fits, partial(stored_charts, tables.get(name)), system)


def _comparison(run: StoredRun, system: System) -> list[Block]:
    try:
        if not (theories := comparing.theories_of(run)):
            return []
        comparison = comparing.compare(run)
    except (RigError, LookupError, ValueError) as error:  # a run that ended early may lack what it needs
        return [Notice(str(error) if isinstance(error, RigError) else repr(error), label="Not compared")]
    verdict = comparison_verdict(comparison)
    if not any("results" in theory for theory in theories):
        verdict = replace(verdict, text=f"{verdict.text} This is no part of the run's own verdict.")
    return [verdict, *comparison_blocks(comparison, system)]


def _data(run: StoredRun, tables: Mapping[str, pa.Table], system: System) -> Iterator[Block]:
    for name, table in sorted(tables.items(), key=lambda item: item[1].num_rows):
        how = run.manifest.analyses.get(name, {})
        fits = [fit for fit in run.manifest.fits if fit["table"] == name]
        whole = sum({fit.get("repeat"): fit["points"] for fit in fits}.values()) == table.num_rows
        if table.num_rows:
            yield from table_blocks(
                name, table, system, [how.get("repeats"), fits[0]["signal"] if whole else None]
            )
