import errno
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import rig
from drivers.bench import Bench
from drivers.clock import VirtualClock
from drivers.driver import Driver
from logs import live
from logs.manifest import Manifest
from logs.store import StoredRun
from logs.writer import RunWriter
from procedures.engine.definition import Procedure
from procedures.engine.execution import execute


class Motor(Driver):
    def __init__(self, clock):
        self.clock, self.active, self.watchdog = clock, False, None
        self.fed, self.deaf, self.fault_at = [], False, float("inf")

    def start(self):
        self.active, self.watchdog = True, 2.0

    def keep_alive(self):
        self.fed.append(self.clock.now())
        if self.clock.now() >= self.fault_at:
            raise rig.SafetyFault("The guard is open.")

    def make_safe(self):
        if self.deaf:
            raise rig.InstrumentError("no reply")
        self.active = False

    def confirm_safe(self):
        self.make_safe()
        self.watchdog = None


@pytest.fixture
def bench():
    clock = VirtualClock()
    return Bench(clock, drivers={"first": Motor(clock), "second": Motor(clock)})


@pytest.fixture
def motor(bench):
    return bench.drivers["first"]


def play(bench, body, *, again=None, yes=False):
    def script(run):
        body(run)

    manifest = Manifest("test", "2026-01-01T00:00:00+00:00")
    with closing(RunWriter(again.folder) if again else RunWriter.create(Path("runs"), manifest)) as writer:
        execute(Procedure(script), {}, bench, writer, lambda folder: None, yes=yes, resumed=bool(again))
    return StoredRun(writer.folder)


def events(stored, kind):
    return [event["text"] for event in stored.table("events").to_pylist() if event["kind"] == kind]


def person(run, *texts):
    """Answer each prompt in turn, through the run's folder."""
    left = list(texts)

    def guard():
        state = live.read_state(run.folder)
        if left and state and state.prompt and state.prompt["number"] == len(texts) - len(left) + 1:
            live.send(run.folder, live.Request("answer", left.pop(0), state.prompt["number"]))

    run.set_poll(0.02)
    return run.watch(guard)


@pytest.mark.parametrize(
    ("error", "status", "exit_status"),
    [
        (None, "done", 0),
        (ZeroDivisionError("oops"), "error", 2),
        (SystemExit(0), "error", 2),
        (KeyboardInterrupt(), "stopped", 130),
        (rig.InstrumentError("no reply"), "fault", 3),
        (OSError(errno.ENOSPC, "No space left on device"), "fault", 3),
    ],
)
def test_every_end_makes_the_bench_safe_and_keeps_the_rows(bench, motor, error, status, exit_status):
    def body(run):
        motor.start()
        run.log("samples", x=1)
        if error:
            raise error

    stored = play(bench, body)
    assert (stored.status, stored.exit_status, stored.manifest.safe) == (status, exit_status, True)
    assert not motor.active
    assert stored.table("samples")["x"].to_pylist() == [1]


def test_an_actuator_that_does_not_answer_leaves_no_other_running(bench, motor):
    def body(run):
        for driver in bench.drivers.values():
            driver.start()
        motor.deaf = True

    stored = play(bench, body)
    assert not bench.drivers["second"].active
    assert (stored.status, stored.verdict, stored.manifest.safe) == ("fault", None, False)
    assert "first is not confirmed safe" in stored.manifest.message


def test_a_script_cannot_catch_a_fault_and_carry_on(bench, motor):
    seen = []

    def body(run):
        motor.start()
        motor.fault_at = 1
        try:
            run.sleep(10)
        except Exception:
            seen.append((run.time, motor.active))

    assert play(bench, body).manifest.message == "The guard is open."
    assert seen == [(pytest.approx(1, abs=0.25), False)]


@pytest.mark.parametrize("period", [0.01, 0.25, 0.26, 1, 7])
def test_time_outs_are_fed_once_a_poll_whatever_the_beat(bench, motor, period):
    beats = []

    def body(run):
        motor.start()
        for _ in run.every(period):
            beats.append(run.time)
            if run.time > 30:
                break

    play(bench, body)
    assert np.diff(beats) == pytest.approx(period)
    assert np.diff(motor.fed).max() <= 0.275 + 1e-9
    assert len(motor.fed) <= 1.1 * beats[-1] / 0.25


@pytest.mark.parametrize(("started", "status"), [(True, "fault"), (False, "done")])
def test_a_gap_in_the_loop_is_a_fault_while_a_time_out_is_armed(bench, motor, started, status):
    def body(run):
        if started:
            motor.start()
        run.sleep(0.01)
        bench.clock.sleep(60)
        run.sleep(1)

    assert play(bench, body).status == status


