"""The crank on parts that are none of ours, and on a drive that was left badly. The plant is the judge."""

import math
import re

import pytest

import rig
from drivers.registry import driver_class
from drivers.sim.emulators.roboclaw import RoboClawEmulator
from drivers.sim.plants.shaft import Shaft
from tests.procedures.fatigue_runs import SHORT_LIFE, events, fatigue, results, resume, times_of, watch_worlds


class Bare:
    """What the parts below are wired to. They have only the members that cannot be derived."""

    bench = world = None

    @classmethod
    def now(cls):
        cls.world.clock.sleep(0.005)
        cls.world.advance()
        return cls.bench


class Motor(rig.Driver):
    def set_speed(self, speed):
        bench = Bare.now()
        bench.crank.ramp_up = bench.crank.ramp_down = 30
        bench.crank.powered |= bool(speed) and bench.drive.enabled
        bench.crank.demand = speed / math.tau / bench.crank.turns_per_cycle * bench.crank.powered
        if not speed:
            Bare.world.announce("told to stop")

    def speed(self):
        return Bare.now().crank.speed * math.tau


class Counter(rig.Driver):
    def start_counting(self):
        counter = Bare.now().counter
        counter.filtering, counter.shortest = True, {"H": 5000, "L": 5000}

    def count(self, channel):
        counts = Bare.now().counter.counts
        Bare.world.save_state()
        return counts[channel]


class Relay(rig.Driver):
    def __init__(self):
        self.inputs = [False] * 8

    def set(self, on):
        bench = Bare.now()
        bench.drive.enabled = on
        if not on:
            bench.crank.cut_power()
            Bare.world.announce("told to stop")

    def is_on(self):
        return Bare.now().drive.enabled

    def read_contacts(self):
        bench = Bare.now()
        self.inputs[5:] = bench.guard_closed, bench.estop_released, not bench.hinge.broken
        return bench.drive.enabled, self.inputs


class SlowWatchdog(Motor):
    watchdog = 10.0


PARTS = {"motor": Motor, "counter": Counter, "relay": Relay, "slow-watchdog": SlowWatchdog}


@pytest.fixture
def crank():
    """The crank's section of the bench file."""
    parts = {"drive": {"driver": "motor"}, "counter": {"driver": "counter"}, "io": {"driver": "relay"}}
    return {"driver": "fatigue-crank", "guard_input": 6, "estop_input": 7, "weight_input": 8, **parts}


@pytest.fixture
def worlds(monkeypatch, crank):
    def refit(world):
        Bare.world, Bare.bench, world.sections["crank"] = world, world.saved_plant, crank

    monkeypatch.setattr("rig.bench.spec.driver_class", lambda name: PARTS.get(name) or driver_class(name))
    return watch_worlds(monkeypatch, refit)


def test_foreign_parts_run_to_the_break_and_count_it_exactly(worlds):
    run = fatigue(**SHORT_LIFE)
    assert (run.status, results(run)["cycles"], results(run)["broke"]) == ("done", 648, True)
    assert (run.manifest.safe, Bare.bench.crank.speed, Bare.bench.drive.enabled) == (True, 0, False)


@pytest.mark.parametrize("cycles", [1, 7, 150])
def test_foreign_parts_stop_on_the_target(worlds, cycles):
    assert results(fatigue(cycles=cycles))["cycles"] == Bare.bench.hinge.cycles == cycles


@pytest.mark.parametrize(
    ("fault", "deadline", "words"),
    [
        ("guard", 0.5, "guard is open"),
        ("estop", 0.5, "emergency stop"),
        ("stall", 3, "Stall"),
        ("overspeed", 3, "Overspeed"),
    ],
)
def test_foreign_parts_stop_in_time_and_resume_without_losing_a_cycle(worlds, fault, deadline, words):
    run = fatigue({"fault": f"{fault}@12.2"}, cycles=100)
    (began,) = times_of(Bare.world, f"fault: {fault}")
    assert min(time for time in times_of(Bare.world, "told to stop") if time >= began) - began <= deadline
    assert words in events(run, "fault")[0]["text"]
    assert (run.manifest.safe, Bare.bench.crank.speed, Bare.bench.drive.enabled) == (True, 0, False)
    assert results(resume(run.folder))["cycles"] == Bare.bench.hinge.cycles == 100


def test_an_input_that_the_module_lacks_is_named(worlds, crank):
    crank["weight_input"] = 9
    assert "has 8 inputs" in fatigue(cycles=5).manifest.message
    assert not times_of(Bare.world, "motor: started")


def test_a_time_out_longer_than_the_bench_file_says_is_refused(worlds, crank):
    crank["drive"]["driver"] = "slow-watchdog"
    assert "time-out is 10 s" in fatigue(cycles=5).manifest.message
    assert Bare.bench.hinge.cycles == 0
    crank["drive_timeout"] = "10 s"
    assert results(fatigue(cycles=5))["cycles"] == 5


def test_a_part_that_lacks_a_member_is_refused_by_its_name(worlds, crank):
    crank["counter"]["driver"] = "motor"
    with pytest.raises(rig.InputError, match=r"crank.counter.*TurnCounter.*start_counting"):
        fatigue(cycles=5)


def test_a_roboclaw_can_be_the_drive(monkeypatch):
    def refit(world):
        plant = world.saved_plant.crank
        claw = RoboClawEmulator(world, Shaft(top_speed=40), 1000)
        del world.sections["crank"]["drive"]
        world.install("crank.drive", "roboclaw", claw, "claw", counts_per_turn=1000, max_speed="250 rpm")
        world.plants[:] = [claw.shaft, Cam(claw.shaft, plant.on_turn)]

    worlds = watch_worlds(monkeypatch, refit)
    run = fatigue(cycles=100)
    assert (run.status, results(run)["cycles"], worlds[-1].saved_plant.hinge.cycles) == ("done", 100, 100)
    assert worlds[-1].plants[0].speed == 0


class Cam:
    def __init__(self, shaft, on_turn):
        self.shaft, self.on_turn, self.turns = shaft, on_turn, 0

    def advance(self, time):
        while self.turns + 0.5 < self.shaft.angle / math.tau:
            self.turns += 1
            self.on_turn()


@pytest.mark.parametrize(
    "left",
    [{0x012D: 1, 0x010C: 20, 0x010D: 100}, {0x011C: 2000, 0x011D: 500}, {0x010A: 2500}],
    ids=["tenths", "a skip band on the way down", "no room for the trim"],
)
def test_it_stops_on_the_target_whatever_was_left_on_the_drive(monkeypatch, left):
    worlds = watch_worlds(monkeypatch, lambda world: world.saved_plant.drive.registers.update(left))
    run = fatigue(cycles=150)
    assert (run.status, results(run)["cycles"], worlds[-1].saved_plant.hinge.cycles) == ("done", 150, 150)
    assert "speeds" in run.manifest.settings["crank.drive"]


@pytest.mark.parametrize(
    ("left", "words"),
    [({0x010B: 1000}, "exact count.*cannot give 24 rpm"), ({0x010A: 1000}, "cannot give 250 rpm")],
)
def test_limits_that_would_falsify_the_run_prevent_its_start(monkeypatch, left, words):
    worlds = watch_worlds(monkeypatch, lambda world: world.saved_plant.drive.registers.update(left))
    assert re.search(words, fatigue(cycles=150).manifest.message)
    assert not times_of(worlds[-1], "motor: started")
