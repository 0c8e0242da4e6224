"""Limits are watched, or the bench stops, whatever a script does."""

import pickle
import threading
import time
from contextlib import suppress
from itertools import pairwise

import pytest

import rig
from drivers.bench import Bench
from drivers.clock import DriverClock, RealClock
from rig.bench.simulation import Simulation
from tests.procedures.test_engine import Motor, play
from tests.procedures.test_engine import bench as bench
from tests.procedures.test_engine import motor as motor
from tests.procedures.test_engine_mishaps import in_threads
from tests.support import served, wait_for


def pushing(wait):
    @rig.procedure(sim_bench="load-deflection")
    def push(run: rig.Run, motor: rig.ServoMotor, gauge: rig.ForceGauge):
        run.on_end(lambda: run.result("force", gauge.read(), "N"))
        with run.watch(rig.Limit("force", gauge.read, "N", -20, 20)):
            motor.set_speed(0.2)
            wait(run, motor)

    return push


def polls(run, motor, pause=0.0):
    while motor.position() < 1.2:
        time.sleep(pause)


def polls_in_a_thread(run, motor, pause=0.0):
    def poll():
        with suppress(rig.SafetyFault):
            polls(run, motor, pause)

    in_threads(1, poll)


def assert_stopped_near_the_limit():
    run = rig.open_run()
    assert (run.status, run.verdict, run.manifest.safe) == ("fault", None, True)
    assert run.results["force"].value < 50  # it rises 25 N a second, and unwatched it ends at 149 N


@pytest.mark.parametrize("wait", [polls, polls_in_a_thread])
def test_a_script_that_polls_does_not_get_past_a_limit(wait):
    with pytest.raises(rig.SafetyFault, match="force reached"):
        rig.run(pushing(wait), sim=True)
    assert_stopped_near_the_limit()


@pytest.mark.parametrize(
    "wait",
    [
        lambda run, motor: polls(run, motor, 0.1),
        pytest.param(lambda run, motor: polls(run, motor, 0.9), marks=pytest.mark.slow),
        pytest.param(lambda run, motor: polls_in_a_thread(run, motor, 0.1), marks=pytest.mark.slow),
        pytest.param(lambda run, motor: time.sleep(600), marks=pytest.mark.slow),
    ],
    ids=["short sleeps", "long sleeps", "a thread", "one sleep"],
)
def test_nor_does_it_on_a_served_bench(wait):
    with served("load-deflection"), pytest.raises(rig.SafetyFault, match=r"force reached|stood still"):
        rig.run(pushing(wait), bench="bench.toml")
    assert_stopped_near_the_limit()


def test_a_limit_that_is_passed_just_before_its_block_ends_is_a_fault(bench):
    def body(run):
        force = 0
        with run.watch(rig.Limit("force", lambda: force, "N", -20, 20)):
            force = 21

    assert "force reached 21" in play(bench, body).manifest.message


@pytest.mark.parametrize("active", [True, False])
def test_while_the_script_sleeps_another_thread_calls_the_guards_if_anything_is_on(active):
    clock, threads = RealClock(), set()
    motor = Motor(clock)

    def body(run):
        if active:
            motor.start()
        with run.watch(lambda: threads.add(threading.get_ident())):
            wait_for(lambda: len(threads) > 1 or len(motor.fed) > 3)

    assert play(Bench(clock, drivers={"motor": motor}), body).status == "done"
    assert len(threads) == 1 + active


def test_a_long_call_that_keeps_a_limit_from_being_checked_stops_the_bench():
    bench = Simulation("load-deflection").spec_and_bench()[1]
    motor, gauge, link = bench.drivers["motor"], bench.drivers["gauge"], bench.links["gauge"]
    gauge.settle = lambda: link.pause(60)
    bench.connect()

    def body(run):
        with run.watch(gauge.read):
            motor.set_speed(0.2)
            gauge.settle()

    assert "because gauge.settle kept gauge.read waiting" in play(bench, body).manifest.message
    assert motor.position() < 0.2 * 2.5


