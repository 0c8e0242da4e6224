"""Real exports, against what was worked out for each of them independently."""

import json

import numpy as np
import pytest

from logs.readers import read_columns


def check(found, expected):
    assert found["rows"] == expected["rows"]
    assert list(found["time"].values()) == pytest.approx(
        [expected["t_first"], expected["t_last"]], rel=1e-9, abs=1e-18
    )
    for channel, wanted in zip(found["channels"], expected["channels"], strict=True):
        wanted = {"empty": 0, "over_range_high": 0, "over_range_low": 0} | wanted
        assert {key: channel[key] for key in wanted} == pytest.approx(wanted, rel=1e-9)


@pytest.mark.parametrize("folder", ["exports", "responses"])
def test_every_file_reads_as_expected(public_data, cli, folder):
    listed = json.loads((public_data / folder / "expected.json").read_text(encoding="utf-8"))
    for path in (public_data / folder).iterdir():
        if path.name == "expected.json":
            continue
        entry = listed[path.name]
        flags = ["--time-unit", "us"] if "microseconds" in entry.get("time_column", "") else []
        check(cli("import", path, "--json", *flags).json, entry.get("import", entry))
        for number, run in enumerate(entry.get("runs", []), 1):
            check(cli("import", path, "--json", "--part", number).json, run)


def test_nist_files_read_as_columns(public_data):
    paths = list((public_data / "nist").glob("*.dat"))
    assert len(paths) == 27
    for path in paths:
        table = read_columns(path)
        assert [column.name for column in table.columns] in (["y", "x"], ["y", "x1", "x2"])
        assert np.array_equal(np.transpose([c.values for c in table.columns]), np.loadtxt(path, skiprows=60))
