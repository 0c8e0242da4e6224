"""What a run that died is said to have found."""

import csv
import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest

import rig
from logs.manifest import DIED, Manifest
from logs.store import StoredRun
from logs.writer import RunWriter
from rig.results import run_index
from rig.runs.junit import write_junit

LEFT_BY_THE_RELEASE = Path(__file__).parents[2] / "fixtures/format-1/20261221T174435.327Z-hinge-fatigue"


@pytest.fixture
def dead():
    """Its manifest says 0 cycles."""
    return Path(shutil.copytree(LEFT_BY_THE_RELEASE, Path("runs", LEFT_BY_THE_RELEASE.name)))


def logged_cycles(folder):
    count = max(StoredRun(folder).table("samples")["cycles"].to_pylist())
    assert count > 10
    return count


def killed_after(body):
    """A copy of a run, as a kill would have left it once `body` had been played."""

    def mine(run):
        body(run)
        shutil.copytree(run.folder, "dead", ignore=shutil.ignore_patterns(".lock", "live"))

    rig.run(rig.procedure(mine), sim=True)
    return StoredRun(Path("dead"))


@pytest.mark.parametrize("stopped", [False, True])
def test_every_command_gives_the_count_in_the_log_as_a_lower_bound(cli, dead, stopped):
    count = logged_cycles(dead)
    bound = f"at least {count:,}"
    if stopped:
        assert cli("stop", dead, "--json").json["results"]["cycles"]["value"] == count
    results = cli("show", dead, "--json").json["results"]
    assert results["cycles"] == {"value": count, "unit": "1", "final": False, "lower_bound": True}
    assert results["running_time"] == {"value": 0, "unit": "s", "final": False}
    shown = " ".join(cli("show", dead).out.split())
    assert f"cycles {bound} broke no (not final) running_time 0 s (not final)" in shown
    assert f"cycles {bound}" in cli("runs").out
    assert cli("runs", "--json").json["runs"][0]["lower_bounds"] == {"cycles": results["cycles"]}
    assert str(run_index.row_of(dead).result[1]) == bound

    cli("export", dead, "-o", "out")
    with Path("out/results-simulated.csv").open(encoding="utf-8-sig") as file:
        exported = [(row["name"], float(row["value"]), row["remark"]) for row in csv.DictReader(file)]
    assert exported[:2] == [("cycles", count, "lower bound"), ("broke", 0, "not final")]

    warnings = " ".join(rig.life(dead).warnings)
    assert (f"run-out at {count:,} cycles" in warnings, bound in warnings) == (True, True)
    comparison = rig.compare(dead)
    (life,) = [row for row in comparison.rows if row.name == "cycles_to_failure"]
    assert (life.measured.value, life.at_least, bound in " ".join(comparison.warnings)) == (count, True, True)

    write_junit(StoredRun(dead), Path("junit.xml"))
    assert bound in Path("junit.xml").read_text("utf-8")
    cli("report", dead, "-o", "report.html")
    page = Path("report.html").read_text("utf-8")
    assert (f"<td>cycles</td><td>{bound}</td>" in page, "process died before its end" in page) == (True, True)


def test_results_are_final_again_only_once_the_script_has_taken_over(cli, dead, monkeypatch):
    def decline(*_, **__):
        raise KeyboardInterrupt

    count = logged_cycles(dead)
    with monkeypatch.context() as patch:
        patch.setattr("procedures.engine.dialogue.Dialogue.ask", decline)
        assert cli("resume", dead).status == 130
    assert str(StoredRun(dead).results["cycles"]) == f"at least {count:,}"
    with monkeypatch.context() as patch:
        patch.setattr("procedures.engine.run.Run.step", decline)
        results = cli("resume", dead, "--yes", "--json").json["results"]
    assert results["cycles"]["value"] >= count
    assert "final" not in json.dumps(results)


def test_a_sequence_has_the_lower_bound_of_the_step_that_died(cli, dead):
    steps = [{"name": "flex", "run": dead.name}, {"name": "later", "run": None}]
    with closing(RunWriter.create(Path("runs"), Manifest("sequence", steps=steps, message=DIED))) as writer:
        pass
    shown = " ".join(cli("show", writer.folder).out.split())
    assert f"flex: cycles at least {logged_cycles(dead):,}" in shown
    assert "Warning: flex: The run died" in shown


def test_any_script_s_count_is_taken_from_the_column_of_that_name():
    def body(run):
        for name in ("strokes", "left", "share"):
            run.result(name, 0)
        run.check("force", 2.0, "N", at_most=5)
        run.save_checkpoint()
        for stroke in range(1, 8):
            run.log("work", strokes=stroke, left=8 - stroke, share=stroke / 8, force=stroke, index=stroke)

    run = killed_after(body)
    assert {name: str(result) for name, result in run.results.items()} == {
        "strokes": "at least 7",
        "left": "0 (not final)",
        "share": "0 (not final)",
        "force": "2 N (not final)",
    }
    write_junit(run, Path("junit.xml"))
    assert "pass (not final" in Path("junit.xml").read_text("utf-8")
    assert str(rig.open_run().results["strokes"]) == "0"  # a run that ended keeps what its script said


def test_cycles_are_a_count_even_if_no_result_was_saved():
    run = killed_after(lambda run: run.log("work", cycles=[1, 2, 3]))
    assert str(run.results["cycles"]) == "at least 3"
