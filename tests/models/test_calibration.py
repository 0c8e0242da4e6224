import numpy as np
import pytest

from drivers.sim.plants.basket import potentiometer
from models.calibration import fit_calibration
from models.errors import InputError

ANGLES = np.radians(np.arange(0, 361, 10))


def test_a_line_is_fitted_and_the_dead_band_left_out():
    volts = np.where((ANGLES > 0.3) & (ANGLES < 6), 4.9 - 0.75 * ANGLES, 0)
    found = fit_calibration(ANGLES, volts)
    assert np.degrees(found.angles[[0, -1]]) == pytest.approx([20, 340])
    assert found.sensitivity == pytest.approx(-0.75)
    assert found.angle(np.array([3.4])) == pytest.approx(2)
    assert found.linearity < 1e-12


def test_a_blunder_is_kept_and_shows_in_the_linearity_but_is_not_interpolated():
    volts = 0.8 * ANGLES
    volts[18] = volts[19]
    found = fit_calibration(ANGLES, volts)
    assert found.linearity == pytest.approx(1 / 37, rel=0.02)
    assert found.angle(volts[19:20]) == pytest.approx(ANGLES[19], abs=0.01)


def test_a_curve_follows_a_bow_that_still_counts_against_the_linearity():
    volts = 0.8 * ANGLES + 0.002 * ANGLES**2
    found = fit_calibration(ANGLES, volts, order=3)
    assert found.angle(volts) == pytest.approx(ANGLES, abs=1e-5)
    assert found.linearity == pytest.approx(0.0024, rel=0.05)


@pytest.mark.parametrize(
    ("angles", "volts", "message"),
    [(ANGLES, np.zeros(37), "does not follow"), (ANGLES[:5], ANGLES[:5], "Only 5 calibration points")],
)
def test_useless_points_are_refused(angles, volts, message):
    with pytest.raises(InputError, match=message):
        fit_calibration(angles, volts)


@pytest.mark.parametrize("order", [1, 3])
def test_the_stated_error_covers_the_true_one_without_being_idle(order):
    """Judged on the curvature over 60°, which is what moves a release's inertia."""
    where, bend, scores = np.radians([30, 60, 90]), np.array([[1.0, -2, 1]]), []
    for seed in range(60):
        random = np.random.default_rng(seed)
        track = potentiometer(random, 5, 0.1, 1e-3, 0)
        found = fit_calibration(ANGLES, track(ANGLES + random.normal(0, 1e-3, 37)), order)
        stated = np.linalg.norm(found.error(where[0], where[-1]).project(bend, where))
        scores.append((bend @ found.angle(track(where))).item() / stated)
    assert 0.6 < np.std(scores) < 1.2
