"""The simulated bench knows its own settings and what the operator is asked to do, and nothing else."""

import json

import pytest

import rig
from drivers.clock import VirtualClock
from rig.bench.simulation import Simulation
from tests.procedures.experiment_runs import experiment
from tests.procedures.fatigue_runs import fatigue, results, resume

STREAM = {"scope": "dataq-di2108"}
# The cycle on which each published specimen breaks under 150 lbf.
SPECIMEN_1, SPECIMEN_2 = 482, 648


def test_a_wrong_lead_fails_and_the_run_shows_the_true_one():
    wrong = experiment("load-deflection", lead="8 mm", steps=3)
    assert (wrong.verdict, wrong.manifest.limits["lead"]["passed"]) == ("fail", False)
    assert wrong.results["lead"].value == pytest.approx(0.004, rel=0.02)
    assert experiment("load-deflection", {"lead": "8 mm"}, lead="8 mm", steps=3).verdict == "pass"


@pytest.mark.parametrize(
    ("name", "sim", "values"),
    [
        ("load-deflection", {"specimen": "mirror-flexure"}, {"specimen": "scissor-stiffness"}),
        ("linkage-sweep", {"linkage": "skew-four-bar"}, {"linkage": "crank-rocker"}),
    ],
)
def test_another_specimen_than_the_one_asked_for_does_not_pass(name, sim, values):
    assert experiment(name, sim, **values).verdict != "pass"


@pytest.mark.slow
def test_thermocouples_must_be_where_the_run_is_told_that_they_are():
    assert experiment("heater-step", positions="0, 0.5, 0.6").verdict == "fail"
    assert experiment("heater-step", {"positions": "0.2, 1"}, positions="0.2, 1").verdict == "pass"


def test_the_bench_has_its_own_number_of_thermocouples():
    assert "has 3 channels" in experiment("heater-step", positions="0, 1").manifest.message


def test_the_stated_uncertainty_of_the_torque_does_not_move_the_weight():
    usual, wide = (
        experiment("basket-release", STREAM, calibration_step="45 deg", torque_uncertainty=share)
        for share in ("0.5 %", "20 %")
    )
    assert wide.table("capture")["angle"] == usual.table("capture")["angle"]


@pytest.mark.parametrize("bench", ["basket-release", "basket-agitation"])
def test_the_parameters_of_a_script_do_not_reach_the_bench(bench):
    """Only a prompt hangs a weight or changes the basket."""

    @rig.procedure
    def swing(
        run: rig.Run, relay: rig.Switch, transducer: rig.Sensor, torque: float = 7.0, release: str = ""
    ):
        if bench == "basket-release":
            run.ask("Set the catch.", "set_catch")
        relay.set(True)
        run.sleep(0.5)
        run.result("reading", transducer.read())

    @rig.procedure
    def drive(
        run: rig.Run, motor: rig.MotorController, clutch: rig.Switch, transducer: rig.Sensor, release=""
    ):
        motor.set_speed(50)
        swing.script(run, clutch, transducer)

    script, sim, other = {
        "basket-release": (swing, STREAM, {"torque": 1.0}),
        "basket-agitation": (drive, {}, {"release": "latest"}),
    }[bench]
    first, second = (rig.run(script, values, sim=sim | {"bench": bench}) for values in ({}, other))
    assert first.results == second.results


def test_a_specimen_that_the_bench_lacks_is_refused():
    @rig.procedure(sim_bench="load-deflection")
    def mount(run: rig.Run):
        run.ask("Mount the spring.", "mount", specimen="spring")

    with pytest.raises(rig.InputError, match="Unknown simulated specimen 'spring'"):
        rig.run(mount, sim=True)


@pytest.fixture
def short_replay(monkeypatch):
    monkeypatch.setattr("procedures.fatigue.plan._PUBLISHED", {"specimen-1": [(150, SPECIMEN_1)]})
    return {"replay": "specimen-1", "poll": "1 s"}


def test_a_replay_on_the_other_specimen_breaks_at_another_count(short_replay):
    assert results(fatigue({"replay": "specimen-2"}, **short_replay))["cycles"] == SPECIMEN_2


@pytest.mark.parametrize("first_release", [False, True])
def test_the_specimen_that_was_mounted_is_still_there_on_a_resume(short_replay, first_release):
    folder = fatigue({"fault": "guard@20s"}, **short_replay).folder
    if first_release:  # which stored neither a version nor the specimen's strength
        manifest = json.loads((folder / "run.json").read_text())
        del manifest["simulation"]["version"]
        (folder / "run.json").write_text(json.dumps(manifest))
        (folder / ".simulator").write_bytes((folder / ".simulator").read_bytes()[:-8])
    assert results(resume(folder))["cycles"] == SPECIMEN_1


def test_a_server_takes_its_set_up_without_the_prefix(cli, monkeypatch):
    served = []
    monkeypatch.setattr("rig.bench.serving.serve", lambda simulation, *_: served.append(simulation))
    words = ["lead=8mm", "specimen=scissor-stiffness", "blade_thickness=1mm"]
    assert cli("sim", "serve", "load-deflection", "--bench", "served.toml", *words).status == 0
    assert served[0].settings == {"lead": "8mm", "specimen": "scissor-stiffness"}
    assert served[0].world(VirtualClock()).emulators["gauge"].pounds == 2
    assert not Simulation("load-deflection").set_up({"specimen": "S-1"}).settings
