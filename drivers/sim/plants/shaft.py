"""A geared motor's output shaft, which other plants can follow."""

import math
from bisect import bisect_right

import numpy as np
from numpy.typing import ArrayLike, NDArray

_STEP = 0.002
_KEPT = 20_000  # steps of history: 40 s or more


class Shaft:
    """Its speed approaches `demand` with a lag, no faster than the motor's torque allows."""

    def __init__(
        self, top_speed: float = 10.0, acceleration: float = 100.0, lag: float = 0.02, angle: float = 0.0
    ) -> None:
        self.top_speed = top_speed  # at full duty
        self.angle, self.speed = angle, 0.0
        self.demand = 0.0
        self.jammed = False
        self.stops = (-math.inf, math.inf)  # hard ends of its travel
        self._acceleration, self._lag = acceleration, lag
        self._reference, self._slew = 0.0, math.inf
        self._times, self._angles = [0.0], [angle]

    def drive(self, demand: float, slew: float = math.inf) -> None:
        """`slew` is the controller's own ramp towards `demand`."""
        self.demand, self._slew = demand, slew

    def angle_at(self, times: ArrayLike) -> NDArray[np.float64]:
        """Where it was at these recent times."""
        when = np.asarray(times, dtype=np.float64)
        first = max(bisect_right(self._times, when.min()) - 1, 0)
        return np.asarray(np.interp(when, self._times[first:], self._angles[first:]))

    def advance(self, time: float) -> None:
        while (now := self._times[-1]) < time:
            wanted = _within(self.demand, self.top_speed)
            at_rest = self.speed == wanted == 0
            is_steady = self._reference == self.demand and self.speed == wanted
            unbounded = self.stops == (-math.inf, math.inf)
            until = time if is_steady and (at_rest or unbounded) else min(now + _STEP, time)
            self._step(until - now)
            self._times.append(until)
            self._angles.append(self.angle)
        if len(self._times) > 2 * _KEPT:
            del self._times[:-_KEPT], self._angles[:-_KEPT]

    def _step(self, step: float) -> None:
        left = self.demand - self._reference
        reached = abs(left) <= self._slew * step
        self._reference = self.demand if reached else self._reference + math.copysign(self._slew * step, left)
        wanted = _within(self._reference, self.top_speed)
        change = _within((wanted - self.speed) * -math.expm1(-step / self._lag), self._acceleration * step)
        speed = wanted if abs(wanted - self.speed) < 1e-7 else self.speed + change
        angle = self.angle + (self.speed + speed) / 2 * step
        low, high = (self.angle, self.angle) if self.jammed else self.stops
        self.angle = min(max(angle, low), high)
        self.speed = speed if self.angle == angle else 0.0


def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
