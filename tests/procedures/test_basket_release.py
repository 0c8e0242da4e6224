import shutil
import socket
from pathlib import Path

import numpy as np
import pytest

import rig
from drivers.sim.emulators.icp_i7060 import I7060Emulator
from drivers.sim.plants.basket import Basket
from tests.support import served

INCH_POUND = 0.112984829
TRUTH = {"inertia": 2.197, "damping": 55.234, "contents_inertia": 30.318}
TRUTH = {name: value * INCH_POUND for name, value in TRUTH.items()}
STREAM = {"scope": "dataq-di2108"}  # the quickest to simulate
SCOPES = ["rigol-dho", "keysight-infiniivision", "tektronix", "tektronix-tbs1000", "siglent-sds1000x-e"]


def release(sim=True, **values):
    return rig.run("basket-release", sim=sim, **values)


def assert_holds(run, truth, within=1.0):
    for name, value in truth.items():
        found = run.results[name]
        assert abs(found.value - value) < min(3 * found.uncertainty, within * value), name


def events(run, kind):
    return [event["text"] for event in run.table("events").to_pylist() if event["kind"] == kind]


def releases_made(run):
    return sum("set the catch" in text for text in events(run, "prompt"))


def test_the_default_run_finds_the_truth_and_its_file_alone_gives_the_same(cli):
    outcome = cli("run", "basket-release", "--sim", "--json")
    run = rig.open_run()
    assert (outcome.status, run.verdict) == (0, "pass")
    assert [fit["model"] for fit in outcome.json["fits"]] == ["two-mass", "one-mass", "one-mass-undamped"]
    assert_holds(run, TRUTH | {"basket_inertia": (2.197 - 0.568) * INCH_POUND}, within=0.03)
    assert all(run.results[name].stderr < run.results[name].uncertainty for name in TRUTH)
    assert {name: q["value"] for name, q in run.manifest.published.items()} == pytest.approx(TRUTH)
    assert run.tables["calibration"] == 37
    assert run.tables["capture"] > 120_000  # the memory, not the screen
    assert releases_made(run) == 1
    assert not run.manifest.warnings

    shown = cli("show", "latest", "--units", "us").out
    assert all(text in shown for text in ("published 2.197", "one-mass-undamped", "Residual", "SIMULATED"))
    shutil.copy(run.folder / "capture.parquet", "alone.parquet")
    shutil.rmtree("runs")
    again = cli("fit", "alone.parquet", "--json").json["fits"][0]["parameters"]
    assert {name: again[name] for name in TRUTH} == {name: outcome.json["results"][name] for name in TRUTH}


@pytest.mark.parametrize("scope", [*SCOPES, "dataq-di2108"])
def test_every_recorder_gives_the_same_answer(scope):
    run = release({"scope": scope})
    assert (run.verdict, run.manifest.fits[0]["model"]) == ("pass", "two-mass")
    assert_holds(run, TRUTH, within=0.2 if scope == "tektronix-tbs1000" else 0.03)


@pytest.mark.parametrize("scope", ["rigol-ds1000z", "tektronix-tbs1000", "siglent-sds1000x-e"])
def test_spoilt_replies_do_not_change_the_answer(scope):
    run = release({"scope": scope, "link_faults": "3 %"}, seed=3, calibration_step="30 deg")
    assert run.verdict == "pass"
    assert_holds(run, TRUTH)


def test_with_a_one_mass_plant_one_mass_wins_or_ties():
    run = release({"contents_inertia": "none", "inertia": 0.5, "damping": 3.6})
    assert "one-mass" in [run.manifest.fits[0]["model"], *run.manifest.fits[0]["tied"]]
    assert_holds(run, {"inertia": 0.5, "damping": 3.6}, within=0.03)


def test_a_light_basket_is_ranged_again_and_fitted_short_of_the_dead_band():
    truth = {"inertia": 0.08, "damping": 0.6, "contents_inertia": 0.1}
    run = release(truth)
    assert releases_made(run) == 2
    assert any("clipped" in text for text in events(run, "info"))
    assert "left the calibrated track" in run.manifest.warnings[0]
    assert np.degrees(run.table("capture")["angle"].to_numpy().max()) < 350
    assert_holds(run, truth)


