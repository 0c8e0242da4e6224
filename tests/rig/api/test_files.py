import csv
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import rig
from logs.export import write_table
from tests.rig.stored_runs import LBF, fatigue_run

LOG = "Bench 4\nTime (ms);Load [kN];State\n0;1,5;idle\n500;∞;go\n1000;;go\n1500;-2;go\n"


@pytest.fixture
def log():
    Path("log.csv").write_text(LOG, encoding="utf-8")
    return "log.csv"


def csv_rows(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.reader(stream))


def test_import_describes_a_file(cli, log):
    found = cli("import", log, "--json").json
    assert (found["rows"], found["time"]) == (4, {"first": 0, "last": 1.5})
    assert found["channels"] == [
        {"name": "Load", "unit": "kN", "column": 2, "first": 1.5, "last": -2, "min": -2, "max": 1.5}
        | {"empty": 1, "over_range_high": 1, "over_range_low": 0}
    ]
    shown = cli("import", log).out
    assert all(text in shown for text in ("4 rows", "kN", "Skipped 1 line", "1 sample over range", "State"))


@pytest.mark.parametrize("name", ["clean.parquet", "clean.CSV"])
def test_what_import_writes_reads_back_the_same(cli, log, name):
    assert cli("import", log, "-o", name).status == 0
    first, second = (cli("import", path, "--json").json for path in (log, name))
    assert (first["time"], first["channels"]) == (second["time"], second["channels"])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["-o", "./log.csv"], "is the file being read"),
        (["-o", "out.xlsx"], ".csv or .parquet"),
        (["-o", "absent/out.csv"], "does not exist"),
        (["--time", "tme"], "Did you mean 'Time'"),
        (["--time", "9"], "1 (Time)"),
        (["--time", "State"], "holds no times"),
        (["--time-unit", "kg"], "--time-unit"),
        (["--interval", "0"], "above zero"),
        (["--part", "2"], "one run"),
    ],
)
def test_import_refuses_bad_flags_and_leaves_the_file_alone(cli, log, words, cause):
    outcome = cli("import", log, *words)
    assert (outcome.status, cause in outcome.err) == (2, True)
    assert Path(log).read_text(encoding="utf-8") == LOG


def test_read_gives_a_table_and_warns_of_what_it_skipped(log):
    with pytest.warns(UserWarning, match="Skipped 1 line"):
        table = rig.read(log)
    assert table.to_pydict() == {
        "time": [0, 0.5, 1, 1.5],
        "Load": [1.5, np.inf, None, -2],
        "State": ["idle", "go", "go", "go"],
    }
    assert [table.field(name).metadata[b"unit"] for name in ("time", "Load")] == [b"s", b"kN"]
    with pytest.raises(rig.InputError, match="Did you mean 'time_unit'"):
        rig.read(log, timeunit="s")


def test_read_gives_a_table_with_no_time_as_it_is():
    Path("xy.csv").write_text("y,x\n3,1\n2,5\n", encoding="utf-8")
    with pytest.warns(UserWarning, match="No column is headed as the time"):
        assert rig.read("xy.csv").to_pydict() == {"y": [3, 2], "x": [1, 5]}


def test_a_runs_own_table_keeps_its_types_and_metadata():
    path = fatigue_run([(60, 5)]) / "sittings.parquet"
    assert rig.read(path).equals(pq.read_table(path), check_metadata=True)


def test_import_keeps_the_mark_of_simulated_data(cli):
    about = {b"rig": b'{"simulated": true}'}
    pq.write_table(pa.table({"time": [0.0, 1.0], "x": [1, 2]}, metadata=about), "capture.parquet")
    assert "simulated" in cli("import", "capture.parquet", "-o", "copy.parquet").out
    assert pq.read_schema("copy.parquet").metadata == about


def test_export_writes_each_table_with_its_units(cli):
    fatigue_run([(60, 5)], note="=1+1", simulated=True, status="stopped")
    found = cli("export", "latest", "-o", "out", "--json").json
    assert {Path(path).name: rows for path, rows in found["files"].items()} == {
        "sittings-simulated.csv": 1,
        "results-simulated.csv": 2,
    }
    assert "stopped" in found["warnings"][0]
    headings, row = csv_rows("out/sittings-simulated.csv")
    assert (headings, float(row[0]), row[1:]) == (["load (N)", "cycles", "note"], 60 * LBF, ["5", "'=1+1"])


def test_no_cell_of_a_csv_runs_as_a_formula():
    texts = ["=A1", "+1", "-cmd", "@SUM(1)", "\t=1", "  =1", 'a,"b"\nc', "plain"]
    write_table(pa.table({"=name": texts, "x": [-1.5, -np.inf, np.nan, 0, 1, 2, 3, 4]}), Path("out.csv"))
    names, numbers = zip(*csv_rows("out.csv"), strict=True)
    assert list(names) == ["'=name", *(f"'{text}" for text in texts[:6]), *texts[6:]]
    assert numbers[1:4] == ("-1.5", "under range", "")
