import json

import numpy as np
import pytest

from models.fitting import Fit, Samples, registry
from models.fitting.fitter import fit_one
from tests.models.fitting.plants import fit, linear_step, ring_down, values

W = 7.93
RINGING = {
    "viscous-decay": (lambda q, v, way: 2 * 0.0095 * W * v, {"damping_ratio": 0.0095}),
    "dry-friction": (lambda q, v, way: W**2 * 4.3e-4 * way, {"friction_offset": 4.3e-4}),
    "quadratic-drag": (lambda q, v, way: 5 * v * abs(v), {"drag": 5.0}),
    "joint-friction": (lambda q, v, way: 0.03 * W**2 * abs(q) * way, {"friction_factor": 0.03}),
}


def lags(time, first, second):
    return linear_step([[-1 / first, 1 / first, 0], [0, -1 / second, 1 / second], [0, 0, 0]], time)


STEPS = {
    "first-order": (lambda t: linear_step([[-0.5, 0.5], [0, 0]], t), {"time_constant": 2.0}),
    "first-order-delay": (
        lambda t: linear_step([[-1, 1], [0, 0]], t - 3.3),
        {"time_constant": 1.0, "delay": 3.3},
    ),
    "two-lag": (lambda t: lags(t, 0.6, 2.0), {"time_constant": 2.0, "second_time_constant": 0.6}),
    "second-order": (
        lambda t: linear_step([[0, 1, 0], [-9, -1.2, 9], [0, 0, 0]], t - 1),
        {"angular_frequency": 3.0, "damping_ratio": 0.2, "delay": 1.0},
    ),
}


def uneven_times(count, end):
    return np.sort(np.random.default_rng(0).uniform(0, end, count)).round(2)  # some repeat


def noisy(signal, size):
    return signal + np.random.default_rng(1).normal(0, size, len(signal))


@pytest.mark.parametrize("name", RINGING)
def test_each_kind_of_damping_is_told_from_the_others_and_measured(name):
    resistance, truth = RINGING[name]
    time = uneven_times(1000, 12)
    signal = ring_down(time, W, resistance, 0.02, truth.get("friction_offset", 0.0))
    best = fit("ring-down", time[20:] + 100, noisy(signal[20:] + 0.5, 2e-5))[0]
    assert (best.model, best.tied) == (name, ())
    assert values(best, truth) == pytest.approx(truth, rel=0.005)
    assert best.parameters["angular_frequency"].value == pytest.approx(W, rel=1e-4)


def test_viscous_and_joint_friction_tie_when_noise_hides_the_waveform():
    time = np.linspace(0, 12, 600)
    signal = ring_down(time, W, RINGING["joint-friction"][0], 0.02)
    best, second, *others = fit("ring-down", time, noisy(signal, 5e-4))
    assert {best.model, second.model} == {"viscous-decay", "joint-friction"}
    assert best.tied == (second.model,) and "Tied with" in best.warnings[0]
    assert not any(other.tied for other in others)
    assert best.parameters["log_decrement"].value == pytest.approx(np.log(1.03 / 0.97), rel=0.03)


@pytest.mark.parametrize(
    ("stiffness", "units"), [("50 N/m", ("kg", "N*s/m")), ("50 N*m/rad", ("kg*m^2", "N*m*s/rad"))]
)
def test_a_stiffness_gives_inertia_and_damping(stiffness, units):
    time = np.linspace(0, 5, 300)
    signal = 1 - linear_step([[0, 1, 0], [-50 / 2, -0.8 / 2, 50 / 2], [0, 0, 0]], time)
    best = fit("viscous-decay", time, signal, stiffness=stiffness)[0]
    assert values(best, ["inertia", "damping"]) == pytest.approx({"inertia": 2.0, "damping": 0.8})
    assert (best.parameters["inertia"].unit, best.parameters["damping"].unit) == units