def test_a_heavy_basket_is_released_again_on_a_finer_range():
    truth = {name: 8 * value for name, value in TRUTH.items()}
    run = release(truth)
    assert releases_made(run) == 2
    assert (
        np.ptp(voltage := run.table("capture")["voltage"].to_numpy()) / np.diff(np.unique(voltage)).min() > 60
    )
    assert_holds(run, truth)


@pytest.mark.parametrize(
    ("sim", "values"),
    [
        ({}, {"torque": "150 in*lbf"}),
        ({"reversed": True, "dead_band": "30 deg"}, {}),
        ({"linearity": "0.1 %"}, {"calibration_order": 3}),
        ({"supply": "9 V"}, {"supply": "9 V", "duration": 1.2}),
    ],
)
def test_other_benches_give_the_same_basket(sim, values):
    run = release(sim | {"scope": "siglent-sds1000x-e"}, **values)
    assert run.verdict == "pass"
    assert_holds(run, TRUTH)


def test_repeats_give_the_spread_and_average_only_the_noise():
    once, run = release(STREAM), release(STREAM, repeats=4)
    each = [f["parameters"]["inertia"]["value"] for f in run.manifest.fits if f["model"] == "two-mass"]
    assert len(each) == 4
    assert run.results["inertia"].value == pytest.approx(np.mean(each))
    assert run.results["inertia_spread"].value == pytest.approx(np.std(each, ddof=1))
    assert run.results["inertia"].stderr < once.results["inertia"].stderr
    assert run.results["damping"].uncertainty > 0.005 * TRUTH["damping"]  # the torque's share stays


def test_a_poor_potentiometer_fails_its_limit_and_widens_the_uncertainty(cli):
    assert cli("run", "basket-release", "--sim", "sim.scope=dataq-di2108", "sim.linearity=1%").status == 1
    run = rig.open_run()
    assert not run.manifest.limits["linearity"]["passed"]
    assert run.results["inertia"].uncertainty > 0.08 * TRUTH["inertia"]
    assert_holds(run, TRUTH)


def test_a_swing_that_no_model_explains_fails_the_residual_limit(monkeypatch):
    smooth = Basket._travel
    monkeypatch.setattr(Basket, "_travel", lambda self, time: smooth(self, time - 0.03 * (time > 0.4)))
    run = release(STREAM)
    assert (run.verdict, run.manifest.limits["fit_residual"]["passed"]) == ("fail", False)


def test_a_long_delay_is_fitted_and_named():
    run = release({"scope": "tektronix-tbs1000", "delay": "120 ms"})
    assert run.manifest.fits[0]["parameters"]["delay"]["value"] == pytest.approx(0.12, abs=0.008)
    assert "early trigger" in run.manifest.warnings[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("sim.fault=clipped@0s", "The trace is clipped"),
        ("sim.fault=clipped@0s sim.scope=dataq-di2108", "The trace is clipped"),
        ("sim.fault=missing-trigger@0s", "Missing trigger"),
        *((f"sim.fault=early-trigger@0s sim.scope={s}", "Early trigger") for s in ["rigol-ds1000z", *SCOPES]),
        ("sim.fault=stuck@0s", "did not move"),
        ("sim.torque=-7N*m sim.catch_angle=120deg", "towards smaller angles"),
        ("sim.supply=0V", "does not follow the angle"),
        ("sim.supply=12V", "clipped at rest"),
        ("sim.catch_angle=0deg", "outside the usable track"),
    ],
)
def test_a_bad_trace_is_named_and_never_fitted(cli, monkeypatch, settings, message):
    switched, switch = [0], I7060Emulator._switch
    monkeypatch.setattr(I7060Emulator, "_switch", lambda self, to: (switched.append(to), switch(self, to)))
    outcome = cli("run", "basket-release", "--sim", "calibration_step=30deg", *settings.split())
    run = rig.open_run()
    assert (outcome.status, run.status, run.manifest.safe, switched[-1]) == (3, "fault", True, 0)
    assert message in run.manifest.message
    assert not run.manifest.fits and not run.tables.get("capture")
    assert message != "Early trigger" or not any(switched)


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("torque=3kg", "torque"),
        ("torqe=3N*m", "Did you mean 'torque'"),
        ("sim.inertai=1kg*m^2", "Did you mean 'inertia'"),
        ("calibration=latest", "has a calibration"),
        ("calibration=nonesuch", "No run 'nonesuch'"),
    ],
)
def test_a_mistake_is_named(cli, word, message):
    outcome = cli("run", "basket-release", "--sim", word)
    assert outcome.status == 2
    assert message in outcome.err


