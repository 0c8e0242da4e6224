"""Doing for a dead run what it could not do itself: make its bench safe, say so, and seal it."""

from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path

from drivers.errors import InstrumentError
from logs import live
from logs.manifest import DIED, DamagedRun, Manifest, timestamp
from logs.store import StoredRun
from logs.writer import RunWriter
from models.errors import InputError, RigError
from procedures.engine.execution import last_logged_time, seal
from procedures.engine.table import EVENT_COLUMNS
from rig.bench.assembly import assemble
from rig.bench.spec import BenchSpec, load_bench, parse_bench


def close_dead_run(folder: Path, bench_file: Path | None = None) -> None:
    """The run is held meanwhile, so that a second stop waits for this one and no resume comes between."""
    with ExitStack() as held:
        writer = None
        with suppress(OSError, DamagedRun):  # neither may stand between the operator and a stop
            writer = held.enter_context(closing(RunWriter(folder)))
            live.publish(folder, live.LiveState(activity="stopping"))
        doubts = _make_safe(folder, bench_file)
        if writer:
            with suppress(OSError):
                _record(writer, doubts)
    if doubts:
        raise InstrumentError(f"{' '.join(doubts)} Use the emergency stop, or cut its power.")


def _record(writer: RunWriter, doubts: list[str]) -> None:
    manifest = writer.manifest
    if manifest.status == "running":
        manifest.status, manifest.message, manifest.latched = "stopped", DIED, True
        manifest.ended = timestamp()
    if not manifest.safe:
        with suppress(DamagedRun):
            add_event(writer, "end", " ".join(doubts) or "'rig stop' made the bench safe.")
    manifest.safe = not doubts
    writer.save()
    seal(writer)


def add_event(writer: RunWriter, kind: str, text: str) -> None:
    time = last_logged_time(StoredRun(writer.folder))
    writer.journal("events", EVENT_COLUMNS).append([time, kind, text])


def _sections(manifest: Manifest) -> set[str]:
    return {name for name, section in manifest.bench.items() if isinstance(section, dict)} - {"operator"}


def _make_safe(folder: Path, bench_file: Path | None) -> list[str]:
    try:
        spec = _bench_of(folder, bench_file)
    except (RigError, OSError) as error:
        return [f"The bench is not confirmed safe: {error}"]
    return _make_sections_safe(spec) if spec else []


def _make_sections_safe(spec: BenchSpec) -> list[str]:
    try:
        with assemble(spec) as bench:
            return bench.make_safe()
    except (RigError, OSError) as error:
        if len(spec.sections) == 1:
            return [f"{min(spec.sections)} is not confirmed safe: {error}"]
    # One instrument that is in use must not leave the others running.
    singles = (replace(spec, sections={name: section}) for name, section in spec.sections.items())
    return [doubt for single in singles for doubt in _make_sections_safe(single)]


def _bench_of(folder: Path, bench_file: Path | None) -> BenchSpec | None:
    """None if there is nothing to make safe."""
    try:
        manifest = Manifest.load(folder)
    except (InputError, OSError) as error:
        if bench_file:
            return load_bench(bench_file)
        raise InputError(f"the run does not say which it is, so give its bench file. {error}") from None
    if manifest.safe or manifest.simulation or manifest.steps:
        return None  # a simulated bench lived in the run's process, and a sequence has none of its own
    spec = load_bench(bench_file).only(set(manifest.bench)) if bench_file else parse_bench(manifest.bench)
    if missing := _sections(manifest) - spec.sections.keys():
        raise InputError(f"{bench_file} lacks the run's [{min(missing)}].")
    if spec.simulated != manifest.simulated:
        raise InputError(f"{bench_file} is not the kind that the run was on.")
    return spec
