import json
import os
from contextlib import closing
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

from logs import tables
from logs.journal import BLOCK_ROWS, Column
from logs.manifest import DamagedRun, Manifest
from logs.store import StoredRun, find_run, find_run_folder, run_folders
from logs.writer import RunWriter
from models.errors import InputError

COLUMNS = {"time": Column("float", "s"), "count": Column("int", "1"), "on": Column("bool")}
TEXT = {"time": Column("float", "s"), "text": Column("text")}


def new_run(name="test"):
    return closing(RunWriter.create(Path("runs"), Manifest(name, "2026-01-02T03:04:05+00:00")))


def log(writer, counts):
    for count in counts:
        writer.journal("samples", COLUMNS).append([count / 2, count, True])


def counts(folder, start=0):
    return StoredRun(folder).table("samples", start)["count"].to_pylist()


def test_rows_can_be_read_while_the_run_is_live():
    with new_run() as writer:
        log(writer, range(5))
        assert StoredRun(writer.folder).status == "running"
        assert counts(writer.folder, start=3) == [3, 4]
    assert StoredRun(writer.folder).status == "interrupted"


def test_a_sealed_table_stands_alone_with_units_and_parameters():
    with new_run() as writer:
        writer.manifest.parameters = {"load": {"value": 2.0, "unit": "N"}}
        log(writer, range(3))
        writer.seal()
    table = pq.read_table(writer.folder / "samples.parquet")
    assert table.to_pydict() == {"time": [0, 0.5, 1], "count": [0, 1, 2], "on": [True] * 3}
    assert table.schema.field("time").metadata[b"unit"] == b"s"
    assert json.loads(table.schema.metadata[b"rig"])["parameters"]["load"]["value"] == 2
    assert not (writer.folder / "journal").exists()


@pytest.mark.parametrize("columns", [COLUMNS, TEXT])
@pytest.mark.parametrize("zero_filled", [False, True])
def test_a_tail_torn_at_any_byte_keeps_the_whole_rows_and_can_be_continued(columns, zero_filled):
    row = [1.5, 7, True] if columns is COLUMNS else [1.5, "naïve\n[text]"]
    with new_run() as writer:
        journal = writer.journal("samples", columns)
        journal.append(row)
        path = tables.journal_path(writer.folder, "samples")
        one_row = path.stat().st_size
        journal.append(row)
    whole = path.read_bytes()
    # A record's last 7 bytes are zero anyway, so filling them with zeros loses nothing.
    for cut in range(one_row, len(whole) - (7 if zero_filled and columns is COLUMNS else 0)):
        path.write_bytes(whole[:cut] + bytes(100 * zero_filled))
        assert StoredRun(writer.folder).tables == {"samples": 1}
    with closing(RunWriter(writer.folder)) as again:
        again.journal("samples", columns).append(row)
        again.seal()
    assert [list(r.values()) for r in StoredRun(writer.folder).table("samples").to_pylist()] == [row, row]


def test_resuming_keeps_the_sealed_rows_and_adds_to_them():
    with new_run() as writer:
        log(writer, range(3))
        writer.seal()
    with closing(RunWriter(writer.folder)) as again:
        log(again, range(3, 6))
        assert pq.read_metadata(writer.folder / "samples.parquet").num_rows == 3
        assert [counts(writer.folder, start) for start in (0, 2, 4, 9)] == [
            [*range(6)],
            [2, 3, 4, 5],
            [4, 5],
            [],
        ]
        again.seal()
    assert counts(writer.folder) == [*range(6)]


def test_a_seal_cut_short_before_the_journal_goes_repeats_no_row():
    with new_run() as writer:
        log(writer, range(3))
        path = tables.journal_path(writer.folder, "samples")
        journal = path.read_bytes()
        writer.seal()
    path.parent.mkdir()
    path.write_bytes(journal)
    assert counts(writer.folder) == [0, 1, 2]
    with closing(RunWriter(writer.folder)) as again:
        log(again, [3])
        again.seal()
    assert counts(writer.folder) == [0, 1, 2, 3]


