"""rig compare."""

import json
import math
from pathlib import Path

import pytest

import rig
from rig.api.comparing import theories_of
from tests.procedures.experiment_runs import experiment
from tests.procedures.fatigue_runs import LBF, fatigue

OWN = """
import rig

class Hinge(rig.Design, solver="hinge-stress", only=["section_area"]): ...

@rig.procedure
def pull(run: rig.Run, design: Hinge):
    table = run.table("pull", load="N", tensile_stress="Pa")
    for step in range(1, 21):
        table.append(load=10.0 * step, tensile_stress=10.0 * step / 4.4e-5 + 1e3 * (-1) ** step)
    run.compare(rig.Theory("hinge-stress", design.values(), {"tensile_stress": "2 %"}, ["section_area"],
                           table="pull", signal="tensile_stress", over="load"))
"""


@pytest.fixture
def flexure():
    return experiment("load-deflection", steps=5)


def by_name(items):
    return {item["name"]: item for item in items}


def test_it_shows_plots_rows_fitted_inputs_and_the_verdict(cli, flexure):
    outcome = cli("compare", "latest", "--units", "us")
    assert outcome.status == 0
    for words in ("⣿ predicted", "lateral_stiffness", "1130.7 lbf/in", "blade_thickness", "PASS (SIMULATED)"):
        assert words in outcome.out
    row = by_name(cli("compare", "latest", "--json").json["rows"])["lateral_stiffness"]
    assert row["deviation"]["value"] == pytest.approx(row["measured"]["value"] - row["predicted"]["value"])
    assert row["tolerance"]["value"] == pytest.approx(0.05 * row["predicted"]["value"])
    assert abs(row["measured"]["value"] - 1097.1 * LBF / 0.0254) < 3 * row["measured"]["uncertainty"]


def test_the_analyst_changes_the_tolerance_the_design_and_the_free_inputs_but_not_the_run(cli, flexure):
    before = (flexure.folder / "run.json").read_bytes()
    assert cli("compare", "latest", "--tolerance", "1%").status == 1
    assert cli("compare", "latest", "--tolerance", "1%", "blade_thickness=0.0495in").status == 0
    tight = cli("compare", "latest", "--tolerance", "force=1 N", "--json").json
    assert [row["verdict"] for row in tight["rows"]] == ["pass", "fail"]

    usual = cli("compare", "latest", "--json").json
    other = cli("compare", "latest", "--free", "elastic_modulus", "--json").json
    modulus = by_name(other["fitted"])["elastic_modulus"]
    assert modulus["fitted"]["value"] / modulus["nominal"]["value"] == pytest.approx(0.99**3, abs=0.007)
    assert [row["measured"] for row in other["rows"]] == [row["measured"] for row in usual["rows"]]
    both = rig.compare(flexure, free=["elastic_modulus", "blade_thickness"])  # only E t³ can be seen
    assert any("cannot determine" in warning for warning in both.warnings)
    assert (flexure.folder / "run.json").read_bytes() == before


def test_bad_requests_name_their_cause(cli, flexure):
    for words, cause in {
        ("--free", "blade_thicknes"): "Did you mean 'blade_thickness'",
        ("--free", "radial_tilt"): "no effect",
        ("--tolerance", "forse=1N"): "Did you mean 'force'",
        ("--tolerance", "2"): "needs a unit",
        ("--tolerance", "force=1mm"): "cannot be converted",
        ("--tolerance", "-1%"): "0 or more",
        ("blade_length=2",): "needs a unit",
        ("colour=red",): "Unknown input",
        ("free=blade_width",): "Write --free",
    }.items():
        outcome = cli("compare", "latest", *words)
        assert (outcome.status, cause in outcome.err) == (2, True), outcome.err
    manifest = json.loads((flexure.folder / "run.json").read_text())
    manifest["theories"][0]["design"] = 3
    (flexure.folder / "run.json").write_text(json.dumps(manifest))
    assert "damaged" in cli("compare", "latest").err


