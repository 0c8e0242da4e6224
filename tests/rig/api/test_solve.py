import csv
import math
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

import rig
from logs.manifest import Manifest
from logs.writer import RunWriter
from models.quantity import Quantity
from models.solvers import all_solvers, hinge, published, verification
from rig.results import solver_reference as solving_reference

IN_LBF = 0.112984829
ROOT = Path(__file__).parents[3]
STIFF = {"spring_rate": "250 in*lbf/rad", "gear_ratio": 13}


def test_the_command_and_the_function_give_the_same_si_results(cli):
    printed = cli("solve", "basket-drive", "spring_rate=112 in*lbf/rad", "--json").json
    called = rig.solve("basket-drive", spring_rate=112 * IN_LBF)
    assert (printed["solver"], printed["warnings"]) == ("basket-drive", [])
    assert printed["results"]["clutch_constant"] == {
        "value": pytest.approx(166.48815 * IN_LBF),
        "unit": "N*m*s/rad",
    }
    assert called.results["motor_power"].value == pytest.approx(printed["results"]["motor_power"]["value"])


def test_text_has_units_curves_and_warnings(cli):
    shown = cli("solve", "basket-drive", "--units", "us").out
    assert "0.473078 hp" in shown and "One cycle: angle (deg)" in shown
    assert "Warning: The web yields" in cli("solve", "hinge-stress", "load=400 lbf").out


def test_a_list_is_one_result(cli):
    assert cli("solve", "scissor-mode", "--json").json["results"]["mode_shape"]["value"][-1] == 1
    assert "0.0622264, 0.207716" in cli("solve", "scissor-mode").out


def test_listing_and_help_come_from_the_declarations(cli):
    assert [each["name"] for each in cli("solve", "--json").json["solvers"]] == list(all_solvers())
    assert "coning-indicator" in cli("solve").out
    assert "--sweep" in cli("solve", "--help").out
    described = cli("solve", "hinge-stress", "--help").out
    assert all(part in described for part in ("s = F / A", "60 lbf", "above 0", "tensile_stress"))
    assert cli("solve", "hinge-stress", "--help", "--json").json["inputs"][0]["default"] == "60 lbf"


def test_the_reference_page_is_current():
    written = (ROOT / solving_reference.PAGE).read_text(encoding="utf-8")
    assert written == solving_reference.page(), "run: python -m rig.results.solver_reference"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("hinge-strss", "Did you mean 'hinge-stress'"),
        ("hinge-stress lod=1N", "Did you mean 'load'"),
        ("hinge-stress load=60", "needs a unit"),
        ("hinge-stress sweep=1", "Unknown input"),
        ("hinge-life basquin_exponent=1e6 load=1N", "too large or too small"),
        ("hinge-stress -o out.csv", "for a sweep"),
        ("hinge-stress --sweep load=1:2N:3 -o out.txt", ".csv or .parquet"),
        ("hinge-stress --sweep load=1:2N:3 --show stress", "Unknown output"),
        ("hinge-stress --sweep load=1:2N", "NAME=FROM:TO:COUNT"),
        ("hinge-stress --sweep load=1:2N:1", "NAME=FROM:TO:COUNT"),
        ("hinge-stress --sweep load=1:2:3", "needs a unit"),
        ("hinge-stress --sweep load=:2N:3", "does not start with a number"),
        ("hinge-stress --sweep lod=1:2N:3", "Did you mean 'load'"),
        ("hinge-stress load=1N --sweep load=1:2N:3", "both given and swept"),
        ("hinge-stress section_area=1kg --sweep load=1:2N:3", "cannot be converted"),
        ("hinge-stress --sweep load=1:2N:1000 --sweep service_force=1:2N:1000", "over 100,000"),
        ("blade-loads --sweep blade_count=2:3:3", "whole number"),
        ("blade-loads --sweep a=1:2:2 --sweep b=1:2:2 --sweep c=1:2:2", "one or two"),
        ("drive-profile --sweep stroke=1m:2rad:3", "do not match"),
        ("basket-drive --using latest", "No run"),
    ],
)
def test_bad_usage_gets_one_line(cli, words, cause):
    outcome = cli("solve", *words.split())
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert cause in outcome.err


