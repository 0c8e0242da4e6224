import numpy as np
import pytest

from models.errors import InputError
from models.fitting import Parameter, fit_function
from models.quantity import Quantity

ANGLE = np.linspace(0, 1.5, 40)
ARM, ROD = Parameter("arm", "m", positive=True), Parameter("rod", "m", positive=True)


def slider(values):
    arm, rod = values["arm"], values["rod"]
    if arm >= rod:
        raise InputError("The crank cannot turn.")
    lean = np.arcsin(arm / rod * np.sin(ANGLE))
    return [arm * np.cos(ANGLE) + rod * np.cos(lean), lean]


def measured(seed, arm=0.09):
    random = np.random.default_rng(seed)
    travel, lean = slider({"arm": arm, "rod": 0.1})
    return [travel + random.normal(0, 1e-5, 40), lean + random.normal(0, 0.02, 40)]


def test_channels_with_unlike_noise_are_weighted_and_the_errors_are_honest():
    scores = []
    for seed in range(30):
        arm = fit_function("slider", slider, measured(seed), {ARM: 0.03, ROD: 0.2}, unit="m").parameters[
            "arm"
        ]
        scores.append((arm.value - 0.09) / arm.uncertainty)
    assert arm.unit == "m" and arm.stderr < 1e-5
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.4


def test_an_optimum_beside_the_edge_of_validity_is_reached():
    found = fit_function("slider", slider, measured(0, arm=0.0999), {ARM: 0.01, ROD: 0.11})
    assert found.parameters["arm"].value == pytest.approx(0.0999, abs=2e-5)


def test_a_bound_holds_and_is_reported():
    short = Parameter("arm", "m", lower=0.0, upper=0.08)
    found = fit_function("slider", slider, measured(0), {short: 0.03, ROD: 0.2})
    assert found.parameters["arm"].value == 0.08
    assert any("arm ended on its limit" in warning for warning in found.warnings)


def test_the_uncertainty_of_a_known_input_is_carried():
    known = {"rod": Quantity(0.1, "m", uncertainty=1e-3)}
    found = fit_function("lean", lambda values: slider(values)[1:], measured(0)[1:], {ARM: 0.05}, known)
    arm = found.parameters["arm"]
    assert arm.uncertainty == pytest.approx(np.hypot(arm.stderr, arm.value * 0.01), rel=1e-4)


def test_an_invalid_start_passes_on_the_reason():
    with pytest.raises(InputError, match="The crank cannot turn"):
        fit_function("slider", slider, measured(0), {ARM: 0.3, ROD: 0.2})
