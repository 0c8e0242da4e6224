"""Limits, pauses and prompts, judged by what the simulated plant did."""

import math

import numpy as np
import pytest

import rig
from drivers.clock import VirtualClock
from logs.live import Request
from procedures.engine.controls import RunControls
from tests.procedures.experiment_runs import experiment
from tests.procedures.fatigue_runs import events, watch_worlds


def is_at_rest(world):
    found = world.emulators
    return (
        ("motor" not in found or abs(found["motor"].shaft.speed) < 1e-3)
        and not any(found[name].relays for name in ("clutch", "catch") if name in found)
        and ("supply" not in found or not found["supply"].power)
    )


def assert_stopped(run, world, cause):
    assert (run.status, run.exit_status, run.manifest.safe) == ("fault", 3, True), run.manifest.message
    assert cause in run.manifest.message
    assert is_at_rest(world)


@pytest.mark.parametrize(
    ("name", "sim", "values", "cause"),
    [
        ("linkage-sweep", {"fault": "snag@2s"}, {}, "The force reached"),
        ("linkage-sweep", {"fault": "jam@2s"}, {}, "jam"),
        ("coning-calibration", {"fault": "snag@2s"}, {}, "The force reached"),
        ("array-deployment", {"fault": "snag@1s"}, {}, "The force reached"),
        ("array-deployment", {"fault": "estop@1s"}, {}, "emergency stop"),
        ("load-deflection", {"blade_thickness": "0.07 in"}, {}, "The force reached"),
        ("basket-agitation", {"fault": "stuck-cam@5s"}, {}, "The angle reached"),
        ("basket-agitation", {}, {"max_force": "300 N"}, "The force reached"),
        (
            "ring-down",
            {"setting_error": "1 mm"},
            {"max_travel": "20.001 mm", "seed": 1},
            "The deflection reached",
        ),
        ("heater-step", {"fault": "open-thermocouple@40s"}, {}, "is open"),
    ],
)
def test_a_limit_ends_in_the_safe_state(monkeypatch, name, sim, values, cause):
    worlds = watch_worlds(monkeypatch)
    assert_stopped(experiment(name, sim, **values), worlds[-1], cause)


def test_the_cut_out_acts_within_a_second_however_slowly_the_script_reads(monkeypatch):
    worlds = watch_worlds(monkeypatch)
    run = experiment("heater-step", power="5 W", cut_out="305 K")
    assert_stopped(run, worlds[-1], "The temperature reached 305.")
    assert 304 < max(run.table("temperatures")["temperature_3"].to_pylist()) <= 305


def test_a_heater_is_never_on_without_the_supplys_timer(monkeypatch):
    seen = []

    def look(world):
        output = world.emulators["supply"].outputs[1]
        world.alarm(lambda: seen.append((output.on, output.timed, output.step[2])), 50)

    watch_worlds(monkeypatch, look)
    experiment("heater-step", duration="1 min")
    assert seen == [(True, True, 70)]


@pytest.mark.parametrize("step", ["5 deg", "10 deg"])
def test_a_rod_that_is_too_long_stops_the_sweep_short_of_its_lock_up(monkeypatch, step):
    worlds = watch_worlds(monkeypatch)
    run = experiment("linkage-sweep", {"coupler_length": "6.5 in"}, step=step)
    assert_stopped(run, worlds[-1], "nearing a lock-up")
    assert 90 < math.degrees(worlds[-1].emulators["motor"].shaft.angle) < 111  # it locks at 116.1
    assert not worlds[-1].heard


def test_a_design_that_locks_up_is_refused_before_anything_moves(monkeypatch):
    worlds = watch_worlds(monkeypatch)
    run = experiment("linkage-sweep", {"coupler_length": "6.5 in"}, coupler_length="6.5 in")
    assert (run.exit_status, worlds[-1].emulators["motor"].shaft.angle) == (2, 0)
    assert "nears a lock-up at" in run.manifest.message
    short = experiment("linkage-sweep", {"coupler_length": "6.5 in"}, coupler_length="6.5 in", stop="80 deg")
    assert short.verdict == "pass"


def test_a_profile_that_passes_the_travel_limit_is_stopped_even_if_the_script_carries_on(monkeypatch):
    worlds = watch_worlds(monkeypatch)

    @rig.procedure
    def too_far(run: rig.Run, motor: rig.ServoMotor):
        with rig.Stage(run, motor, 1.0, (-0.1, 0.5)) as stage:
            with pytest.raises(rig.InputError, match="limit on travel"):
                stage.move_to(0.6)
            with pytest.raises(rig.SafetyFault):
                stage.follow([0, 1, 3], [0, 1, 1])
            run.sleep(2)

    assert_stopped(experiment(too_far, {"bench": "linkage-sweep"}), worlds[-1], "The travel reached")
    assert 0.5 < worlds[-1].emulators["motor"].shaft.angle < 0.55


def test_limits_are_watched_during_a_prompt(monkeypatch):
    monkeypatch.setattr(VirtualClock, "wait_for_person", VirtualClock.sleep)
    worlds = watch_worlds(monkeypatch)

    @rig.procedure
    def unattended(run: rig.Run, supply: rig.PowerSupply, thermometer: rig.Thermometer):
        with rig.Heater(run, supply, thermometer, 24, cut_out=298).on(5, 600):
            run.ask("Nobody answers this.")

    assert_stopped(
        experiment(unattended, {"bench": "heater-step", "ask": True}), worlds[-1], "temperature reached"
    )
    assert worlds[-1].time < 30


@pytest.mark.parametrize(
    ("name", "at"),
    [
        ("linkage-sweep", 3.1),
        ("coning-calibration", 0.8),
        ("load-deflection", 2),
        ("array-deployment", 1.5),
        ("basket-agitation", 5),
        ("ring-down", 3),
        ("heater-step", 300),
    ],
)
def test_a_pause_brings_the_bench_to_rest_and_the_run_still_passes(monkeypatch, name, at):
    def wait(clock, seconds):
        clock.sleep(seconds)
        worlds[-1].advance()  # a bench at rest sends nothing, so nothing else would ring the alarm

    monkeypatch.setattr(VirtualClock, "wait_for_person", wait)
    all_controls, enter, rests = [], RunControls.__enter__, []
    monkeypatch.setattr(RunControls, "__enter__", lambda self: all_controls.append(self) or enter(self))

    def operate(world):
        def carry_on():
            rests.append((is_at_rest(world), all_controls[0].state.activity))
            all_controls[0].requests.append(Request("continue"))

        world.alarm(lambda: all_controls[0].requests.append(Request("pause")), at)
        world.alarm(carry_on, at + 7)

    worlds = watch_worlds(monkeypatch, operate)
    run = experiment(name)
    assert rests == [(True, "paused")]
    assert [event["text"] for event in events(run, "pause")] == ["Paused.", "Continued."]
    assert run.verdict == "pass", run.manifest.message


def test_a_sweep_comes_to_each_point_from_the_side_that_it_logs():
    sweep = experiment("coning-calibration").table("sweep")
    angle, direction = (sweep[name].to_numpy() for name in ("blade_angle", "direction"))
    assert np.array_equal(np.sign(np.diff(angle)), direction[1:])
    assert np.degrees(angle) == pytest.approx([*range(10, 85, 5), *range(85, 0, -5)], abs=0.25)
