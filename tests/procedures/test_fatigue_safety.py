"""Deadlines are in simulated time, from the fault to the drive's losing its run command or its enable."""

import errno
import shutil
from pathlib import Path

import numpy as np
import pytest

from logs.journal_writer import JournalWriter
from logs.store import StoredRun, find_run
from procedures.engine.run import Run
from tests.procedures.fatigue_runs import (
    SHORT_LIFE,
    events,
    fatigue,
    results,
    resume,
    sittings,
    times_of,
    watch_worlds,
)

CAUSES = {
    "guard": (0.5, "guard is open"),
    "estop": (0.5, "emergency stop"),
    "weight-switch": (0.5, "sag shows no break"),
    "drive-fault": (0.5, "motor overload"),
    "stall": (3, "Stall"),
    "overspeed": (3, "Overspeed"),
    "counter-reset": (3, "counter has been reset"),
    "dead-sensor": (5, "indicator gives no reading"),
    "drive-link": (5, "link is dead"),
    "counter-link": (5, "link is dead"),
    "io-link": (5, "link is dead"),
    "sleep": (2, "stood still for 30 s"),
    "power-cut": (0, "stood still for 30 s"),
}


def delay(world, fault):
    """Until the stop took effect; for a drive that had tripped, until its enable was taken."""
    (began,) = times_of(world, f"fault: {fault}")
    stops = times_of(world, "relay off" if fault == "drive-fault" else ("drive: power off", "drive: ramping"))
    return min(time for time in stops if time >= began) - began


@pytest.fixture
def worlds(monkeypatch):
    def announce_relay(world):
        drive = world.saved_plant.drive
        enable = drive.enable
        drive.enable = lambda on: (on or world.announce("relay off"), enable(on))

    return watch_worlds(monkeypatch, announce_relay)


@pytest.mark.parametrize("fault", CAUSES)
def test_each_cause_stops_the_crank_in_time_and_is_logged(worlds, fault):
    deadline, words = CAUSES[fault]
    for time in (8.0, 8.23, 8.46, 8.69, 8.92):
        run = fatigue({"fault": f"{fault}@{time}"}, cycles=100)
        assert delay(worlds[-1], fault) <= deadline
        assert (run.exit_status, run.manifest.safe, run.manifest.latched) == (3, True, True)
        assert words in events(run, "fault")[0]["text"]
        assert (worlds[-1].saved_plant.crank.speed, len(times_of(worlds[-1], "motor: started"))) == (0, 1)
        assert (results(run)["cycles"], results(run)["broke"]) == (sum(n for _, n in sittings(run)), False)


@pytest.mark.parametrize("fault", CAUSES)
def test_after_each_cause_a_resume_loses_no_cycle_or_says_how_many_it_may_have(worlds, fault):
    run = resume(fatigue({"fault": f"{fault}@20.4"}, cycles=150, required_cycles=1).folder)
    found, true_count = results(run), worlds[-1].saved_plant.hinge.cycles
    assert (run.verdict, found["cycles"], sum(n for _, n in sittings(run))) == ("pass", 150, 150)
    assert ("cycles_at_most" in found) == (fault in ("counter-reset", "power-cut"))
    assert 150 <= true_count <= found.get("cycles_at_most", 150)


@pytest.mark.parametrize(
    "hindrance", ["slow-sensor@3", "dead-sensor@7", "drop:crank.io@{}", "drop:crank.drive@{}"]
)
def test_neither_a_slow_sensor_nor_a_lost_reply_holds_up_an_interlock(worlds, hindrance):
    for time in np.arange(8, 9, 0.09):
        fatigue({"fault": f"{hindrance.format(time)},guard@{time}"}, cycles=100)
        assert delay(worlds[-1], "guard") <= 0.5


def test_an_open_guard_prevents_the_start(worlds):
    assert fatigue({"fault": "guard@0s"}).status == "fault"
    assert not times_of(worlds[0], "motor: started")


def test_each_fault_fires_once_at_its_own_time():
    first = fatigue({"fault": "guard@10s,estop@40s"}, **SHORT_LIFE)
    assert resume(first.folder).status == "fault"
    last = resume(first.folder)
    assert [int(event["time"]) for event in events(last, "fault")] == [10, 40]
    assert (last.status, results(last)["cycles"]) == ("done", 648)


