import math
from pathlib import Path

import numpy as np
import pytest

from procedures.fatigue.creep import CreepTrend
from tests.procedures.fatigue_runs import (
    LBF,
    SHORT_LIFE,
    events,
    fatigue,
    results,
    sittings,
    times_of,
    watch_worlds,
)


def test_the_command_runs_to_the_break_and_fails_a_short_life(cli):
    outcome = cli("run", "hinge-fatigue", "--sim", "load=150lbf", "specimen=A [1]", "--json")
    found = {name: quantity["value"] for name, quantity in outcome.json["results"].items()}
    assert (outcome.status, outcome.json["verdict"]) == (1, "fail")
    assert (type(found["cycles"]), found["cycles"], found["broke"], found["margin"]) == (
        int,
        648,
        True,
        0.324,
    )
    assert found["running_time"] == pytest.approx(648 / 250 * 60, abs=4)
    assert set(outcome.json["tables"]) == {"samples", "sittings", "events"}


@pytest.mark.parametrize(
    ("load", "strength", "exponent"), [(150, 57.7290123, 8), (120, 45, 8), (200, 20, 3.1)]
)
def test_it_breaks_where_the_law_says(load, strength, exponent):
    run = fatigue(
        {"strength": f"{strength} lbf", "basquin_exponent": exponent}, load=f"{load} lbf", poll="1 s"
    )
    assert results(run)["cycles"] == math.ceil(1e6 * (strength / load) ** exponent)
    last = run.table("samples").to_pylist()[-1]
    assert (last["cycles"], last["weight_held"]) == (results(run)["cycles"], False)
    assert np.all(np.diff(run.table("samples")["cycles"]) >= 0)


def test_without_the_second_counter_the_break_has_bounds_that_leave_out_the_coast():
    found = results(fatigue({"loaded_count": False}, **SHORT_LIFE, poll="1 s"))
    assert 643 <= found["cycles_at_least"] <= 648 <= found["cycles_at_most"] <= 653
    assert found["cycles_at_least"] <= found["cycles"] <= found["cycles_at_most"]


@pytest.mark.parametrize("poll", ["0.25 s", "1 s"])
@pytest.mark.parametrize(("cycles", "speed"), [(1, 250), (7, 250), (150, 250), (333, 550), (12, 15)])
def test_it_stops_on_the_target(monkeypatch, cycles, speed, poll):
    worlds = watch_worlds(monkeypatch)
    run = fatigue(cycles=cycles, speed=f"{speed} rpm", poll=poll, required_cycles=cycles)
    assert (run.verdict, results(run)["cycles"], results(run)["broke"]) == ("pass", cycles, False)
    assert worlds[0].saved_plant.hinge.cycles == cycles


def test_the_drive_is_trimmed_until_the_counter_shows_the_speed():
    samples = fatigue({"slip": 0.15}, cycles=1500, poll="1 s").table("samples").to_pylist()
    first, last = samples[100], samples[300]
    assert (last["cycles"] - first["cycles"]) / (last["time"] - first["time"]) * 60 == pytest.approx(
        250, abs=1
    )


def test_loads_change_at_a_standstill_and_are_neither_a_break_nor_creep(monkeypatch):
    changes = []

    def prepare(world):
        bench, hang = world.saved_plant, world.actions["hang"]
        world.actions["hang"] = lambda load: (
            changes.append((bench.crank.speed, bench.io.relays)) or hang(load)
        )

    watch_worlds(monkeypatch, prepare)
    Path("plan.csv").write_text("load (lbf),minutes,cycles\n10,2,\n10,,100\n70,1,300\n5,,400\n")
    run = fatigue(
        {"axial_stiffness": "200 lbf/in", "enable": "sto"}, schedule="plan.csv", required_cycles=1, poll="1 s"
    )
    assert sittings(run) == [(10, 500), (10, 100), (70, 300), (5, 400)]
    assert changes == [(0, 0), (0, 0)]
    assert (run.status, results(run)["broke"], run.manifest.warnings) == ("done", False, [])


def test_a_last_sitting_without_a_length_goes_on_to_the_break():
    Path("plan.csv").write_text("Load [N];Cycles\n100,5;50\n667,233;\n")
    assert sittings(fatigue(schedule="plan.csv")) == [(23, 50), (150, 648)]


def test_the_warning_comes_at_about_four_fifths_of_the_life():
    run = fatigue(load="120 lbf", poll="1 s")
    (warning,) = events(run, "warning")
    assert "creep trend" in warning["text"]
    assert 0.78 < warning["time"] / results(run)["running_time"] < 0.86


def test_creep_alone_never_leaves_the_trend():
    trend, counts = CreepTrend(), np.arange(0, 1_000_000, 10)
    sags = 0.002 * (1 + 0.15 * np.log10(1 + counts / 1000)) + np.random.default_rng(0).normal(
        0, 1.3e-5, len(counts)
    )
    assert (
        max(abs(trend.departure(n, sag)) for n, sag in zip(counts.tolist(), sags.tolist(), strict=True))
        < 1e-4
    )


@pytest.mark.parametrize("seed", range(3))
def test_faulty_replies_change_nothing(monkeypatch, seed):
    worlds = watch_worlds(monkeypatch)
    run = fatigue({"link_faults": "3 %"}, seed, **SHORT_LIFE)
    assert (run.status, sittings(run), len(times_of(worlds[0], "motor: started"))) == (
        "done",
        [(150, 648)],
        1,
    )


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        ("load,minutes\n60,5\n", [], "load has no unit"),
        ("load (lbf),days\n60,5\n", [], "minutes or cycles"),
        ("load (lbf),cycles\n60,5\n-1,5\n", [], "line 3: the load must be above 0"),
        ("load (lbf),cycles\n60,28.75\n", [], "not a whole number"),
        ("load (lbf),cycles\n60,\n70,5\n", [], "Only the last sitting"),
        ("load (lbf),cycles\n60,0\n", [], "must last from 1"),
        ("load (lbf),cycles\n600,5\n", [], "above max_load"),
        ("day,load (lbf),cycles\nMon,10,5\nTue,20,5\nTotal,30,10\n", [], "line 4: this looks like a total"),
        ("load (lbf),cycles\n60,5\n", ["replay=specimen-1"], "only one"),
        ("load (lbf),cycles\n60,5\n", ["poll=2s"], "at most 1 s"),
    ],
)
def test_a_bad_plan_is_refused_before_there_is_a_run(cli, text, words, message):
    Path("plan.csv").write_text(text)
    outcome = cli("run", "hinge-fatigue", "--sim", "schedule=plan.csv", *words)
    assert (outcome.status, message in outcome.err, Path("runs").exists()) == (2, True, False), outcome.err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("replay", "faults", "stages"),
    [
        ("specimen-1", "0 %", {10: 558_750, 30: 200_500, 70: 213_750}),
        ("specimen-2", "1 %", {60: 988_750}),
    ],
)
def test_the_replays_break_as_published(replay, faults, stages):
    run = fatigue({"link_faults": faults}, replay=replay, poll="1 s")
    assert (run.verdict, results(run)["cycles"], results(run)["broke"]) == (
        "pass",
        sum(stages.values()),
        True,
    )
    assert {load: sum(n for at, n in sittings(run) if at == load) for load in stages} == stages
    assert len(events(run, "warning")) == 1
    assert run.table("samples")["load"][-1].as_py() == pytest.approx(max(stages) * LBF)
