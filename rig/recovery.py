"""Doing for a dead run what it could not do itself: make its bench safe, say so, and seal it."""

from contextlib import closing, suppress
from pathlib import Path

from drivers.errors import InstrumentError
from logs.manifest import Manifest, timestamp
from logs.store import StoredRun
from logs.writer import RunWriter
from procedures.engine.execution import DIED, last_logged_time, seal
from procedures.engine.table import EVENT_COLUMNS
from rig.bench.assembly import assemble
from rig.bench.spec import load_bench, parse_bench


def close_dead_run(folder: Path, bench_file: Path | None = None) -> None:
    # The bench comes first: a full disk must not stand between the operator and a stop.
    stored = Manifest.load(folder)
    doubts = [] if stored.safe else _make_safe(stored, bench_file)
    with suppress(OSError), closing(RunWriter(folder)) as writer:
        manifest = writer.manifest
        if manifest.status == "running":
            manifest.status, manifest.message, manifest.latched = "stopped", DIED, True
            manifest.ended = timestamp()
        if not manifest.safe:
            add_event(writer, "end", " ".join(doubts) or "'rig stop' made the bench safe.")
        manifest.safe = not doubts
        writer.save()
        seal(writer)
    if doubts:
        raise InstrumentError(f"{' '.join(doubts)} Use the emergency stop, or cut its power.")


def add_event(writer: RunWriter, kind: str, text: str) -> None:
    time = last_logged_time(StoredRun(writer.folder))
    writer.journal("events", EVENT_COLUMNS).append([time, kind, text])


def _make_safe(manifest: Manifest, bench_file: Path | None) -> list[str]:
    if manifest.simulation or manifest.steps:
        return []  # a simulated bench lived in the run's process, and a sequence has none of its own
    spec = load_bench(bench_file).only(set(manifest.bench)) if bench_file else parse_bench(manifest.bench)
    try:
        with assemble(spec) as bench:
            return bench.make_safe()
    except InstrumentError as error:
        return [f"The bench is not confirmed safe: {error}"]
