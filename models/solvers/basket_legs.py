"""The clutch drive of an oscillating basket as two linear legs, engaged and released (Bair, 1974).

The state is (θ, θ', φ', 1), with ψ' before the 1 for a two-mass basket. The closing 1 carries the motor's
constant torque, so that each leg is x' = A x and is solved by exp(A t), whatever its roots.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.chart import Floats
from models.inputs import given

ANGLE, SPEED, CLUTCH_SPEED, CONTENTS_SPEED = range(4)


def root(function: Callable[[float], float], low: float, high: float) -> float:
    """A zero between two samples. If rounding has hidden their change of sign, it lies on one of them."""
    from scipy.optimize import brentq

    try:
        return brentq(function, low, high, xtol=1e-13 * (high - low), rtol=1e-14)
    except ValueError:
        return min(low, high, key=lambda end: abs(function(end)))


def first_rise(values: Floats, noise: float = 0.0) -> int | None:
    """The index just before the values first come up to zero, by more than rounding noise."""
    rises = np.flatnonzero((values[:-1] < 0) & (values[1:] >= 0) & (np.diff(values) > noise))
    return int(rises[0]) if len(rises) else None


class Leg:
    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix
        self.roots, self._modes = np.linalg.eig(matrix)
        # Modes are the fast way to exp(A t), but near critical damping they are not independent.
        independent = np.linalg.cond(self._modes) < 1e5
        self._inverse = np.linalg.inv(self._modes) if independent else None

    def over(self, time: float | Floats) -> Floats:
        """exp(A t), or a stack of them."""
        times = np.asarray(time)[..., None, None]
        if self._inverse is None:
            from scipy.linalg import expm

            return np.asarray(expm(self.matrix * times), dtype=float)
        return np.asarray(((self._modes * np.exp(self.roots * times)) @ self._inverse).real)

    def rise_between(self, start: Floats, gauge: Floats, times: Floats) -> float | None:
        """When gauge · x first comes up to zero, looking between the given times."""
        readings = self.over(times) @ start @ gauge
        index = first_rise(readings, noise=1e-10 * float(np.abs(start).max()))
        if index is None:
            return None
        return root(lambda t: float(gauge @ self.over(t) @ start), times[index], times[index + 1])

    def rise(self, start: Floats, gauge: Floats) -> float | None:
        """The same, looking for as long as anything moves."""
        rates = self.roots[np.abs(self.roots) > 0]
        begin, span = 0.0, math.tau / max(np.abs(rates.imag).max(), np.abs(rates).min())
        for _ in range(20):
            found = self.rise_between(start, gauge, begin + span * _LOOKS)
            if found is not None or (begin + span) * rates.real.max() < -25:
                return found
            begin, span = begin + span, 2 * span
        return None

    def extreme(self, start: Floats, index: int, sign: int, duration: float) -> float:
        """The greatest (sign 1) or least (sign -1) value that one part of the state takes."""
        times = duration * _LOOKS
        turn = self.rise_between(start, -sign * self.matrix[index], times)
        states = self.over(times if turn is None else np.append(times, turn)) @ start
        return sign * float(np.max(sign * states[:, index]))

    def products(self, start: Floats, duration: float) -> Floats:
        """The integral of x xᵀ over the leg, exactly: its departure from rest obeys a Lyapunov equation."""
        from scipy.linalg import solve_continuous_lyapunov

        a = self.matrix[:-1, :-1]
        rest = np.linalg.solve(a, -self.matrix[:-1, -1])
        first, last = start[:-1] - rest, (self.over(duration) @ start)[:-1] - rest
        mixed = np.outer(rest, np.linalg.solve(a, last - first))
        squares = solve_continuous_lyapunov(a, np.outer(last, last) - np.outer(first, first))
        return np.asarray(squares + mixed + mixed.T + duration * np.outer(rest, rest), dtype=float)


_LOOKS = np.linspace(0.0, 1.0, 65) ** 2  # closer together at first, where the fast roots act


@dataclass(frozen=True)
class Drive:
    spring_rate: float = given("150 in*lbf/rad", "K", above=0)
    gear_ratio: float = given(16, "N", above=0)
    inertia: float = given("4.44 in*lbf*s^2", "Of the basket, I", above=0)
    damping: float = given("28.8 in*lbf*s/rad", "c", above=0)
    contents_inertia: float | None = given(None, "W; none for one mass", unit="in*lbf*s^2", above=0)
    flywheel_inertia: float = given("1.0 in*lbf*s^2", "Motor and flywheel, F", above=0)
    motor_intercept: float = given("431 in*lbf", "The motor's torque line at zero speed, T0", above=0)
    motor_slope: float = given("-2.2 in*lbf*s/rad", "Slope of that line, α", below=0)
    breakdown_speed: float = given("168 rad/s", "Motor speed below which the line fails", at_least=0)

    @property
    def idle_speed(self) -> float:
        """Of the clutch's driving half, with no load."""
        return -self.motor_intercept / (self.motor_slope * self.gear_ratio)

    @cached_property
    def axes(self) -> Floats:
        """A unit vector for each part of the state."""
        return np.eye(4 if self.contents_inertia is None else 5)

    @cached_property
    def released(self) -> Leg:
        return self.engaged(0.0)

    def engaged(self, clutch_constant: float) -> Leg:
        angle, speed, clutch_speed, one = *self.axes[:3], self.axes[-1]
        slip = clutch_constant * (clutch_speed - speed)
        drag = self.damping * (speed if self.contents_inertia is None else speed - self.axes[CONTENTS_SPEED])
        n = self.gear_ratio
        motor = self.motor_intercept * one + self.motor_slope * n * clutch_speed
        rows = [
            speed,
            (slip - drag - self.spring_rate * angle) / self.inertia,
            (motor - slip / n) / (self.flywheel_inertia * n),
            *([] if self.contents_inertia is None else [drag / self.contents_inertia]),
            0 * one,
        ]
        leg = Leg(np.array(rows))
        # One root is the constant's zero. If the slowest decay is lost in rounding, so is the cycle.
        if clutch_constant and np.sort(-leg.roots.real)[1] < 1e-9 * np.abs(leg.roots).max():
            raise FloatingPointError("the drive's time scales are too far apart")
        return leg

    def stall_angle(self, clutch_constant: float) -> float:
        n, v = self.gear_ratio, clutch_constant
        return self.motor_intercept * v / (n * self.spring_rate * (v / n**2 - self.motor_slope))

    def repeating(self, engaged: Leg, driven: float | Floats, free: float | Floats) -> Floats:
        """The state at engagement that comes back after so long on each leg (or a stack of such states)."""
        whole = self.released.over(free) @ engaged.over(driven)
        state = np.linalg.solve(self.axes[:-1, :-1] - whole[..., :-1, :-1], whole[..., :-1, -1:])[..., 0]
        return np.concatenate([state, np.ones_like(state[..., :1])], axis=-1)


@dataclass(frozen=True)
class Cycle:
    """A motion that repeats. Time runs from engagement, at the lowest angle."""

    drive: Drive
    clutch_constant: float
    engaged: Leg
    release_time: float
    period: float

    @cached_property
    def start(self) -> Floats:
        return self.drive.repeating(self.engaged, self.release_time, self.period - self.release_time)

    @cached_property
    def at_release(self) -> Floats:
        return self.engaged.over(self.release_time) @ self.start

    @cached_property
    def arc(self) -> float:
        if self.at_release[SPEED] > 0:
            top = self.drive.released.extreme(self.at_release, ANGLE, 1, self.period - self.release_time)
        else:
            top = self.engaged.extreme(self.start, ANGLE, 1, self.release_time)
        return top - float(self.start[ANGLE])

    def states(self, time: Floats) -> Floats:
        """The state at each time, in any cycle: `states(time)[:, ANGLE]` is the waveform."""
        phase = np.asarray(time) % self.period
        driven = phase < self.release_time
        states = np.empty((*phase.shape, len(self.start)))
        states[driven] = self.engaged.over(phase[driven]) @ self.start
        states[~driven] = self.drive.released.over(phase[~driven] - self.release_time) @ self.at_release
        return states