def test_a_run_that_ended_early_has_no_comparison(cli):
    run = experiment("coning-calibration", {"fault": "snag@1s"})
    outcome = cli("compare", "latest")
    assert (theories_of(run), outcome.status) == ([], 2)
    assert "has no comparison" in outcome.err


def test_a_users_own_comparison_outlives_its_script(cli):
    Path("pull.py").write_text(OWN, encoding="utf-8")
    assert cli("run", "pull.py", "--sim", "sim.bench=heater-step").status == 1
    Path("pull.py").unlink()
    outcome = cli("compare", "latest", "--json")
    assert outcome.status == 1
    assert outcome.json["fitted"][0]["fitted"]["value"] == pytest.approx(4.4e-5, rel=1e-4)
    assert cli("compare", "latest", "section_area=44 mm^2").status == 0


def test_any_theory_can_be_set_beside_an_old_log(flexure):
    theory = rig.Theory(
        "mirror-flexure",
        {"elastic_modulus": "16.5e6 psi", "blade_thickness": "0.0495 in"},
        {"force": "2 N"},
        ["blade_width", "zero"],
        table="sweep",
        signal="force",
        output="flexure_force",
        over="deflection",
    )
    found = rig.compare(flexure, theory)
    assert (found.verdict, len(found.charts)) == ("pass", 2)
    assert found.fitted[0].fitted.value == pytest.approx(1.469 * 0.0254, rel=0.01)
    with pytest.raises(rig.InputError, match="is in N, but"):
        rig.compare(flexure, rig.Theory(**theory.to_json() | {"output": "peak_stress"}))


@pytest.mark.parametrize(("damping", "status"), [(55.234, 0), (40, 1)])
def test_a_release_is_compared_with_the_published_basket(cli, damping, status):
    run = rig.run("basket-release", sim={"scope": "dataq-di2108", "damping": f"{damping} in*lbf*s/rad"})
    outcome = cli("compare", "latest", "--json")
    assert (run.verdict, outcome.status) == ("pass", status)
    fitted, own = by_name(outcome.json["fitted"])["damping"]["fitted"], run.results["damping"]
    assert abs(fitted["value"] - own.value) < 0.3 * own.uncertainty
    assert fitted["uncertainty"] == pytest.approx(own.uncertainty, rel=0.3)


@pytest.mark.parametrize(("strength", "status"), [(59.9, 0), (52, 1)])
def test_a_life_is_compared_with_the_damage_law(cli, strength, status):
    fatigue({"strength": f"{strength} lbf"}, load="170 lbf")
    outcome = cli("compare", "latest", "--json")
    assert outcome.status == status
    assert outcome.json["fitted"][0]["fitted"]["value"] == pytest.approx(strength * LBF, rel=0.003)


def test_one_specimens_strength_claims_no_precision(cli):
    fatigue(load="170 lbf")
    assert "uncertainty" not in cli("compare", "latest", "--json").json["fitted"][0]["fitted"]
    line = next(line for line in cli("compare", "latest").out.splitlines() if "strength" in line)
    assert "266." in line and "±" not in line and "σ" not in line


def test_a_release_that_records_no_pulley_is_compared_too():
    run = rig.run("basket-release", sim={"scope": "dataq-di2108"})
    rows = rig.compare(run).rows
    del run.manifest.parameters["pulley_radius"], run.manifest.theories[:]
    assert rig.compare(run).rows == rows


def test_earlier_loads_count_by_miners_rule(cli):
    Path("plan.csv").write_text("load (lbf),cycles\n170,120\n200,1000\n", encoding="utf-8")
    fatigue(schedule=Path("plan.csv"))
    (row,) = cli("compare", "latest", "--json").json["rows"]
    assert row["predicted"]["value"] == pytest.approx(1e6 * (59.915203 / 200) ** 8)
    assert abs(row["deviation"]["value"]) < 1.5


def test_a_run_out_can_refute_a_life_but_not_confirm_it(cli):
    run = fatigue(cycles=60)
    assert (cli("compare", "latest").status, rig.compare(run).verdict) == (0, "open")
    assert not rig.compare(run).fitted
    assert rig.compare(run, strength=60 * LBF * math.pow(20e-6, 1 / 8)).verdict == "fail"