def test_a_stored_calibration_needs_three_prompts_and_follows_a_drifted_supply():
    first = release(STREAM)
    same = release(STREAM, calibration=first.name)
    assert len(events(same, "prompt")) == 3 + 1
    assert not same.manifest.warnings
    drifted = release(STREAM | {"supply": "5.1 V"}, calibration="latest")
    assert "other sim. settings" in drifted.manifest.warnings[0]
    assert_holds(drifted, TRUTH, within=0.03)
    assert drifted.results["damping"].value == pytest.approx(same.results["damping"].value, rel=1e-3)


@pytest.mark.parametrize("other", [{"supply": "4.5 V"}, {"linearity": "1 %"}, {"reversed": True}])
def test_a_stored_calibration_of_another_potentiometer_is_refused(other):
    release(STREAM)
    with pytest.raises(rig.InstrumentError, match="disagrees with the calibration"):
        release(STREAM | other, calibration="latest")


def test_simulated_and_real_calibrations_do_not_mix(monkeypatch):
    simulated = release(STREAM)
    monkeypatch.setattr("rig.bench.spec.BenchSpec.simulated", property(lambda _: False, lambda *_: None))
    with pytest.raises(rig.InputError, match="needs a real run"):
        release(STREAM, calibration=simulated.name)
    with pytest.raises(rig.InputError, match="needs a real run"):
        release(STREAM, calibration="latest")


def test_a_scope_that_is_off_is_named(cli):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"TCPIP::127.0.0.1::{deaf.getsockname()[1]}::SOCKET"
        Path("bench.toml").write_text(
            f'[scope]\ndriver = "rigol-ds1000z"\naddress = "{address}"\n'
            '[catch]\ndriver = "icp-i7060"\naddress = "loop://"\nrelay = 1\n'
        )
        outcome = cli("run", "basket-release", "--bench", "bench.toml")
    assert outcome.status == 3
    assert "scope at" in outcome.err and "switched on" in outcome.err


@pytest.mark.parametrize(
    ("scope", "step"),
    [
        ("rigol-ds1000z", "45deg"),
        *(
            pytest.param(s, "10deg", marks=pytest.mark.slow)
            for s in ["rigol-ds1000z", *SCOPES, "dataq-di2108"]
        ),
    ],
)
def test_the_whole_experiment_through_real_pyvisa_and_pyserial(cli, scope, step):
    with served("basket-release", f"sim.scope={scope}") as server:
        outcome = cli("run", "basket-release", "--bench", "bench.toml", f"calibration_step={step}", "--json")
        assert server.heard().count("the catch opens") == 1, outcome.err
    assert outcome.status == 0
    assert outcome.json["simulated"]
    assert_holds(rig.open_run(), TRUTH, within=0.2 if scope == "tektronix-tbs1000" else 0.05)


@pytest.mark.slow
def test_over_200_seeds_the_intervals_hold_the_truth_and_are_narrow():
    errors, intervals = [], []
    for seed in range(200):
        run = release(seed=seed)
        assert (run.verdict, run.manifest.fits[0]["model"]) == ("pass", "two-mass")
        errors.append([run.results[name].value / value - 1 for name, value in TRUTH.items()])
        intervals.append([1.96 * run.results[name].uncertainty / value for name, value in TRUTH.items()])
        shutil.rmtree(run.folder)
    assert np.mean(np.abs(errors) < intervals, axis=0).min() >= 0.9
    assert np.median(intervals, axis=0).max() <= 0.04


@pytest.mark.slow
def test_over_40_seeds_a_one_mass_plant_is_never_taken_for_two():
    for seed in range(40):
        run = release({"contents_inertia": "none"}, seed=seed)
        assert "one-mass" in [run.manifest.fits[0]["model"], *run.manifest.fits[0]["tied"]], seed
        shutil.rmtree(run.folder)
