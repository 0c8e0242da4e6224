"""Whole runs on faulty wires."""

import itertools
import shutil

import pytest

from tests.procedures.fatigue_runs import watch_worlds
from tests.support import served, wait_for

slow = pytest.mark.slow


def fatigue(cli, *words):
    return cli("run", "hinge-fatigue", "--sim", "--yes", "--json", *words).json


def count(run):
    assert run["status"] == "done", run.get("message")
    return run["results"]["cycles"]["value"]


@pytest.mark.parametrize("seeds", [range(4), pytest.param(range(4, 100), marks=slow)], ids=str)
def test_one_faulty_reply_in_a_hundred_changes_no_count(cli, seeds):
    clean = count(fatigue(cli, "sim.strength=27lbf"))
    assert clean > 1000
    for seed in seeds:
        assert count(fatigue(cli, "sim.strength=27lbf", "sim.link_faults=1%", "--seed", seed)) == clean
    assert count(fatigue(cli, "cycles=300", "sim.link_faults=1%", "--seed", seeds[0])) == 300


@pytest.mark.parametrize("flips", [(4, 0x400), (0x400, 4), (4, 0, 8), (0, 4, 8), (2, 4), (1, 2, 4)], ids=str)
def test_several_corrupt_counts_in_a_row_give_no_false_overspeed_stall_or_reset(cli, monkeypatch, flips):
    """At 5 % faults this happens about once in a million cycles. Here it does in every 23 replies."""
    pattern = itertools.cycle([*flips, *[0] * (23 - len(flips))])

    def spoil(request, reply, timeout):
        if request == b"#020\r":
            reply = b">%08X\r" % (int(reply[1:], 16) ^ next(pattern))
        return [(0.0, reply)]

    watch_worlds(monkeypatch, lambda world: setattr(world.wires["modules"], "spoil", spoil))
    assert count(fatigue(cli, "cycles=300")) == 300


@slow
def test_five_faulty_replies_in_a_hundred_give_no_false_alarm(cli):
    for seed in range(20):
        assert count(fatigue(cli, "cycles=2000", "sim.link_faults=5%", "--seed", seed)) == 2000


@slow
@pytest.mark.timeout(1800)
def test_nor_over_a_replay_of_days(cli):
    clean = count(fatigue(cli, "replay=specimen-2"))
    assert count(fatigue(cli, "replay=specimen-2", "sim.link_faults=1%")) == clean


@pytest.mark.parametrize(
    ("fault", "confirmed"),
    [("unplug:crank.drive", True), ("unplug:crank.io", True), ("unplug:indicator", True), ("mute", False)],
)
def test_with_a_link_gone_for_good_the_run_ends_and_resumes_to_the_same_count(cli, fault, confirmed):
    clean = count(fatigue(cli, "sim.strength=22lbf"))
    # On a line that echoes, the drive's stop comes back whether or not the drive has heard it.
    ended = fatigue(cli, "sim.strength=22lbf", f"sim.fault=echo@10s,{fault}@30s")
    assert (ended["status"], ended["safe"]) == ("fault", confirmed)
    assert ("Cut its power" in ended["message"]) != confirmed
    assert count(cli("resume", "latest", "--yes", "--json").json) == clean


@pytest.mark.parametrize("fault", ["echo", "replug:indicator", "drop", "delay", "split", "corrupt"])
def test_a_run_rides_through(cli, fault):
    assert count(fatigue(cli, "cycles=150", f"sim.fault={fault}@15s")) == 150


@slow
def test_on_real_ports_the_motor_stops_by_itself_and_the_run_resumes_under_the_new_names(cli):
    with served("hinge-fatigue", "sim.fault=replug@15s") as server:
        shutil.copy("bench.toml", "before.toml")
        ended = cli("run", "hinge-fatigue", "cycles=100", "--bench", "before.toml", "--yes", "--json").json
        assert ended["status"] == "fault"
        wait_for(
            lambda: "watchdog tripped" in server.heard() and server.heard().count("plugged in again") == 3
        )
        assert cli("check", "--bench", "before.toml").status == 3
        assert count(cli("resume", "latest", "--bench", "bench.toml", "--yes", "--json").json) == 100


SCOPES = [
    "rigol-ds1000z",
    "rigol-dho",
    "keysight-infiniivision",
    "tektronix",
    "siglent-sds1000x-e",
    "dataq-di2108",
]


@pytest.mark.parametrize(
    ("scope", "seeds"),
    [(SCOPES[0], range(1)), *(pytest.param(scope, range(1, 13), marks=slow) for scope in SCOPES)],
    ids=str,
)
def test_a_release_gives_the_right_answer_or_a_fault(cli, scope, seeds):
    truth, finished = {"inertia": 0.25, "damping": 6.0}, 0
    settings = (
        "sim.inertia=0.25kg*m^2",
        "sim.damping=6N*m*s/rad",
        f"sim.scope={scope}",
        "sim.link_faults=5%",
    )
    for seed in seeds:
        outcome = cli("run", "basket-release", "--sim", "--yes", "--json", "--seed", seed, *settings)
        if outcome.status == 3:
            assert "inertia" not in outcome.json.get("results", {})
            continue
        finished += 1
        for name, value in truth.items():
            found = outcome.json["results"][name]
            assert found["value"] == pytest.approx(value, abs=min(4 * found["uncertainty"], 0.08 * value))
    assert finished >= len(seeds) / 2