def test_a_guard_stops_the_bench(bench, motor):
    def body(run):
        def guard():
            if run.time > 3:
                raise rig.SafetyFault("Too hot.")

        motor.start()
        with run.watch(guard):
            run.sleep(100)

    assert play(bench, body).manifest.message == "Too hot."
    assert bench.clock.now() <= 3.25


def test_prompts_are_answered_through_the_folder_while_time_outs_are_fed(bench, motor):
    def body(run):
        motor.start()
        with person(run, "", "2 in", "no"):
            run.ask("Hang the weight.")
            run.result("length", run.ask_value("How long?", "m"), "m")
            run.confirm("Start?")
            run.result("started", True)

    stored = play(bench, body)
    assert stored.status == "stopped"
    assert stored.results == {"length": rig.Quantity(pytest.approx(0.0508), "m")}
    assert len(motor.fed) > 3


def test_yes_answers_only_what_needs_no_hands(bench):
    def body(run):
        with person(run, "ok"):
            run.confirm("Start?")
            run.ask("Hang the weight.")

    assert events(play(bench, body, yes=True), "answer") == ["ok"]


def test_yes_restarts_a_real_bench_after_a_stop_but_never_after_a_fault(bench, motor, monkeypatch):
    def refuse(seconds):
        raise KeyboardInterrupt

    def ends_with(error):
        def body(run):
            run.save_checkpoint(starts=run.checkpoint.get("starts", 0) + 1)
            raise error

        return body

    monkeypatch.setattr(bench.clock, "wait_for_person", refuse)
    stored = play(bench, ends_with(KeyboardInterrupt()))
    stored = play(bench, ends_with(rig.SafetyFault("A gap.")), again=stored, yes=True)
    assert stored.manifest.checkpoint == {"starts": 2}
    for _ in range(2):  # stopping at the question must not clear the latch either
        stored = play(bench, ends_with(AssertionError()), again=stored, yes=True)
        assert (stored.status, stored.manifest.checkpoint) == ("stopped", {"starts": 2})


def test_a_failed_limit_fails_the_run_even_if_it_passes_later(bench):
    def body(run):
        assert not run.check("force", np.float64(5), "N", at_most="1 lbf")
        assert run.check("force", 4, "N", at_least=1, at_most="1 lbf")

    stored = play(bench, body)
    assert (stored.status, stored.verdict, stored.exit_status) == ("done", "fail", 1)


def test_a_result_that_is_not_a_number_fails_its_limit(bench):
    assert play(bench, lambda run: run.check("x", float("nan"), at_most=1)).verdict == "fail"


def test_a_script_s_fit_is_repeated_from_its_table_alone(bench):
    def body(run):
        time = np.linspace(0, 10, 200)
        noise = np.random.default_rng(0).normal(0, 0.01, len(time))
        run.table("step", force="N", other="m").append(
            time=time, force=3 - 3 * np.exp(-time / 2) + noise, other=1
        )
        best, *_ = run.fit("step", "first-order", signal="force", offset="0 N")
        run.result("lag", best.parameters["time_constant"])

    stored = play(bench, body)
    assert stored.results["lag"].value == pytest.approx(2, rel=0.01)
    assert rig.fit(stored.folder / "step.parquet")[0].parameters["time_constant"] == stored.results["lag"]


def test_logging_takes_rows_blocks_and_text(bench):
    def body(run):
        run.log("a", x=0, force=rig.Quantity(2, "N"))
        run.log("a", time=np.array([1.0, 2]), x=[0.5, 1.5], force=3)
        run.log("b", word="[b]", good=True)

    stored = play(bench, body)
    assert stored.table("a").to_pydict() == {"time": [0, 1, 2], "x": [0, 0.5, 1.5], "force": [2, 3, 3]}
    assert stored.table("a").schema.field("force").metadata[b"unit"] == b"N"
    assert stored.table("b").to_pylist() == [{"time": 0, "word": "[b]", "good": True}]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (lambda run: run.table("a", sag="mm"), "Give it in m, not mm"),
        (lambda run: run.result("a", 1, "lbf"), "Give it in N, not lbf"),
        (lambda run: run.log("../a", x=1), "cannot name a table"),
        (lambda run: [run.log("a", x=1), run.log("a", y=1)], "has the columns time, x"),
        (lambda run: run.table("a", n=int).append(n=1.5), "does not suit"),
        (lambda run: run.table("a", n=int).append(n=np.array([1.5])), "does not suit"),
        (lambda run: run.log("a", x=[1, 2], y=[1, 2, 3]), "does not suit"),
        (lambda run: run.check("a", 1), "needs at_least"),
    ],
)
def test_a_script_s_mistakes_are_named(bench, body, message):
    stored = play(bench, body)
    assert stored.status == "error"
    assert message in stored.manifest.message
