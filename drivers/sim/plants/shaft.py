"""A geared motor's output shaft, which other plants can follow."""

import math

_STEP = 0.002


class Shaft:
    """Its speed approaches `demand` with a lag, no faster than the motor's torque allows."""

    def __init__(self, top_speed: float = 10.0, acceleration: float = 100.0, lag: float = 0.02) -> None:
        self.top_speed = top_speed  # at full duty
        self.angle = self.speed = self.demand = 0.0
        self.jammed = False
        self._acceleration, self._lag = acceleration, lag
        self._reference, self._slew = 0.0, math.inf
        self._time = 0.0

    def drive(self, demand: float, slew: float = math.inf) -> None:
        """`slew` is the controller's own ramp towards `demand`."""
        self.demand, self._slew = demand, slew

    def advance(self, time: float) -> None:
        while (now := self._time) < time:
            is_steady = self._reference == self.demand and self.speed == _within(self.demand, self.top_speed)
            until = time if is_steady else min(now + _STEP, time)
            self._step(until - now)
            self._time = until

    def _step(self, step: float) -> None:
        left = self.demand - self._reference
        reached = abs(left) <= self._slew * step
        self._reference = self.demand if reached else self._reference + math.copysign(self._slew * step, left)
        wanted = _within(self._reference, self.top_speed)
        change = _within((wanted - self.speed) * -math.expm1(-step / self._lag), self._acceleration * step)
        speed = wanted if abs(wanted - self.speed) < 1e-7 else self.speed + change
        angle = self.angle + (self.speed + speed) / 2 * step
        self.angle, self.speed = (self.angle, 0.0) if self.jammed else (angle, speed)


def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
