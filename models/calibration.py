"""A potentiometer's calibration: a fitted curve from volts to angle, and how wrong that curve may be.

A reading departs from the curve for two reasons. The scatter of setting and reading is new at each point. The
track's waviness stays: its resistance per degree is taken to wander at random, so that the departure is a
sum of sin(kθ/2) with independent amplitudes that fall as 1/k². The residuals give the sizes of both.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from models.chart import Floats
from models.errors import InputError
from models.fitting import SignalError

FEWEST_POINTS = 7
_OFF_THE_TRACK = 8.0  # typical departures
_WAVES = np.arange(1, 401)
_LEVELS, _SHAPES = 41, 12


@dataclass(frozen=True)
class AngleCalibration:
    angles: Floats  # the points that lie on the track
    volts: Floats
    curve: Polynomial
    departures: Floats  # from the best straight line
    waviness: float  # the amplitude of the longest wave
    scatter: float

    @property
    def span(self) -> float:
        return float(np.ptp(self.angles))

    @property
    def linearity(self) -> float:
        """The largest departure as a share of the span. It includes the scatter."""
        return float(np.abs(self.departures).max()) / self.span

    @property
    def sensitivity(self) -> float:
        """Volts a radian, with its sign."""
        return float(np.polyfit(self.angles, self.volts, 1)[0])

    def angle(self, volts: Floats) -> Floats:
        return np.asarray(self.curve(volts), dtype=float)

    def error(self, low: float, high: float, gain_uncertainty: float = 0.0) -> SignalError:
        """What the curve leaves unknown between two angles: the waves it misses, and its own scatter."""
        levels = np.linspace(low, high, _LEVELS)
        terms = self.curve.degree() + 1
        spreading = np.vander(levels, terms) @ np.linalg.pinv(np.vander(self.angles, terms))
        missed = _waves(levels) - spreading @ _waves(self.angles)
        shapes, sizes, _ = np.linalg.svd(np.hstack([self.waviness * missed, self.scatter * spreading]), False)
        rows = [*(shapes * sizes).T[:_SHAPES], gain_uncertainty * (levels - low)]
        return SignalError(tuple(levels), tuple(map(tuple, rows)))


def fit_calibration(angles: Floats, volts: Floats, order: int = 1) -> AngleCalibration:
    """Fit a potentiometer's angle to its voltage. Points at either end in the dead band are left out.

    Args:
        angles: An array of the angles that were set, in rad, rising.
        volts: An array of the voltage at each.
        order: The degree of the polynomial; 1 is a line.

    Returns:
        A calibration with `angle(volts)`, `sensitivity` in V/rad, `linearity` as a share of its `span`, and
        `error(low, high)`, which is the `signal_error` for a fit to angles in that range.

    Raises:
        InputError: The voltage does not follow the angle, or fewer than 7 points lie on the track.
    """
    kept = _on_the_track(angles, volts)
    angles, volts = angles[kept], volts[kept]
    if len(angles) < FEWEST_POINTS:
        raise InputError(
            f"Only {len(angles)} calibration points lie on the potentiometer's track, and "
            f"{FEWEST_POINTS} are needed. Use a smaller step."
        )
    departures = angles - Polynomial.fit(volts, angles, 1)(volts)
    return AngleCalibration(
        angles, volts, Polynomial.fit(volts, angles, order), departures, *_sizes(angles, departures)
    )


def _on_the_track(angles: Floats, volts: Floats) -> slice:
    """Judged against a line of medians, which the dead band cannot pull."""
    first, second = np.triu_indices(len(angles), 1)
    slope = np.median((volts[second] - volts[first]) / (angles[second] - angles[first]))
    departures = np.abs(volts - slope * angles - np.median(volts - slope * angles))
    if abs(slope) * np.ptp(angles) <= 10 * np.median(departures) + 1e-3:
        raise InputError(
            "The voltage does not follow the angle. Check the potentiometer's supply, its wiring, "
            "that its shaft turns, and the channel in the bench file."
        )
    near = np.flatnonzero(departures <= _OFF_THE_TRACK * np.median(departures) + 1e-4 * abs(slope))
    return slice(near[0], near[-1] + 1)


def _waves(angles: Floats) -> Floats:
    return np.asarray(np.sin(np.outer(angles, _WAVES) / 2) / _WAVES**2)


def _sizes(angles: Floats, departures: Floats) -> tuple[float, float]:
    """Waviness and scatter, each as its root mean square over all values, weighted by their likelihood.

    The most likely waviness is often zero, since scatter hides it; the mean is never so trusting.
    """
    beside_line = np.linalg.svd(np.vander(angles, 2))[0][:, 2:]
    directions, strengths, _ = np.linalg.svd(beside_line.T @ _waves(angles), False)
    seen = (directions.T @ beside_line.T @ departures) ** 2
    sizes = (math.sqrt(seen.mean()) + 1e-12) * np.geomspace(1e-3, 300, 90)
    waviness, scatter = sizes[:, None], sizes[None, :]
    variances = (waviness[..., None] * strengths) ** 2 + scatter[..., None] ** 2
    log_likelihood = -0.5 * (np.log(variances) + seen / variances).sum(axis=-1)
    weights = np.exp(log_likelihood - log_likelihood.max()) * waviness * scatter  # the grid's cell sizes
    weights /= weights.sum()
    return math.sqrt((weights * waviness**2).sum()), math.sqrt((weights * scatter**2).sum())
