"""What a newcomer writes in a procedure of their own."""

from pathlib import Path

import pytest

import rig


def script(body, parameters=""):
    heading = (
        f'@rig.procedure(sim_bench="load-deflection")\ndef mine(run, gauge: rig.ForceGauge{parameters}):'
    )
    Path("mine.py").write_text(f"import rig\n{heading}\n    {body}\n")
    return "mine.py"


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (
            'rig.Limit("travel", gauge.read, "mm", -5, 5)',
            "mine.py, line 4: travel: values are recorded in SI",
        ),
        ('run.check("force", gauge.read(), at_most="5 N")', "mine.py, line 4: force: 'N' cannot be"),
        ('raise rig.InputError("Mount it first.")', "Error: Mount it first."),
    ],
)
def test_a_refused_call_names_its_line(cli, body, message):
    outcome = cli("run", script(body), "--sim")
    assert outcome.status == 2
    assert message in outcome.err


def test_a_parameter_with_a_unit_needs_no_annotation():
    run = rig.run(script('run.result("load", load, "N")', ', load=rig.given("2 kN")'), sim=True)
    assert run.results["load"].value == 2000


def test_help_lists_the_settings_of_its_simulated_bench(cli):
    assert "sim.blade_thickness" in cli("run", script("pass"), "--help").out


def test_a_file_named_without_its_suffix_is_pointed_out(cli):
    script("pass")
    assert "write mine.py" in cli("run", "mine", "--sim").err


def test_a_fit_keeps_to_its_window():
    logged = 'run.log("step", time=range(40), level=[1 - 0.8**n for n in range(40)])'
    run = rig.run(script(f'{logged}; run.fit("step", "first-order", window=(0, 19))'), sim=True)
    assert rig.fit(run)[0].points == run.manifest.fits[0]["points"] == 20


def test_a_result_with_no_uncertainty_gives_none_to_the_fitted_input():
    theory = 'rig.Theory("mirror-flexure", {}, {"lateral_stiffness": "5 %"}, free=["blade_thickness"])'
    run = rig.run(script(f'run.result("lateral_stiffness", 2e5, "N/m"); run.compare({theory})'), sim=True)
    assert run.results["blade_thickness"].uncertainty is None


def test_a_precise_result_is_written_without_an_exponent():
    assert str(rig.Quantity(1.26232859, "Hz", uncertainty=4.7e-7)) == "1.26232859 ± 0.00000047 Hz"