def test_a_sweep_marks_points_with_no_solution_and_goes_on(cli):
    words = [
        "solve",
        "basket-drive",
        "--sweep",
        "spring_rate=50:150 in*lbf/rad:3",
        "--sweep",
        "gear_ratio=14:18:3",
    ]
    found = cli(*words, "--json", "-o", "sweep.parquet").json
    assert [bool(point["no_solution"]) for point in found["points"]][:3] == [True] * 3
    constants = found["results"]["clutch_constant"]["value"]
    assert constants[0] is None
    assert np.divide(constants[6:], IN_LBF) == pytest.approx([75.95936, 98.01247, 127.56401])
    table = pq.read_table("sweep.parquet")
    assert table["clutch_constant"].to_pylist() == constants
    assert table.schema.field("spring_rate").metadata[b"unit"] == b"N*m/rad"

    shown = cli(*words, "--show", "motor_power", "--units", "us", "-o", "sweep.csv")
    assert shown.status == 0
    assert all(
        part in shown.out for part in ("no solution [1]", "too soft", "0.473078", "Sweep: motor_power (hp)")
    )
    rows = list(csv.DictReader(Path("sweep.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert (len(rows), rows[0]["motor_power (W)"], rows[-1]["no_solution"]) == (9, "", "")


@pytest.mark.parametrize(
    ("system", "label"), [("us", "spring_rate=150 in*lbf/rad"), ("si", "spring_rate=16.9477")]
)
def test_a_sweeps_lines_are_labelled_in_the_units_asked_for(cli, system, label):
    sweeps = "--sweep", "gear_ratio=14:18:2", "--sweep", "spring_rate=140:150 in*lbf/rad:2"
    assert label in cli("solve", "basket-drive", *sweeps, "--units", system).out


def test_a_sweep_with_no_solution_anywhere_still_says_why(cli):
    outcome = cli("solve", "hinge-stress", "--sweep", "load=-2:0N:3", "-o", "none.csv")
    assert outcome.status == 0
    assert "load must be above 0" in outcome.out and "3 of the 3 points" in outcome.out


def test_sweeps_keep_an_angle_continuous_and_take_every_kind_of_input():
    drag_link = {
        "offset_x": 0.0,
        "offset_y": "0.5 in",
        "offset_z": 0.0,
        "driver_length": "3 in",
        "coupler_length": "3 in",
    }
    turn = rig.solve("skew-four-bar", sweep={"driver_angle": "0:360deg:37"}, **drag_link).column(
        "follower_angle"
    )
    assert turn[-1] - turn[0] == pytest.approx(math.tau)
    strokes = rig.solve("drive-profile", sweep={"stroke": ("1 m", "2 m", 2)}, time=120).table()
    assert strokes["position"].to_pylist() == [1, 2]
    assert strokes.schema.field("position").metadata[b"unit"] == b"m"
    modes = rig.solve(
        "scissor-mode", sweep={"bay_count": (1, 3, 3), "bay_compliance": (1e-4, 2e-4, 2)}
    ).table()
    assert [len(shape or []) for shape in modes["mode_shape"].to_pylist()] == [0, 0, 2, 2, 3, 3]


def release_run(correlation=0.0, calibration=0.0, **fields):
    """A two-mass basket known to 1 %, with a further common error of `calibration`."""

    def measured(value, unit, basis=None):
        size = (basis or value) * IN_LBF
        return Quantity(value * IN_LBF, unit, 0.01 * size, math.hypot(0.01, calibration) * size).to_json()

    def basket(inertia, damping):
        return {
            "inertia": measured(inertia, "kg*m^2"),
            "basket_inertia": measured(inertia - 0.568, "kg*m^2", inertia),
            "damping": measured(damping, "N*m*s/rad"),
        }

    results = basket(2.765, 55.234) | {"contents_inertia": measured(30.318, "kg*m^2")}
    pairs = {"damping": {"contents_inertia": correlation}, "contents_inertia": {"damping": correlation}}
    fits = [
        {"model": "two-mass", "correlations": pairs, "inputs": {"torque": Quantity(5.0, "N*m").to_json()}},
        {"model": "one-mass", "parameters": basket(5.008, 28.8)},
    ]
    manifest = Manifest(
        "basket-release",
        "2026-01-02T03:04:05+00:00",
        results=results,
        fits=fits,
        **{"status": "done"} | fields,
    )
    with closing(RunWriter.create(Path("runs"), manifest)) as writer:
        return writer.folder


def test_the_drive_sees_the_basket_without_the_falling_weight(cli):
    run = release_run(simulated=True)
    words = ["solve", "basket-drive", "spring_rate=250 in*lbf/rad", "gear_ratio=14", "--using", "latest"]
    found = cli(*words, "--json").json
    assert found["results"]["clutch_constant"]["value"] == pytest.approx(222.01371 * IN_LBF)
    assert found["results"]["clutch_constant"]["uncertainty"] > 0
    assert "uncertainty" not in found["results"]["arc"]
    assert (found["simulated"], found["using"]["inertia"]["result"]) == (True, "basket_inertia")
    shown = cli(*words).out
    assert "SIMULATED" in shown and "its basket_inertia" in shown and "±" in shown
    replayed = rig.solve("basket-release", using=run).inputs
    assert (replayed["inertia"], replayed["torque"]) == pytest.approx((2.765 * IN_LBF, 5))


@pytest.mark.parametrize(("correlation", "calibration"), [(-0.9, 0), (0.9, 0), (-0.9, 0.015)])
def test_carried_uncertainty_is_the_scatter_of_drawn_baskets(correlation, calibration):
    carried = rig.solve("basket-cycle", using=release_run(correlation, calibration), **STIFF)
    matrix = 0.01**2 * np.array([[1, 0, 0], [0, 1, correlation], [0, correlation, 1]]) + calibration**2
    # Plus and minus each column of a root of the covariance: six draws with exactly that covariance.
    draws = np.vstack([sign * math.sqrt(3) * np.linalg.cholesky(matrix).T for sign in (1, -1)])
    baskets = (np.array([2.197, 55.234, 30.318]) + draws * [2.765, 55.234, 30.318]) * IN_LBF
    periods = [
        rig.solve("basket-cycle", inertia=i, damping=c, contents_inertia=w, **STIFF).results["period"].value
        for i, c, w in baskets
    ]
    found = carried.results["period"]
    assert 0.99 * np.std(periods) < found.uncertainty < (1.5 if calibration else 1.01) * np.std(periods)
    assert (found.stderr < found.uncertainty) == bool(calibration)


def test_a_measured_basket_gets_a_drive_even_if_the_default_spring_does_not_suit_it():
    release_run()
    drive = rig.solve("basket-drive", using="latest")
    assert drive.results["period"].value == pytest.approx(1.4)
    assert drive.results["spring_rate"].value > 150 * IN_LBF
    assert "default spring and gear" in drive.warnings[0]


def test_a_measured_basket_with_no_cycle_is_told_why_and_the_search_then_works(cli):
    release_run()
    refused = cli("solve", "basket-drive", "spring_rate=150 in*lbf/rad", "--using", "latest")
    assert refused.status == 2 and "spring is too soft" in refused.err
    advice = refused.err.rpartition("like ")[2].strip().removesuffix(".").replace('"', "")
    found = cli("solve", "basket-drive", advice, "--using", "latest", "--json").json["results"]
    assert found["spring_rate"]["value"] / IN_LBF == pytest.approx(245.2, abs=0.1)
    design = {name: found[name]["value"] for name in ("spring_rate", "gear_ratio")}
    built = rig.solve("basket-drive", using="latest", **design).results["clutch_constant"]
    assert found["clutch_constant"]["uncertainty"] == pytest.approx(built.uncertainty, rel=1e-4)
    assert "uncertainty" not in found["spring_rate"]


def test_typed_inputs_replace_measured_ones_and_one_mass_takes_its_own_fit():
    run = release_run(verdict="fail")
    one_mass = rig.solve("basket-drive", using=run, contents_inertia=None)
    assert one_mass.results["clutch_constant"].value == pytest.approx(98.01247 * IN_LBF)
    assert "one-mass fit" in one_mass.warnings[0] and "failed its limits" in one_mass.warnings[1]
    typed = rig.solve("basket-cycle", using=run, damping=6.0)
    assert typed.inputs["damping"] == 6 and "damping" not in typed.source["using"]
    with pytest.raises(rig.InputError, match="no result that gas-bearing takes"):
        rig.solve("gas-bearing", using=run)


def test_a_sweep_carries_the_uncertainty_and_the_mark_of_simulation():
    run = release_run(simulated=True)
    row = rig.solve("basket-cycle", using=run, sweep={"gear_ratio": (13, 14, 2)}).table().to_pylist()[0]
    alone = rig.solve("basket-cycle", using=run, gear_ratio=13).results["period"]
    assert (row["period"], row["period_uncertainty"], row["simulated"]) == (
        alone.value,
        alone.uncertainty,
        True,
    )


def test_every_published_figure_agrees_or_has_its_reason(cli):
    outcome = cli("verify", "--json")
    cases = outcome.json["cases"]
    assert outcome.status == 0
    assert {case["status"] for case in cases} == {"agrees", "differs"}
    assert all(bool(case["reason"]) == (case["status"] == "differs") for case in cases)
    assert len({(case["solver"], case["name"]) for case in cases}) == len(cases)
    assert "trapezoid rule" in cli("verify", "basket-drive").out
    assert cli("verify", "skew-four-bar").status == 2


def test_verify_fails_when_a_solver_drifts_even_where_the_print_is_known_to_be_wrong(cli, monkeypatch):
    right = hinge.WebStress

    def drifted(**outputs):
        return right(
            **outputs | {name: 1.02 * outputs[name] for name in ("tensile_stress", "equivalent_load")}
        )

    assert all_solvers()["hinge-stress"].outputs  # read from the annotation before it is patched
    monkeypatch.setattr(hinge, "WebStress", drifted)
    outcome = cli("verify", "hinge-stress", "--json")
    unexplained = [
        case["name"].split(",")[0] for case in outcome.json["cases"] if case["status"] == "unexplained"
    ]
    assert (outcome.status, unexplained) == (1, ["tensile_stress", "equivalent_load"])


def test_a_known_difference_is_a_real_one_and_a_refusal_is_unexplained():
    for figure in verification.published_figures():
        if isinstance(figure.printed, published.Differs):
            bare = verification.judge(replace(figure, printed=figure.printed.printed))
            assert bare.status == "unexplained", figure.name
    (refused,) = published.figures("hinge-stress", 0.1, "", {"load": -1.0}, yield_factor="5")
    assert verification.judge(refused).to_json()["computed"]["value"] is None