def test_blocks_longer_than_a_row_group_read_back_from_any_row():
    size = 2 * BLOCK_ROWS + 5
    with new_run() as writer:
        writer.journal("samples", COLUMNS).extend([np.zeros(size), np.arange(size), np.ones(size, bool)])
        assert counts(writer.folder, size - 2) == [size - 2, size - 1]
        writer.seal()
    assert counts(writer.folder, BLOCK_ROWS + 1) == [*range(BLOCK_ROWS + 1, size)]
    assert counts(writer.folder, size) == []


def test_half_a_row_on_a_full_disk_is_taken_back(monkeypatch):
    write, answers = os.write, iter([5, OSError(28, "No space left on device")])

    def short_write(handle, data):
        if isinstance(answer := next(answers), OSError):
            raise answer
        return write(handle, data[:answer])

    with new_run() as writer:
        log(writer, [0])
        with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
            patch.setattr(os, "write", short_write)
            log(writer, [1])
        log(writer, [2])
    assert counts(writer.folder) == [0, 2]


def test_a_live_run_cannot_be_taken_twice():
    with new_run() as writer, pytest.raises(InputError, match="still running"):
        RunWriter(writer.folder)


def test_runs_are_found_by_folder_part_of_name_or_latest():
    folders = []
    for name in ("hinge", "../basket", "../basket"):
        with new_run(name) as writer:
            folders.append(writer.folder)
    assert {folder.parent.name for folder in folders} == {"runs"}
    assert find_run("hinge").name == find_run(folders[0]).name == folders[0].name
    assert find_run("latest").name == max(folder.name for folder in folders)
    for name, message in [("basket", "matches 2 runs"), ("other", "No run 'other'"), ("x" * 300, "No run")]:
        with pytest.raises(InputError, match=message):
            find_run(name)


@pytest.mark.parametrize(("text", "message"), [("{", "damaged"), ('{"format_version": 99}', "Upgrade rig")])
def test_a_manifest_that_cannot_be_read_says_why(text, message):
    with new_run() as writer:
        pass
    (writer.folder / "run.json").write_text(text)
    with pytest.raises(InputError, match=message):
        StoredRun(writer.folder)


def runs_of_three_days():
    folders = []
    for day in (1, 2, 3):
        with closing(RunWriter.create(Path("runs"), Manifest("test", f"2020-01-0{day}T00:00:00Z"))) as writer:
            folders.append(Path("runs", writer.folder.name))
    return folders


@pytest.mark.parametrize("name", ["good one", "0 first", "29990101T000000.000Z-test"])
@pytest.mark.parametrize("which", [0, 1, 2])
def test_a_renamed_run_keeps_its_place_in_time(name, which):
    folders = runs_of_three_days()
    folders[which] = folders[which].rename(Path("runs", name))
    assert run_folders() == folders
    assert find_run("latest").folder == folders[-1]


@pytest.mark.parametrize("renamed", [False, True])
@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(bytes(99))])
def test_latest_is_not_an_older_run_because_the_newest_is_damaged(damage, renamed):
    newest = runs_of_three_days()[-1]
    if renamed:
        newest = newest.rename("runs/0 first")
    damage(newest / "run.json")
    Path("runs/plots").mkdir()
    assert find_run_folder("latest") == find_run_folder(newest) == find_run_folder(newest.name[:9]) == newest
    with pytest.raises(DamagedRun, match=r"run\.json.*Restore it"):
        find_run("latest")


def test_a_run_is_not_latest_until_it_has_been_made(monkeypatch):
    older, seen = runs_of_three_days()[-1], []
    monkeypatch.setattr(RunWriter, "take_reserve", lambda _: seen.append(find_run("latest").folder))
    monkeypatch.setattr("logs.writer.sync_folder", lambda _: seen.append(find_run("latest").folder))
    with new_run() as writer:
        log(writer, [1])
        (writer.folder / "run.json").unlink()
        assert (seen, find_run_folder("latest").name) == ([older, older], writer.folder.name)
