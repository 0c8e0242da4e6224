"""The seven experiments, each on a plant that is computed apart from its solver."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

import rig
from models import units
from tests.procedures.experiment_runs import CHANGED, QUICK, experiment, misses
from tests.rig.front_ends import check_every_front_end
from tests.support import served


@pytest.mark.parametrize("name", QUICK)
def test_with_its_defaults_it_passes(cli, name):
    outcome = cli("run", name, "--sim", "--json")
    warned = [warning.partition(".")[0] for warning in outcome.json["warnings"]]
    expected = ["[supply] has no time-out of its own"] if name == "heater-step" else []
    assert (outcome.status, outcome.json["verdict"], warned) == (0, "pass", expected)
    assert any(limit.endswith("_deviation") for limit in outcome.json["limits"])


@pytest.mark.parametrize("case", CHANGED)
def test_a_plant_unlike_its_design_fails_and_is_identified(cli, case):
    name, values, truth = CHANGED[case]
    run = experiment(name, truth, **values)
    assert (run.status, run.verdict, run.exit_status) == ("done", "fail", 1)
    for key, sigmas in misses(run, truth).items():
        found = run.results[key]
        assert abs(sigmas) < 3, key
        assert found.uncertainty < 0.25 * units.parse(truth[key], found.unit), key
    again = cli("compare", "latest", "--json")
    assert (again.status, again.json["verdict"]) == (1, "fail")
    for each in again.json["fitted"]:
        assert each["fitted"] == run.results[each["name"]].to_json()


@pytest.mark.slow
@pytest.mark.parametrize("case", CHANGED)
def test_uncertainties_cover_the_truth_as_often_as_they_claim(case):
    name, values, truth = CHANGED[case]
    sigmas = [misses(experiment(name, truth, seed, **values), truth) for seed in range(1, 25)]
    for key in truth:
        own = np.array([each[key] for each in sigmas])
        print(f"{case} {key}: rms {np.sqrt(np.mean(own**2)):.2f}, mean {own.mean():.2f}")
        assert np.mean(np.abs(own) < 2) >= 0.83, key
        assert np.sqrt(np.mean(own**2)) < 1.4, key


def test_a_motor_that_cannot_keep_to_the_profile_fails_it_and_not_the_linkage():
    run = experiment("array-deployment", {"lag": "0.1 s"})
    limits = run.manifest.limits
    assert not limits["position_deviation"]["passed"]
    assert limits["panel_angle_deviation"]["passed"]


@pytest.mark.parametrize(
    ("model", "truth"),
    [("viscous-decay", {"viscous_ratio": 0.0095}), ("dry-friction", {"friction_offset": "0.1 mm"})],
)
def test_the_ring_down_names_the_friction_that_the_array_has(model, truth):
    run = experiment("ring-down", {"joints": False, **truth})
    assert run.manifest.fits[0]["model"] == model
    assert len(run.manifest.fits) == 4
    assert any(f"that of {model}" in warning for warning in run.manifest.warnings)


def test_the_agitation_takes_its_basket_from_a_release(cli):
    assert "found a basket_inertia" in experiment("basket-agitation", release="latest").manifest.message
    rig.run("basket-release", sim={"scope": "dataq-di2108"})
    run = experiment("basket-agitation", release="latest", settle=6, duration=9)
    assert run.verdict == "pass"
    assert run.results["period"].value == pytest.approx(2.04, abs=0.02)  # not the 1.40 s of one mass


@pytest.mark.parametrize(
    ("name", "values", "cause"),
    [
        ("linkage-sweep", {"crank_length": "1 in"}, "no input of skew-four-bar"),
        ("linkage-sweep", {"stop": "5 deg"}, "needs 2 to"),
        ("heater-step", {"resistance": "6 ohm"}, "The heater draws"),
        ("ring-down", {"tip_amplitude": "40 mm"}, "under max_travel"),
        ("array-deployment", {"extension_length": "20 mm"}, "cannot"),
        ("basket-agitation", {"release_angle": "40 rad"}, "No cycle"),
    ],
)
def test_a_design_that_cannot_work_is_refused(name, values, cause):
    run = experiment(name, **values)
    assert (run.exit_status, run.manifest.safe) == (2, True)
    assert cause in run.manifest.message


@pytest.mark.parametrize("name", QUICK)
def test_init_writes_a_section_for_each_instrument(cli, name):
    assert cli("init", name, "-o", "bench.toml").status == 0
    sections = tomllib.loads(Path("bench.toml").read_text(encoding="utf-8"))
    assert len(sections) >= 2
    assert all(section["driver"] and section["address"] == "" for section in sections.values())


@pytest.mark.slow
@pytest.mark.parametrize("name", QUICK)
def test_it_passes_on_real_ports(cli, name):
    heater = {"duration": "1 min", "period": 1, "tolerance": "15 %"}  # the lag weighs more in so small a rise
    short = (QUICK | {"heater-step": heater, "array-deployment": {}})[name]
    with served(name):
        words = [f"{key}={value}" for key, value in short.items()]
        outcome = cli("run", name, *words, "--bench", "bench.toml", "--yes", "--json")
    assert (outcome.status, outcome.json["simulated"]) == (0, True), outcome.json["message"]
    check_every_front_end(cli, outcome.json["run"])
