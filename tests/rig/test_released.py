"""What a release has promised: its exported names, and that the runs it stored still open."""

import inspect
import json
import re
import shutil
from pathlib import Path

import pytest

import rig
from tests.compatibility.sessions import RELEASES

FIXTURES = Path(__file__).parents[1] / "fixtures"
# A name is kept for good once it is released, so each new one is listed here on purpose.
NOT_YET_RELEASED = """
Input fit_calibration read_schedule
"""


@pytest.fixture
def format_1():
    shutil.copytree(FIXTURES / "format-1", "runs")


def test_the_exported_names_are_those_released_and_those_listed():
    frozen = [json.loads(file.read_bytes()) for file in RELEASES.glob("*/exported_names.json")]
    released = {name[4:] for names in frozen for name in names if re.fullmatch(r"rig\.\w+", name)}
    assert sorted(rig.__all__) == sorted(released.union(NOT_YET_RELEASED.split()))
    assert all(callable(getattr(rig, name)) for name in rig.__all__)


def test_a_format_1_release_opens_whole_and_refits_to_its_result(format_1, cli):
    run = rig.open_run("basket-release")
    assert (run.verdict, run.tables) == ("pass", {"calibration": 37, "capture": 9700, "events": 45})
    assert run.results["inertia"].value == pytest.approx(0.24360170)
    refitted = rig.fit(run.folder / "capture.parquet")[0].parameters["inertia"]
    assert refitted.value == pytest.approx(run.results["inertia"].value, rel=1e-4)
    assert refitted.uncertainty == pytest.approx(run.results["inertia"].uncertainty, rel=0.05)
    for command in ("show", "compare", "export", "report"):
        assert cli(command, run.name).status == 0


def test_a_format_1_fatigue_run_opens_whole(format_1, cli):
    run = rig.open_run("174432")
    assert (run.results["cycles"].value, run.results["broke"].value) == (648, True)
    assert run.tables == {"events": 6, "samples": 159, "sittings": 1}
    assert run.table("samples").schema.field("sag").metadata[b"unit"] == b"m"
    for command in ("show", "compare", "export", "report"):
        assert cli(command, run.name).status == 0


def test_a_format_1_journal_opens_and_its_run_resumes(format_1, cli):
    killed = rig.open_run("174435")
    rows = killed.table("samples")
    assert (killed.status, len(rows)) == ("interrupted", 54)
    assert cli("resume", killed.name, "--yes", "--json").json["results"]["cycles"]["value"] == 648
    assert killed.table("samples").slice(0, len(rows)).equals(rows)


@pytest.mark.parametrize("name", rig.__all__)
def test_an_exported_name_describes_its_arguments_its_errors_and_its_methods(name):
    exported = getattr(rig, name)
    text = exported.__doc__
    if inspect.isclass(exported):
        methods = inspect.getmembers(
            exported, lambda each: inspect.isfunction(each) or type(each) is property
        )
        assert [n for n, method in methods if n[0] != "_" and not inspect.getdoc(method)] == []
        if issubclass(exported, Exception):
            assert "message" in text
            return
    if name not in ("Run", "Link") and not getattr(exported, "_is_protocol", False):  # rig makes these
        assert [each for each in inspect.signature(exported).parameters if each not in text] == []
    assert name == "Window" or re.search(r"Error|SafetyFault|BadReply", text)
