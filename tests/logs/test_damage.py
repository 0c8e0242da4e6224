"""Journals that are damaged on disk, or interfered with while the run is going."""

import json
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import rig
from logs import journal, tables
from logs.journal import Column
from logs.manifest import Manifest
from logs.store import StoredRun
from logs.writer import RunWriter
from tests.rig import made_runs
from tests.support import wait_for

NUMBERS = {"time": Column("float", "s"), "count": Column("int", "1"), "on": Column("bool")}
WIDE = NUMBERS | {f"x{index}": Column("float", "m") for index in range(12)}
TEXT = {"time": Column("float", "s"), "count": Column("int", "1"), "text": Column("text")}
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="an open file cannot be removed")
either_kind = pytest.mark.parametrize("columns", [NUMBERS, TEXT], ids=["numbers", "text"])


def row(columns, count):
    return [count / 7, count, "a [line]" if columns is TEXT else True, *[1.5] * (len(columns) - 3)]


def log(writer, columns, counts):
    for count in counts:
        writer.journal("samples", columns).append(row(columns, count))


def dead_run(columns, rows=40):
    """Its folder, its journal, and the offset at which each row begins and the last one ends."""
    with closing(RunWriter.create(Path("runs"), Manifest("test"))) as writer:
        path = writer.journal("samples", columns).path
        edges = [path.stat().st_size]
        for count in range(1, rows + 1):
            log(writer, columns, [count])
            edges.append(path.stat().st_size)
    return writer.folder, path, edges


def recovered(folder, columns, start=0):
    """The counts that are read, each of which must be in a row that is right."""
    rows = [list(each.values()) for each in StoredRun(folder).table("samples", start).to_pylist()]
    assert rows == [row(columns, each[1]) for each in rows]
    return [each[1] for each in rows]


def overwrite(path, offset, data):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(data)


@either_kind
@pytest.mark.parametrize("filling", [bytes(64), np.random.default_rng(1).bytes(64)], ids=["zeros", "noise"])
def test_damage_at_any_byte_costs_only_the_rows_that_it_touches(columns, filling, monkeypatch):
    monkeypatch.setattr(journal, "BLOCK_ROWS", 11)  # so that it also lies across two blocks
    folder, path, edges = dead_run(columns)
    whole = path.read_bytes()
    for offset in [0, 30, *range(edges[0] - 64, edges[0], 5), *range(edges[9], edges[11])]:
        path.write_bytes(whole)
        overwrite(path, offset, filling)
        # If the damage ends in a row's number, the next row cannot always be vouched for.
        untouched = {n for n in range(1, 41) if edges[n] <= offset or edges[n - 1] >= offset + 64 + 8}
        counts = recovered(folder, columns)
        assert untouched <= set(counts), offset
        assert StoredRun(folder).tables == {"samples": len(counts)}
        assert f"Rows recovered: {len(counts)}." in StoredRun(folder).warnings[0]
    assert recovered(folder, columns, start=20) == counts[20:]


@either_kind
@pytest.mark.parametrize(("added", "removed"), [(64, 0), (0, 64), (0, 50)])
def test_rows_that_damage_has_moved_are_found(columns, added, removed):
    folder, path, edges = dead_run(columns)
    whole, offset = path.read_bytes(), edges[10] + 3
    path.write_bytes(whole[:offset] + bytes(added) + whole[offset + removed :])
    assert {*range(1, 11), *range(15, 41)} <= set(recovered(folder, columns))
    assert "is damaged" in StoredRun(folder).warnings[0]


@pytest.mark.parametrize(("offset", "data"), [(0, bytes(64)), (16, b"\x55" * 20)])
def test_damage_that_spares_every_number_is_told_by_the_time_or_a_flag(offset, data):
    folder, path, edges = dead_run(WIDE)
    overwrite(path, edges[10] + offset, data)
    assert recovered(folder, WIDE) == [count for count in range(1, 41) if count != 11]
    assert "Rows lost: at least 1." in StoredRun(folder).warnings[0]


@pytest.mark.parametrize("time", [[1, 2, 3, 0, 1, 2], [-2, -1, 0, 1, 2], [0, 1, 2, 0, 50, 100], [0] * 6])
def test_a_time_that_is_truly_zero_is_no_damage(time):
    with closing(RunWriter.create(Path("runs"), Manifest("test"))) as writer:
        writer.journal("capture", {"time": Column("float", "s")}).extend([np.array(time)])
    run = StoredRun(writer.folder)
    assert (run.table("capture")["time"].to_pylist(), run.warnings) == (time, [])


@either_kind
@pytest.mark.parametrize("zeros", [0, 5000])
def test_a_torn_tail_is_no_damage(columns, zeros):
    folder, path, edges = dead_run(columns)
    path.write_bytes(path.read_bytes()[: edges[-2] + 12] + bytes(zeros))
    assert StoredRun(folder).warnings == []
    with closing(RunWriter(folder)) as writer:
        writer.seal()
    assert (recovered(folder, columns), StoredRun(folder).warnings) == ([*range(1, 40)], [])
    assert sorted(path.name for path in folder.iterdir() if path.is_dir()) == ["live"]