class SlowMotor(Motor):
    def __init__(self, clock):
        super().__init__(clock)
        self.entered, self.may_go_on, self.stops = threading.Event(), threading.Event(), 0

    def start_late(self):
        self.entered.set()
        self.may_go_on.wait(60)
        self.active = True

    def shake(self):
        self.active = True
        self.entered.set()
        self.clock.sleep(600)

    def make_safe(self):
        self.stops += self.entered.is_set()
        super().make_safe()


def slow_bench():
    clock = DriverClock(RealClock())
    motor = SlowMotor(clock)
    return Bench(RealClock(), drivers={"motor": motor}, driver_clocks={"motor": clock}), motor


def left_in_a_thread(motor, name):
    def call():
        with suppress(rig.SafetyFault):
            getattr(motor, name)()

    (thread := threading.Thread(target=call)).start()
    motor.entered.wait(60)
    return thread


def test_the_end_of_the_script_cuts_another_thread_s_long_command_short():
    bench, motor = slow_bench()
    stored = play(bench, lambda run: left_in_a_thread(motor, "shake"))
    assert (stored.status, motor.active) == ("done", False)


@pytest.mark.slow
@pytest.mark.parametrize("returns", [True, False])
def test_a_command_that_the_stop_overtakes_is_stopped_again_or_named(returns):
    (bench, motor), threads = slow_bench(), []
    if returns:
        threading.Thread(target=lambda: wait_for(lambda: motor.stops) and motor.may_go_on.set()).start()
    manifest = play(bench, lambda run: threads.append(left_in_a_thread(motor, "start_late"))).manifest
    motor.may_go_on.set()
    threads[0].join()
    assert (manifest.safe, "motor.start_late has not returned" in manifest.message) == (returns, not returns)
    assert not motor.active


def test_a_stop_that_fails_is_sent_again_before_the_script_has_unwound():
    motor, seen = Motor(RealClock()), []

    def body(run):
        motor.start()
        motor.deaf, motor.fault_at = True, 0
        try:
            run.sleep(60)
        finally:
            motor.deaf = False
            seen.append(wait_for(lambda: not motor.active, 20))

    assert (play(Bench(motor.clock, drivers={"motor": motor}), body).status, seen) == ("fault", [True])


def test_a_driver_s_own_thread_may_use_its_methods_at_any_time(bench):
    class Threaded(Motor):
        def ask(self):
            return 7

        def _poll(self):
            self.answer = self.ask()

        def confirm_safe(self):
            self.answer = None
            in_threads(1, self._poll)

    motor = bench.drivers["first"] = Threaded(bench.clock)
    assert (play(bench, lambda run: None).status, motor.answer) == ("done", 7)


def test_guards_are_called_while_another_instrument_is_slow_to_answer():
    bench, checked = Simulation("load-deflection").spec_and_bench()[1], []
    motor, gauge, link = bench.drivers["motor"], bench.drivers["gauge"], bench.links["gauge"]
    gauge.settle = lambda: link.pause(5)
    bench.connect()

    def body(run):
        with run.watch(gauge.read), run.watch(lambda: checked.append((run.time, motor.position()))):
            gauge.settle()

    assert play(bench, body).status == "done"
    assert max(b[0] - a[0] for a, b in pairwise(checked)) < 0.5


@pytest.mark.parametrize(("seconds", "message"), [(1, "guard is open"), (3, "stood still")])
def test_what_tripped_during_a_last_sleep_is_a_fault(bench, motor, seconds, message):
    def body(run):
        motor.start()
        motor.fault_at = 0.5
        bench.clock.sleep(seconds)

    stored = play(bench, body)
    assert (stored.status, message in stored.manifest.message) == ("fault", True)


def test_a_slow_disk_is_no_stall(bench, motor, monkeypatch):
    def body(run):
        motor.start()
        with monkeypatch.context() as patch:
            patch.setattr(run._writer, "save", lambda: bench.clock.sleep(1.9))
            run.save_checkpoint(rows=1)

    assert play(bench, body).status == "done"


