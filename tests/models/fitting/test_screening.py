import numpy as np
import pytest

from models.errors import InputError
from tests.models.fitting.plants import BASKET, TORQUE, fit, release, values

TIME = np.linspace(0, 10, 800)
RINGING = np.exp(-0.3 * TIME) * np.sin(5 * TIME)
NOISE = np.random.default_rng(0).normal(0, 0.005, len(TIME))


def test_robust_fitting_leaves_spikes_out_and_counts_them():
    signal = RINGING + NOISE
    signal[np.random.default_rng(1).choice(800, 24, replace=False)] += 30
    best = fit("ring-down", TIME, signal, robust=True)[0]
    assert best.parameters["angular_frequency"].value == pytest.approx(5.009, rel=2e-3)
    assert "Spikes were left out: 24 of 800 samples." in best.warnings
    assert best.rms < 0.006 < 1 < fit("viscous-decay", TIME, signal)[0].rms


def test_robust_fitting_changes_nothing_in_a_clean_record():
    assert fit("viscous-decay", TIME, RINGING + NOISE, robust=True) == fit(
        "viscous-decay", TIME, RINGING + NOISE
    )


def test_unmarked_clipping_is_found_and_left_out():
    signal = np.clip(RINGING + NOISE, -0.5, 0.6)
    best = fit("viscous-decay", TIME, signal)[0]
    assert best.points == np.sum((signal > -0.5) & (signal < 0.6))
    assert "Clipped samples were left out" in best.warnings[0]
    assert values(best, ["amplitude", "decay_rate"]) == pytest.approx(
        {"amplitude": 1, "decay_rate": 0.3}, rel=0.01
    )


def test_a_release_that_runs_off_the_screen_is_fitted_below_the_rail():
    time = np.linspace(-0.05, 0.7, 800)
    best = fit("two-mass", time, np.minimum(release(time, **BASKET) + NOISE / 50, 1.0), torque=TORQUE)[0]
    assert values(best, BASKET) == pytest.approx(BASKET, rel=0.01)


@pytest.mark.parametrize(
    ("family", "signal"), [("step", 1 - np.exp(-np.maximum(TIME - 2, 0))), ("ring-down", RINGING)]
)
def test_rests_and_peaks_of_a_coarse_signal_are_not_taken_for_clipping(family, signal):
    assert fit(family, TIME, np.round(signal * 40) / 40)[0].points == len(TIME)


@pytest.mark.parametrize(
    ("signal", "message"),
    [
        (np.full(800, 2.0), "constant at 2"),
        (np.where(TIME > 5, np.nan, RINGING), "NaN"),
        (RINGING * 1e200, "too large"),
        (RINGING[:2], "Too few points"),
        (RINGING[:4], "Too few points"),
        (RINGING[:0], "Too few points"),
    ],
)
def test_samples_that_cannot_be_fitted_are_refused(signal, message):
    with pytest.raises(InputError, match=message):
        fit("step", TIME[: len(signal)], signal)


def test_a_fit_to_noise_says_that_it_explains_little():
    assert any("less than half" in warning for warning in fit("viscous-decay", TIME, NOISE)[0].warnings)
