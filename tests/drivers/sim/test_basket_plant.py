import math

import numpy as np
import pytest

from drivers.sim.plants.basket import Basket, potentiometer


def swing(time, *constants):
    basket = Basket(*constants)
    basket.release(0.0)
    return basket.angle(np.asarray(time, dtype=float))


def test_the_two_mass_swing_is_the_published_curve():
    published = [0, 0.0783, 0.2107, 0.3656, 0.5410, 0.7369, 0.9531, 1.1896]
    assert swing(np.arange(8) / 10, 66.2, 2.197, 55.234, 30.318) == pytest.approx(published, abs=6e-5)


@pytest.mark.parametrize("contents", [None, 0, 1e12])
def test_contents_that_never_move_make_one_mass_with_a_terminal_speed(contents):
    assert np.diff(swing([5, 6], 6, 1, 30, contents)) == pytest.approx(6 / 30)


def test_contents_that_are_stuck_fast_add_their_inertia():
    assert swing([1], 6, 1, 1e9, 2) == pytest.approx(6 / (2 * 3), rel=1e-5)


def test_the_past_is_remembered():
    basket = Basket(2, 1, 0, None)
    basket.hold(1, 0.5)
    basket.release(2)
    basket.hold(4, 0.1)
    assert basket.angle(np.array([0.5, 1.5, 3, 5])) == pytest.approx([0, 0.5, 1.5, 0.1])


def test_the_potentiometer_has_the_stated_linearity_and_a_dead_band():
    volts = potentiometer(np.random.default_rng(0), 5, 0.2, 1e-3, 0)
    angle = np.linspace(0.1, math.tau - 0.1, 1000)[1:-1]
    departure = volts(angle) - np.polyval(np.polyfit(angle, volts(angle), 1), angle)
    assert np.abs(departure).max() / 5 == pytest.approx(1e-3, rel=0.03)
    assert volts(np.array([0.05, math.tau - 0.05])).tolist() == [0, 0]