@pytest.mark.parametrize("where", ["finally", "thread", "on_end", "afterwards"])
def test_after_a_stop_only_stops_and_readings_get_through(where):
    bench, outcomes = Simulation("load-deflection").spec_and_bench()[1], []
    motor = bench.drivers["motor"]
    bench.connect()

    def try_commands():
        for speed in (0.5, 0):
            try:
                motor.set_speed(speed)
                outcomes.append(f"{speed} sent")
            except rig.SafetyFault:
                outcomes.append(f"{speed} refused")

    def body(run):
        if where == "on_end":
            run.on_end(try_commands)
        motor.set_speed(0.2)
        try:
            with run.watch(rig.Limit("travel", motor.position, "rad", high=0.1)):
                run.sleep(10)
        finally:
            run.result("position", motor.position(), "rad")
            if where in ("finally", "thread"):
                try_commands() if where == "finally" else in_threads(1, try_commands)

    stored = play(bench, body)
    if where == "afterwards":
        try_commands()
    else:
        assert "motor.set_speed was refused" in stored.manifest.warnings[0]
    assert (outcomes, motor.speed()) == (["0.5 refused", "0 sent"], 0)
    assert "travel reached" in stored.manifest.message
    assert stored.results["position"].value > 0.1


def test_a_method_or_property_that_no_role_declares_counts_as_a_command(bench):
    class Special(Motor):
        def _set_rate(self, rate):
            self.active = True

        rate = property(lambda self: 3, _set_rate)

    motor = bench.drivers["first"] = Special(bench.clock)
    play(bench, lambda run: None)
    for command in (motor.start, lambda: setattr(motor, "rate", 1)):
        with pytest.raises(rig.SafetyFault, match="refused"):
            command()
    assert (motor.rate, motor.active, isinstance(motor, Special)) == (3, False, True)


def test_on_end_may_call_such_a_method_and_the_bench_is_made_safe_again(bench, motor):
    stored = play(bench, lambda run: run.on_end(motor.start))
    assert (stored.status, stored.manifest.warnings, motor.active) == ("done", [], False)


class Slip(Exception):
    def __init__(self, what, where):
        super().__init__(f"{what} at {where}")
        self.where = where


@pytest.mark.parametrize(
    ("raised", "released"),
    [
        (ZeroDivisionError("division by zero"), rig.InputError),
        (FileNotFoundError(2, "No such file", "plan.csv"), rig.InputError),
        (UnicodeDecodeError("utf-8", b"\xff", 0, 1, "invalid"), rig.InputError),
        (Slip("odd", 3), rig.InputError),
        (rig.InputError("Too long."), rig.InputError),
        (rig.SafetyFault("The guard is open."), rig.InstrumentError),
        (rig.BadReply("garbled"), rig.InstrumentError),
    ],
    ids=lambda each: getattr(each, "__name__", type(each).__name__),
)
def test_python_gets_the_precise_error_and_the_released_handler_still_catches_it(raised, released):
    @rig.procedure(sim_bench="ring-down")
    def fails(run: rig.Run):
        raise raised

    with pytest.raises(released) as caught:
        rig.run(fails, sim=True)
    error = caught.value
    assert (isinstance(error, type(raised)), error.__cause__) == (True, raised)
    assert str(error).startswith(rig.open_run().manifest.message)
    for name in ("errno", "filename", "where"):
        assert getattr(error, name, None) == getattr(raised, name, None)
    assert isinstance(pickle.loads(pickle.dumps(error)), released)


def test_an_open_guard_is_a_safety_fault():
    with pytest.raises(rig.SafetyFault, match="guard is open"):
        rig.run("hinge-fatigue", sim={"fault": "guard@20s"})


def test_a_stop_that_a_command_is_the_first_to_hear_of_is_no_fault(bench, motor):
    def body(run):
        run._dialogue._controls.stop_reason = "Stopped by the operator."
        try:
            motor.start()
        finally:
            try:
                motor.start()
            except rig.SafetyFault:
                run.sleep(1)

    assert (play(bench, body).status, motor.active) == ("stopped", False)
