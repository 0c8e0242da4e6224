"""Certified problems and real measurements, through the command as a user would type it."""

import json

import numpy as np
import pytest

from tests.models.fitting import nist

DAMPED_SINE = {"A": "amplitude", "sigma": "decay_rate", "omega_d": "damped_angular_frequency", "phi": "phase"}
STEP = {"y0": "offset", "dy": "amplitude", "tau": "time_constant", "td": "delay"}
NAMES = DAMPED_SINE | STEP | {"c": "offset", "tau1": "time_constant", "tau2": "second_time_constant"}


@pytest.mark.parametrize("name", nist.NAMES)
def test_nist_from_both_starts(cli, public_data, name):
    problem = nist.load(public_data, name)
    columns = np.column_stack(list(problem.columns.values()))
    np.savetxt("data.csv", columns, delimiter=",", header=",".join(problem.columns), comments="")
    for start in problem.starts:
        words = [f"--start={key}={value}" for key, value in start.items()]
        found = cli("fit", "data.csv", "--formula", problem.formula, *words, "--json").json["fits"][0][
            "parameters"
        ]
        assert nist.digits({key: found[key]["value"] for key in found}, problem.certified) >= 6
        if name != "Lanczos1":  # its residuals are rounding errors
            assert nist.digits({key: found[key]["stderr"] for key in found}, problem.errors) >= 4


@pytest.mark.parametrize(
    ("file", "key", "model"),
    [
        ("spring_mass_phyphox.csv", "damped_sine", "viscous-decay"),
        ("rlc_digilent_waveforms.csv", "damped_sine", "viscous-decay"),
        ("seismometer_pasco_datastudio.txt", "damped_sine", "viscous-decay"),
        ("pendulum_encoder_friction.csv", "damped_sine_small_swings", "viscous-decay"),
        ("pendulum_encoder_friction.csv", "damped_sine_whole", "viscous-decay"),
        ("tclab_heater_step.csv", "first_order", "first-order"),
        ("tclab_heater_step.csv", "first_order_dead_time", "first-order-delay"),
        ("tclab_heater_step.csv", "two_time_constants", "two-lag"),
    ],
)
def test_measured_responses_reach_their_optima(cli, public_data, file, key, model):
    about = json.loads((public_data / "responses/expected.json").read_text(encoding="utf-8"))[file]
    expected = about["fits"][key]
    first, last = expected["window_s"]
    words = ["--model", model, "--signal", about["signal_column"], "--from", first, "--to", last, "--json"]
    found = cli("fit", public_data / "responses" / file, *words).json["fits"][0]
    assert found["points"] == expected["n"]
    assert found["sse"] == pytest.approx(expected["rss"], rel=1e-6)
    for name, wanted in expected["parameters"].items():
        parameter = found["parameters"][NAMES[name]]
        assert parameter["value"] == pytest.approx(wanted["value"], abs=0.02 * wanted["stderr"])
        assert parameter["stderr"] == pytest.approx(wanted["stderr"], rel=2e-3)


def test_a_real_motors_step(cli, public_data):
    flags = ["--time", 1, "--time-unit", "us", "--signal", 2, "--signal-unit", "3.6deg", "--json"]
    path = public_data / "responses/dc_motor_angle_step.txt"
    found = cli("fit", path, "--model", "one-mass", "torque=1 N*m", *flags).json["fits"][0]
    value = {name: parameter["value"] for name, parameter in found["parameters"].items()}
    assert value["inertia"] / value["damping"] == pytest.approx(0.6297, abs=1e-4)
    assert value["delay"] == pytest.approx(5.5375, abs=1e-4)
    assert found["sse"] / np.radians(3.6) ** 2 == pytest.approx(43987650.8, rel=1e-7)
    assert "does not explain the residuals" in found["warnings"][0]
