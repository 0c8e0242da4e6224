"""A basket on a catch, pulled round by a hung weight, and the potentiometer on its shaft."""

import math
from collections.abc import Callable

import numpy as np

from models.chart import Floats

_DOUBLINGS = 16  # the swing is integrated in 2**16 steps
_TRACK_POINTS = 3601


class Basket:
    """It remembers what was done to it, since a scope reads its angle afterwards."""

    def __init__(self, torque: float, inertia: float, damping: float, contents_inertia: float | None) -> None:
        """Without `contents_inertia` the damping acts against the frame."""
        # The state is the angle, the basket's speed, the contents' speed, and the torque.
        drag = damping / contents_inertia if contents_inertia else 0.0
        self._rates = np.array(
            [
                [0, 1, 0, 0],
                [0, -damping / inertia, damping / inertia, 1 / inertia],
                [0, drag, -drag, 0],
                [0, 0, 0, 0],
            ]
        )
        self.hang(torque)
        self._history: list[tuple[float, float, bool]] = [(-math.inf, 0.0, False)]  # since, from where, free

    def hang(self, torque: float) -> None:
        self._torque = torque
        self._swing = self._integrated(2.0)

    def hold(self, time: float, angle: float) -> None:
        self._history.append((time, angle, False))

    def release(self, time: float) -> None:
        self._history.append((time, self._history[-1][1], True))

    def angle(self, time: Floats) -> Floats:
        """`time` rises."""
        angle, end = np.empty(len(time)), len(time)
        for since, start, free in reversed(self._history):
            first = int(np.searchsorted(time[:end], since))
            angle[first:end] = start + (self._travel(time[first:end] - since) if free and first < end else 0)
            if not (end := first):
                break
        return angle

    def _travel(self, elapsed: Floats) -> Floats:
        if elapsed[-1] > self._swing[0][-1]:
            self._swing = self._integrated(2 * float(elapsed[-1]))
        return np.interp(elapsed, *self._swing)

    def _integrated(self, duration: float) -> tuple[Floats, Floats]:
        """By the trapezoid rule, which is stable however stiff. Each pass doubles the steps taken."""
        half = self._rates * duration / 2**_DOUBLINGS / 2
        leap = np.linalg.solve(np.eye(4) - half, np.eye(4) + half)
        states = np.array([[0.0], [0.0], [0.0], [self._torque]])
        for _ in range(_DOUBLINGS):
            states, leap = np.hstack([states, leap @ states]), leap @ leap
        return np.linspace(0, duration, 2**_DOUBLINGS, endpoint=False), states[0].copy()


def potentiometer(
    random: np.random.Generator, supply: float, dead_band: float, linearity: float, ripple: float
) -> Callable[[Floats], Floats]:
    """Volts at each angle. The dead band lies about 0°, and there the wiper reads nothing.

    The track's resistance per degree wanders at random. `linearity` is the largest departure that this
    makes from the best straight line, and `ripple` that of an unevenness on every scale. Both are shares of
    the track.
    """
    along = np.linspace(0, 1, _TRACK_POINTS)
    share = along.copy()
    for size, sums in ((linearity, 2), (ripple, 1)):
        departure = random.standard_normal(_TRACK_POINTS)
        for _ in range(sums):
            departure = departure.cumsum()
        departure -= np.polyval(np.polyfit(along, departure, 1), along)
        share += departure * size / np.abs(departure).max()
    track = np.linspace(dead_band / 2, math.tau - dead_band / 2, _TRACK_POINTS)
    volts = supply * share
    return lambda angle: np.interp(angle % math.tau, track, volts, left=0.0, right=0.0)
