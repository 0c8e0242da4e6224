import numpy as np
import pytest
from scipy.signal import lfilter

from models.fitting import SignalError
from models.quantity import Quantity
from tests.models.fitting.plants import BASKET, TORQUE, fit, release

TIME = np.linspace(-0.05, 0.7, 3000)
TWO_MASS = release(TIME, **BASKET, delay=0.003)
ONE_MASS = release(TIME, 0.5, 3.6, delay=0.003)
LEVELS = np.linspace(-0.2, 1.6, 200)
BENDS = np.array([0.001 * np.sin(order * 2 * LEVELS + order) for order in (1, 2, 3)])


def white(clean, random):
    return clean + random.normal(0, 0.002, len(clean))


def filtered(clean, random):
    return clean + lfilter([0.436], [1, -0.9], random.normal(0, 0.002, len(clean) + 100))[100:]


def humming(clean, random):
    return white(clean, random) + 0.005 * np.sin(120 * np.pi * TIME + random.uniform(0, 7))


def undithered(clean, random):
    return np.round((clean + random.normal(random.uniform(0, 0.007), 0.001, len(clean))) / 0.007) * 0.007


def bent(clean, random):
    return (
        clean + np.interp(clean, LEVELS, random.normal(size=3) @ BENDS) + random.normal(0, 3e-4, len(clean))
    )


def stated_error(disturb):
    return SignalError(LEVELS, BENDS) if disturb is bent else None


@pytest.mark.parametrize("disturb", [white, filtered, humming, undithered, bent])
def test_95_percent_intervals_hold_the_truth_and_are_not_needlessly_wide(disturb):
    scores = []
    for seed in range(100):
        angle = disturb(TWO_MASS, np.random.default_rng(seed))
        found = fit("two-mass", TIME, angle, error=stated_error(disturb), torque=TORQUE)[0].parameters
        scores.append([(found[name].value - true) / found[name].uncertainty for name, true in BASKET.items()])
    assert np.mean(np.abs(scores) < 1.96) >= 0.9
    assert np.std(scores) > 0.5


@pytest.mark.parametrize("disturb", [white, filtered, humming, undithered, bent])
def test_a_one_mass_plant_wins_or_ties_and_a_two_mass_plant_wins_outright(disturb):
    def best(clean, seed):
        angle = disturb(clean, np.random.default_rng(seed))
        return fit("release", TIME, angle, error=stated_error(disturb), torque=TORQUE)[0]

    winners = [best(ONE_MASS, seed) for seed in range(20)]
    assert sum("one-mass" in (winner.model, *winner.tied) for winner in winners) >= 19
    clear = best(TWO_MASS, 0)
    assert (clear.model, clear.tied) == ("two-mass", ())


def test_stderr_stays_the_textbook_one_and_uncertainty_is_widened():
    best = fit("two-mass", TIME, filtered(TWO_MASS, np.random.default_rng(0)), torque=TORQUE)[0]
    plain = fit("two-mass", TIME, white(TWO_MASS, np.random.default_rng(0)), torque=TORQUE)[0]
    damping = best.parameters["damping"]
    assert damping.stderr == pytest.approx(plain.parameters["damping"].stderr, rel=0.15)
    assert damping.uncertainty / damping.stderr == pytest.approx(np.sqrt(1.9 / 0.1), rel=0.4)
    assert "does not explain the residuals" in best.warnings[0]
    assert plain.parameters["damping"].uncertainty == plain.parameters["damping"].stderr


def test_hum_is_named_as_structure_but_hardly_widens_a_slow_fit():
    best = fit("two-mass", TIME, humming(TWO_MASS, np.random.default_rng(0)), torque=TORQUE)[0]
    assert best.parameters["inertia"].uncertainty < 1.3 * best.parameters["inertia"].stderr
    assert "structure" in best.warnings[0]


def test_torque_and_gain_errors_scale_every_physical_parameter():
    gain = SignalError((-1.0, 2.0), ((-0.004, 0.008),))
    torque = Quantity(66.2, "in*lbf", uncertainty=0.003 * 66.2)
    time = np.linspace(0, 0.7, 20_000)
    best = fit("two-mass", time, release(time, **BASKET), error=gain, torque=torque)[0]
    for name, true in BASKET.items():
        assert best.parameters[name].uncertainty / true == pytest.approx(0.005, rel=1e-3)


def test_a_parameter_that_the_data_cannot_determine_is_named():
    fits = fit("release", TIME, white(ONE_MASS, np.random.default_rng(1)), torque=TORQUE)
    two_mass = next(one for one in fits if one.model == "two-mass")
    assert any("cannot determine contents_inertia" in warning for warning in two_mass.warnings)
    assert two_mass.parameters["contents_inertia"].value > 0
    assert fits[0].model == "one-mass" and fits[0].tied == ("two-mass",)
