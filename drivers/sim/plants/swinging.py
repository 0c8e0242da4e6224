"""Things that swing, integrated step by step. Each keeps its recent past for a sensor that streams."""

import math
from bisect import bisect_right
from collections.abc import Callable

import numpy as np

from models.chart import Floats
from models.design import Design

_KEPT = 40_000
_BASKET_STEP = 0.002
_STEPS_PER_RADIAN = 200


class History:
    def __init__(self, value: float = 0.0) -> None:
        self.time, self._times, self._values = 0.0, [0.0], [value]

    def add(self, time: float, value: float) -> None:
        self.time = time
        self._times.append(time)
        self._values.append(value)
        if len(self._times) > 2 * _KEPT:
            del self._times[:-_KEPT], self._values[:-_KEPT]

    def at(self, times: Floats) -> Floats:
        first = max(bisect_right(self._times, times[0]) - 1, 0)
        return np.asarray(np.interp(times, self._times[first:], self._values[first:]))


class Mode:
    """q″ + 2 ζ ω q′ + ω² (x₀ + z |q|) sign(q′) + ω² q = 0, by the velocity Verlet rule."""

    def __init__(self, frequency: float, joint: float, viscous: float, dry: float) -> None:
        self.history = History()
        self._frequency, self._joint, self._viscous, self._dry = frequency, joint, viscous, dry
        self._place = self._speed = self._pull = 0.0
        self._is_free = False

    def hold(self, place: float) -> None:
        self._place, self._speed, self._is_free = place, 0.0, False
        self.history.add(self.history.time, place)

    def release(self) -> None:
        self._is_free, self._pull = True, -(self._frequency**2) * self._place

    def advance(self, time: float) -> None:
        w, step = self._frequency, 1 / (_STEPS_PER_RADIAN * self._frequency)
        while self._is_free and self.history.time < time:
            before, ahead = self._speed, self._speed + self._pull * step
            self._place += (before + ahead) / 2 * step
            friction = math.copysign(self._dry + self._joint * abs(self._place), ahead)
            pull = -w * w * (self._place + friction) - 2 * self._viscous * w * ahead
            self._speed, self._pull = before + (self._pull + pull) / 2 * step, pull
            self._is_free = before * ahead > 0 or abs(self._place) > self._dry
            self.history.add(self.history.time + step, self._place)
        if self.history.time < time:
            self.history.add(time, self._place)


class ClutchDrive:
    """While the clutch is enabled, a cam engages it as the basket turns back, and releases it at an angle."""

    def __init__(self, truth: Design, idle_speed: Callable[[], float]) -> None:
        """`idle_speed` is the motor's with no load. Under load it slows along its torque line."""
        self.history = History()
        self.cam_sticks = False
        self.truth, self._idle_speed = truth, idle_speed
        self._state = [0.0] * 4  # the basket's angle, then its speed, the contents' and the motor's
        self._enabled, self._cam = False, True

    @property
    def angle(self) -> float:
        return self._state[0]

    def enable(self, enabled: bool) -> None:
        self._enabled = enabled
        self._cam = self._cam or (enabled and self.angle < self.truth.release_angle and self._state[1] >= 0)

    def advance(self, time: float) -> None:
        while self.history.time < time:
            step, before = _BASKET_STEP, self._trigger(self._state)
            state = self._stepped(step)
            if before < 0 <= (after := self._trigger(state)) and not (self._cam and self.cam_sticks):
                step *= before / (before - after)
                state, self._cam = self._stepped(step), not self._cam
            self._state = state
            self.history.add(self.history.time + step, state[0])

    def _trigger(self, state: list[float]) -> float:
        """What moves the cam by coming up to zero."""
        return float(state[0] - self.truth.release_angle) if self._cam else state[1]

    def _stepped(self, step: float) -> list[float]:
        """By the classical Runge-Kutta rule."""
        state, slopes = self._state, [self._rates(self._state)]
        for share in (step / 2, step / 2, step):
            slopes.append(self._rates([x + share * k for x, k in zip(state, slopes[-1], strict=True)]))
        return [x + step / 6 * (a + 2 * (b + c) + d) for x, a, b, c, d in zip(state, *slopes, strict=True)]

    def _rates(self, state: list[float]) -> list[float]:
        (angle, speed, contents, motor), t = state, self.truth
        clutch = t.clutch_constant * (motor / t.gear_ratio - speed) if self._cam and self._enabled else 0.0
        drag = t.damping * (speed - contents)
        return [
            speed,
            (clutch - drag - t.spring_rate * angle) / t.inertia,
            drag / t.contents_inertia if t.contents_inertia else 0.0,
            (t.motor_slope * (motor - self._idle_speed()) - clutch / t.gear_ratio) / t.flywheel_inertia,
        ]