@either_kind
@pytest.mark.parametrize("more", [[], [41, 42]], ids=["sealed", "resumed"])
@pytest.mark.parametrize("in_header", [False, True])
def test_the_damaged_file_and_its_warning_outlive_a_seal_and_a_resume(columns, more, in_header):
    folder, path, edges = dead_run(columns)
    overwrite(path, 10 if in_header else edges[10], bytes(64))
    as_found, before = path.read_bytes(), recovered(folder, columns)
    with closing(RunWriter(folder)) as writer:
        log(writer, columns, more)
        writer.seal()
    (kept,) = folder.glob("damaged/*.rows")
    (warning,) = StoredRun(folder).warnings
    assert (recovered(folder, columns), kept.read_bytes()) == (before + more, as_found)
    assert (kept.name in warning, path.parent.exists()) == (True, False)


def test_rows_that_a_seal_had_already_taken_are_neither_lost_nor_repeated():
    folder, path, edges = dead_run(NUMBERS)
    whole = path.read_bytes()
    tables.seal(folder, "samples", {})
    path.write_bytes(whole)
    overwrite(path, edges[10], bytes(64))
    assert recovered(folder, NUMBERS) == [*range(1, 41)]
    with closing(RunWriter(folder)) as writer:
        log(writer, NUMBERS, [41])
        writer.seal()
    assert recovered(folder, NUMBERS) == [*range(1, 42)]


def test_a_journal_that_cannot_be_read_at_all_stays_and_the_others_are_sealed():
    folder, path, _ = dead_run(NUMBERS)
    (unreadable := path.with_name("a.rows")).write_bytes(bytes(99))
    with closing(RunWriter(folder)) as writer, pytest.raises(rig.InputError, match=r"'a'.*header"):
        writer.seal()
    assert (unreadable.read_bytes(), (folder / "samples.parquet").exists()) == (bytes(99), True)


@pytest.mark.parametrize("stopped", [False, True])
def test_every_command_that_shows_the_run_warns(cli, stopped):
    folder, path, edges = dead_run(NUMBERS, rows=20)
    overwrite(path, edges[10], bytes(64))
    if stopped:
        assert cli("stop", folder).status == 0
    cli("report", folder, "-o", "report.html")
    shown = [cli("show", folder).out, cli("export", folder).out, Path("report.html").read_text("utf-8")]
    shown += [json.dumps(cli(command, folder, "--json").json["warnings"]) for command in ("show", "export")]
    assert ["is damaged. Rows recovered: 17. Rows lost: at least 3." in text for text in shown] == [True] * 5


def test_a_fit_of_the_run_warns_too():
    folder = made_runs.release()
    (folder / "damaged").mkdir()
    (folder / "damaged/capture-1.txt").write_text("Rows were lost.")
    assert "Rows were lost." in rig.fit(folder)[0].warnings


def remove_the_folder(path):
    for file in path.parent.iterdir():
        file.unlink()
    path.parent.rmdir()


def replace(path):
    path.unlink()
    path.write_bytes(b"something else")


@posix_only
@pytest.mark.parametrize(
    ("act", "word"), [(Path.unlink, "removed"), (remove_the_folder, "removed"), (replace, "replaced")]
)
def test_a_journal_that_goes_in_mid_run_is_noticed_and_its_rows_are_saved(act, word, monkeypatch):
    monkeypatch.setattr("logs.writer._SYNC_PERIOD", 0.01)
    with closing(RunWriter.create(Path("runs"), Manifest("test"))) as writer:
        log(writer, NUMBERS, range(1, 10))
        act(path := tables.journal_path(writer.folder, "samples"))
        wait_for(lambda: f"{path} was {word}" in str(writer.sync_error))
        log(writer, NUMBERS, [10])
        writer.seal()
    assert (writer.sync_error.exit_status, recovered(writer.folder, NUMBERS)) == (3, [*range(1, 11)])
    kept = [file.read_bytes() for file in writer.folder.glob("damaged/*.rows")]
    assert kept == [b"something else"] * (act is replace)


@either_kind
@pytest.mark.parametrize("later", [[], [21, 22, 23, 24]])
@pytest.mark.parametrize("left", [0, 0.7])
def test_a_journal_that_is_cut_short_in_mid_run_is_noticed(columns, later, left, monkeypatch):
    monkeypatch.setattr("logs.writer._SYNC_PERIOD", 0.01)
    with closing(RunWriter.create(Path("runs"), Manifest("test"))) as writer:
        log(writer, columns, range(1, 21))
        path = tables.journal_path(writer.folder, "samples")
        with path.open("r+b") as file:
            file.truncate(int(left * path.stat().st_size))
        assert "was cut short" in str(wait_for(lambda: writer.sync_error))
        log(writer, columns, later)
        writer.seal()
    assert {*range(1, 10 if left else 0), *later[1:]} <= set(recovered(writer.folder, columns))
    assert "Rows lost" in StoredRun(writer.folder).warnings[0]
