"""Scripts that misbehave, and stops that come at awkward moments."""

import os
import signal
import sys
import threading
import time
from contextlib import suppress

import numpy as np
import pytest

import rig
from logs import live
from tests.procedures.test_engine import bench as bench
from tests.procedures.test_engine import motor as motor
from tests.procedures.test_engine import play
from tests.support import wait_for


def in_threads(count, action):
    threads = [threading.Thread(target=action) for _ in range(count)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()


def test_rows_logged_by_several_threads_are_all_kept(bench):
    stored = play(bench, lambda run: in_threads(4, lambda: [run.log("a", x=x) for x in range(500)]))
    assert sorted(stored.table("a")["x"].to_pylist()) == sorted([*range(500)] * 4)


def test_another_thread_cannot_keep_a_motor_turning_for_a_script_that_hangs(bench, motor):
    stopped_at = []

    def body(run):
        def poll():
            with pytest.raises(rig.InputError, match="own thread"):
                run.sleep(1)
            with suppress(rig.SafetyFault):
                while bench.clock.now() < 60:
                    bench.clock.sleep(0.1)
                    next(run.every(1))
            stopped_at.append((bench.clock.now(), motor.active))

        motor.start()
        in_threads(1, poll)

    assert "control loop stood still" in play(bench, body).manifest.message
    assert stopped_at == [(pytest.approx(1.9, abs=0.11), False)]


def test_a_busy_script_s_motor_stops_before_it_unwinds_and_it_cannot_swallow_the_stop(bench, motor):
    turning = []

    def body(run):
        motor.start()
        with suppress(KeyboardInterrupt):
            live.send(run.folder, live.Request("stop"))
            time.sleep(60)
        turning.append(motor.active)

    assert (play(bench, body).status, turning) == ("stopped", [False])


def test_a_stop_is_heard_though_the_state_cannot_be_published(bench):
    def body(run):
        with run.step(np.int64(3)):
            wait_for(lambda: live.read_state(run.folder).step == "3")
            run._state.progress = object()
            run._state.step = "next"
            for _ in range(2):  # the second is taken after a failure to publish
                live.send(run.folder, live.Request("note", "x"))
                wait_for(lambda: not list(run.folder.glob("live/*.note")), 10)
            live.send(run.folder, live.Request("stop"))
            time.sleep(10)

    assert play(bench, body).status == "stopped"


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_z_stops_the_run_and_handlers_are_put_back(bench):
    before = signal.getsignal(signal.SIGTSTP)

    def body(run):
        assert signal.getsignal(signal.SIGTSTP) != before
        os.kill(os.getpid(), signal.SIGTSTP)
        run.sleep(1)

    assert play(bench, body).manifest.message == "Stopped by Ctrl-Z."
    assert signal.getsignal(signal.SIGTSTP) == before


def test_a_slip_in_finally_does_not_hide_the_fault(bench):
    def body(run):
        try:
            raise rig.SafetyFault("Too hot.")
        finally:
            int("x")

    stored = play(bench, body)
    assert (stored.status, stored.manifest.message) == ("fault", "Too hot.")


def test_odd_values_and_endings_do_not_keep_a_run_from_being_recorded(bench):
    def body(run):
        run.warn(ValueError("odd"))
        run.save_checkpoint(count=np.int64(3))
        run.check("force", 2, "N", at_most=rig.Quantity(3, "N"))
        run.on_end(sys.exit)

    manifest = play(bench, body).manifest
    assert (manifest.verdict, manifest.checkpoint, manifest.warnings[0]) == ("pass", {"count": 3}, "odd")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (lambda run: run.table("a", x="m").append(x=rig.Quantity(3, "mm")), "Give it in m, not mm"),
        (lambda run: run.table("a", x="m").append(x=rig.Quantity(3, "N")), "x is in m"),
        (lambda run: run.check("x", 1, "N", at_most=rig.Quantity(3, "m")), "x is in N"),
        (lambda run: [run.log("a", x=False), run.log("a", x=2.5)], "true or false, not 2.5"),
    ],
)
def test_a_value_is_never_recorded_as_another(bench, body, message):
    assert message in play(bench, body).manifest.message


def test_rows_are_on_disk_before_the_checkpoint_that_vouches_for_them(bench, monkeypatch):
    synced, sync = [], os.fsync

    def body(run):
        run.log("a", x=1)
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", lambda handle: (synced.append(os.fstat(handle).st_ino), sync(handle)))
            run.log("a", x=2)
            run.save_checkpoint(rows=2)
        journal, manifest = ((run.folder / name).stat().st_ino for name in ("journal/a.rows", "run.json"))
        assert synced.index(journal) < synced.index(manifest)

    assert play(bench, body).status == "done"