@pytest.mark.parametrize("name", STEPS)
def test_each_step_model_wins_on_its_own_plant(name):
    plant, truth = STEPS[name]
    time = uneven_times(290, 12)
    fits = fit("step", time, noisy(300 - 40 * plant(time), 0.05), "K")
    assert fits[0].model == name
    assert values(fits[0], truth) == pytest.approx(truth, rel=0.02)
    assert fits[0].parameters["final_value"].value == pytest.approx(260, abs=0.1)
    assert (fits[0].parameters["offset"].unit, fits[0].parameters["amplitude"].unit) == ("K", "delta_K")


def test_two_equal_lags_are_found():
    time = np.linspace(0, 12, 200)
    best = fit("two-lag", time, noisy(lags(time, 1.5, 1.5), 1e-3))[0]
    assert sum(values(best, ["time_constant", "second_time_constant"]).values()) == pytest.approx(3, rel=0.01)
    assert best.converged


def test_a_long_record_of_many_cycles_is_not_aliased():
    time = np.arange(60_000) * 1e-3
    best = fit("viscous-decay", time, noisy(np.exp(-time / 30) * np.sin(2 * np.pi * 137 * time), 0.1))[0]
    assert best.parameters["damped_frequency"].value == pytest.approx(137, abs=1e-3)
    assert best.parameters["decay_rate"].value == pytest.approx(1 / 30, rel=0.01)


@pytest.mark.parametrize("model", registry.models().values(), ids=registry.models())
def test_derivatives_agree_with_differences(model):
    time = np.linspace(0.013, 3, 57)
    point = {name: 0.21 + 0.09 * index for index, name in enumerate(reversed(model.accepted))}
    point |= {"start_time": 0.0, "step_time": 0.0, "angular_frequency": 6.0, "friction_offset": 0.03}
    rows = model.derivatives(time, point)
    assert rows[-1] == pytest.approx(model.curve(time, point))
    for row, parameter in zip(rows, model.parameters, strict=False):
        up, down = (
            model.curve(time, point | {parameter.name: point[parameter.name] + h}) for h in (1e-6, -1e-6)
        )
        assert row == pytest.approx((up - down) / 2e-6, abs=1e-6)


def test_a_stored_fit_comes_back_and_can_be_drawn():
    time = np.linspace(0, 12, 100)
    for found in fit("step", time, noisy(lags(time, 0.6, 2.0), 0.01)):
        stored = Fit.from_json(json.loads(json.dumps(found.to_json(), allow_nan=False)))
        assert stored == found
        assert np.sum((stored.predict(time) - noisy(lags(time, 0.6, 2.0), 0.01)) ** 2) == pytest.approx(
            found.sse, rel=1e-5
        )


def test_a_frequency_is_never_given_as_its_alias():
    time = np.linspace(0, 10, 201)
    signal = np.exp(-0.5 * time) * np.cos(2 * time + 1) + np.random.default_rng(0).normal(0, 0.01, 201)
    alias = {"damped_angular_frequency": 40 * np.pi - 2, "decay_rate": 0.5, "amplitude": 1, "phase": -1}
    model = registry.models()["viscous-decay"]
    found = fit_one(model, Samples(time, signal), {}, [alias | {"offset": 0}]).fit
    assert values(found, alias) == pytest.approx(
        alias | {"damped_angular_frequency": 2, "phase": 1}, rel=0.03
    )


@pytest.mark.parametrize(("begins", "step_time"), [(-0.35, -5), (0, 0), (1, 0)])
def test_a_step_may_begin_before_the_trigger(begins, step_time):
    time = np.linspace(-5, 5, 400)
    signal = -np.expm1(-np.maximum(time - begins, 0) / 0.5) + np.random.default_rng(0).normal(0, 0.01, 400)
    found = fit("first-order-delay", time, signal)[0]
    assert found.inputs["step_time"].value == step_time
    expected = {"time_constant": 0.5, "delay": begins - step_time}
    assert values(found, expected) == pytest.approx(expected, abs=0.015)


def test_a_misfit_does_not_make_a_far_worse_model_a_tie():
    time = np.linspace(0, 10, 4000)
    signal = lags(time, 1, 0.5) + 0.05 * np.sin(time) + np.random.default_rng(0).normal(0, 1e-4, 4000)
    best, *others = fit("step", time, signal)
    far = [other for other in others if other.aicc - best.aicc > 620]
    assert far and not any(other.tied for other in far)
