"""The commands that reach a run, when files, pipes and timing are against them."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

import rig
from logs import live
from logs.manifest import Manifest
from logs.store import StoredRun
from logs.writer import RunWriter
from rig.runs import control, detach, recovery, stopping
from rig.runs.requests import RunRequest
from tests.support import spawn, wait_for

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX")
RELAY = {"catch": {"driver": "icp-i7060", "address": "no-such-port", "relay": 1}}


def script(body, heading="def mine(run):"):
    imports = "import rig, signal, sys"
    Path("mine.py").write_text(f"{imports}\n@rig.procedure(resumable=True)\n{heading}\n    {body}\n")
    return "mine.py"


def held_run(**fields):
    return closing(RunWriter.create(Path("runs"), Manifest("test", **fields)))


def dead_run(**fields):
    with held_run(**fields) as writer:
        return StoredRun(writer.folder)


@pytest.mark.parametrize(
    ("heading", "body", "message"),
    [
        ("async def mine(run):", "pass", "plain function"),
        ("def mine(run):", "yield", "plain function"),
        ("def mine(gauge: rig.ForceGauge):", "pass", "mine.py: mine: the first parameter must be the run"),
        ("def mine(run):", "pass\nsys.exit(1)", "mine.py, line 5: SystemExit"),
    ],
)
def test_a_file_that_could_not_test_anything_is_refused(cli, heading, body, message):
    ran = cli("run", script(body, heading), "--sim", "--json")
    assert (ran.status, message in ran.json["error"]) == (2, True)


def test_ctrl_c_before_the_run_begins_still_gives_json(cli):
    ran = cli("run", script("pass\nraise KeyboardInterrupt"), "--sim", "--json")
    assert ran.status == ran.json["exit_status"] == 130


def test_a_stop_as_a_run_finishes_keeps_the_next_from_starting(cli):
    script("run.on_end(lambda: signal.raise_signal(signal.SIGINT))")
    with pytest.raises(KeyboardInterrupt):
        rig.run("mine.py", sim=True)
    assert rig.open_run().verdict == "pass"
    Path("two.toml").write_text('[[step]]\nprocedure = "mine.py"\n' * 2)
    ran = cli("run", "two.toml", "--sim", "--json")
    assert (ran.status, ran.json["steps"][1]["run"]) == (130, None)
    assert cli("resume", ran.json["run"], "--json").json["verdict"] == "pass"


def test_a_run_kept_elsewhere_is_reached_by_its_messages_and_by_its_bench_file(cli):
    Path("b.toml").write_text("simulated = true\nruns = 'kept'")
    ran = cli("run", script("raise KeyboardInterrupt"), "--bench", "b.toml")
    advice = ran.err.split("'")[-2].split()
    assert advice[:2] == ["rig", "resume"]
    assert cli(*advice[1:], "--yes").status == 130
    assert cli("stop", "latest", "--bench", "b.toml").status == 0


def test_stop_does_not_call_a_bench_safe_while_another_run_has_it(cli):
    with held_run(bench=RELAY) as older:
        dead_run(bench=RELAY, status="done", safe=True)
        ran = cli("stop", "latest")
    assert (ran.status, f"rig stop {older.folder.name}" in ran.err) == (3, True)


def test_a_step_s_own_sequence_is_not_another_run():
    with held_run() as sequence:
        assert stopping.others_going(dead_run(sequence=sequence.folder.name).folder) == []


def test_stop_does_not_vouch_for_a_bench_by_another_s_file(cli):
    dead_run(bench=RELAY)
    Path("other.toml").write_text("")
    ran = cli("stop", "latest", "--bench", "other.toml")
    assert (ran.status, "lacks the run's [catch]" in ran.err, rig.open_run().manifest.safe) == (
        3,
        True,
        False,
    )


def test_a_second_stop_waits_for_the_first(monkeypatch):
    run, calls, second_has_asked = dead_run(), [], threading.Event()
    monkeypatch.setattr(stopping, "request_stop", lambda run: second_has_asked.set())
    monkeypatch.setattr(recovery, "_make_safe", lambda *_: calls.append(second_has_asked.wait(10)) or [])
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(stopping.stop, run.folder)
        wait_for(lambda: getattr(live.read_state(run.folder), "activity", "") == "stopping", 10)
        stopping.stop(run.folder)
        assert StoredRun(run.folder).manifest.safe
    assert (first.result(), calls) == (None, [True])


def test_a_note_to_a_run_that_is_sealing_is_kept():
    with ThreadPoolExecutor(1) as pool:
        with held_run(status="done") as writer:
            noted = pool.submit(control.note, StoredRun(writer.folder), "late")
            wait_for(lambda: list(writer.folder.glob("live/*.note")))
        noted.result()
    assert rig.open_run().table("events")["text"].to_pylist() == ["late"]


def test_a_note_leaves_a_dead_run_to_be_found(cli):
    run = dead_run()
    assert cli("note", "latest", "found like this").status == 0
    assert (run.folder / live.FOLDER_NAME).is_dir()


def test_resume_takes_back_a_pause_that_was_asked_for_at_a_prompt(cli):
    with ThreadPoolExecutor(1) as pool:
        going = pool.submit(rig.run, script("run.ask('Ready?')"), sim={"ask": True})
        run = wait_for(lambda: list(Path("runs").glob("*/run.json")) and rig.open_run())
        try:
            wait_for(lambda: live.read_state(run.folder).prompt)
            control.pause(run)
            wait_for(lambda: live.read_state(run.folder).pause_requested)
            assert cli("resume", "latest").status == 0
            control.answer(run)
            assert going.result(60).status == "done"
        finally:
            stopping.request_stop(run.folder)


@pytest.mark.parametrize("damaged", ["a.parquet", "journal/a.rows"])
def test_a_damaged_table_is_named_and_does_not_keep_stop_from_its_work(cli, damaged):
    folder = Path(cli("run", script("run.log('a', x=1); 1 / 0"), "--sim", "--json").json["run"])
    (folder / "journal").mkdir()
    (folder / damaged).write_bytes(bytes(100))
    for words in (["show"], ["resume", "--yes"]):
        ran = cli(*words, folder)
        assert (ran.status, "The table 'a'" in ran.err) == (2, True)
    assert cli("stop", folder).status == 0


def test_stop_says_that_it_cannot_confirm_without_a_manifest(cli):
    (dead_run().folder / "run.json").write_bytes(bytes(100))
    ran = cli("stop", "latest")
    assert (ran.status, "not confirmed safe" in ran.err) == (3, True)


@posix_only
def test_a_run_whose_folder_is_moved_stops(cli):
    body = "run.folder.rename('moved'); run.sleep(20)"
    ran = cli("run", script(body + "; open('went on', 'w').close()"), "--sim", "--speed", 1)
    assert (ran.status, "moved or removed" in ran.err, Path("went on").exists()) == (3, True, False)


@posix_only
@pytest.mark.slow
def test_closed_pipes_change_no_exit_status():
    reading, writing = os.pipe()
    os.close(reading)
    with spawn("run", script("pass"), "--sim", stdout=writing, stderr=writing) as process:
        os.close(writing)
        assert process.wait(60) == 0


@posix_only
def test_ctrl_c_while_detaching_starts_nothing(monkeypatch):
    children, start = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: children.append(start(*a, **k)) or children[0])
    dump = detach.pickle.dump
    monkeypatch.setattr(detach.pickle, "dump", lambda *a: (dump(*a), signal.default_int_handler(2, None)))
    with pytest.raises(KeyboardInterrupt):
        detach.detach(RunRequest(script("pass"), sim=True))
    assert children[0].wait(60) == -signal.SIGTERM