def test_a_clean_end_leaves_no_time_out_to_trip(worlds):
    fatigue(cycles=10)
    (world,) = worlds
    world.skip(60)
    world.advance()
    bench = world.saved_plant
    assert (bench.drive.fault, bench.io.tripped, bench.io.relays) == (0, False, 0)


def test_a_pause_ends_the_stretch_with_the_relay_open_and_the_time_outs_fed(worlds, monkeypatch):
    held = []

    def hold(run):
        run.sleep(20)
        bench = worlds[0].saved_plant
        held.append((bench.crank.speed, bench.io.relays, bench.io.armed, bench.drive.fault))

    monkeypatch.setattr(Run, "pause_requested", property(lambda run: run.time > 10 and not held))
    monkeypatch.setattr(Run, "hold", hold)
    run = fatigue(cycles=100)
    assert held == [(0, 0, True, 0)]
    assert (len(sittings(run)), sum(n for _, n in sittings(run))) == (2, 100)
    assert results(run)["running_time"] < 40


def test_a_full_disk_stops_the_motor_and_leaves_a_run_that_resumes(worlds, monkeypatch):
    write = JournalWriter._write

    def fill_up(journal, data, rows):
        if worlds[0].time > 20:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(journal, data, rows)

    with monkeypatch.context() as full:
        full.setattr(JournalWriter, "_write", fill_up)
        run = fatigue(**SHORT_LIFE)
    assert (run.status, run.manifest.safe, worlds[0].saved_plant.crank.speed) == ("fault", True, 0)
    assert run.tables["samples"] > 10
    assert sum(n for _, n in sittings(resume(run.folder))) == 648


def as_killed_at(monkeypatch, times, **values):
    """Copies of a run's folder as kill -9 would have left it at each time."""
    copies = []

    def copy():
        skipped = shutil.ignore_patterns("live", ".lock")
        copies.append(
            Path(shutil.copytree(find_run("latest").folder, f"killed-{len(copies)}", ignore=skipped))
        )

    with monkeypatch.context() as patch:
        watch_worlds(patch, lambda world: [world.alarm(copy, time) for time in times])
        return fatigue(**values), copies


def test_killed_at_any_instant_it_resumes_to_the_same_break(worlds, monkeypatch):
    Path("plan.csv").write_text("load (lbf),cycles\n100,30\n200,\n")
    whole, copies = as_killed_at(monkeypatch, np.arange(1.5, 45, 1.37), schedule="plan.csv")
    assert (sittings(whole), len(copies) > 25) == ([(100, 30), (200, 65)], True)
    for folder in copies:
        killed = StoredRun(folder)
        before = killed.table("samples").to_pylist() if "samples" in killed.table_names else []
        run = resume(folder)
        by_load = [sum(n for at, n in sittings(run) if at == load) for load in (100, 200)]
        assert (by_load, results(run)["cycles"], results(run)["broke"]) == ([30, 65], 95, True)
        assert "cycles_at_most" not in results(run)
        assert run.table("samples").to_pylist()[: len(before)] == before
        starts, breaks = times_of(worlds[-1], "motor: started"), times_of(worlds[-1], "specimen: broke")
        assert max(starts, default=0) <= max(breaks, default=0) or not starts[1:]


def test_the_creep_trend_outlasts_a_kill(monkeypatch):
    whole, copies = as_killed_at(monkeypatch, [300, 700], load="120 lbf", poll="1 s")
    for folder in copies:
        (warning,) = events(resume(folder), "warning")
        assert warning["time"] == pytest.approx(events(whole, "warning")[0]["time"], abs=40)


def test_a_weight_taken_down_for_the_night_is_no_break(monkeypatch):
    stopped = fatigue({"fault": "guard@20s"}, **SHORT_LIFE)

    def lower_the_weight(world):
        hinge, hang = world.saved_plant.hinge, world.actions["hang"]

        def restart():
            hinge.damage += 1

        def hang_again(load):
            hinge.damage -= 1
            hang(load)

        world.actions |= {"restart": restart, "hang": hang_again}

    watch_worlds(monkeypatch, lower_the_weight)
    assert results(resume(stopped.folder))["cycles"] == 648
