"""The trapezoid of speed that deploys a solar array (Reed, Blanton and Wilms, 1968)."""

import math
from dataclasses import dataclass

import numpy as np

from models.chart import Floats
from models.inputs import given
from models.solvers.answer import Answer, Curve, Real, gives


@dataclass(frozen=True)
class Timing:
    duration: float = given("120 s", "Time for the whole stroke, T", above=0)
    acceleration_factor: float = given(2, "Acceleration over the least that would do, m", at_least=1)
    time: Floats = given("30 s", "Time since the start, t", at_least=0)

    @property
    def ramp_time(self) -> float:
        # (T/2)(1 - sqrt(1 - 1/m)), written so that a large m loses no digits
        m = self.acceleration_factor
        return self.duration / (2 * m * (1 + math.sqrt(1 - 1 / m)))

    def ramp_acceleration(self, stroke: float) -> float:
        return self.acceleration_factor * 4 * stroke / self.duration**2

    def motion(self, stroke: float) -> tuple[Floats, Floats, Floats]:
        """Position, speed and acceleration."""
        a, ramp = self.ramp_acceleration(stroke), self.ramp_time
        t = np.minimum(self.time, self.duration)
        left = self.duration - t
        phases = [t < ramp, left > ramp, left > 0]
        return (
            np.select(phases, [a * t**2 / 2, a * ramp * (t - ramp / 2), stroke - a * left**2 / 2], stroke),
            np.select(phases, [a * t, a * ramp, a * left], 0.0),
            np.select(phases, [a, 0.0, -a], 0.0),
        )

    def history(self, title: str, *outputs: str) -> Curve:
        return Curve(title, outputs, "time", 0, self.duration)


@dataclass
class Profile(Answer):
    minimum_acceleration: Real = gives("{stroke}/s^2", "The least that covers the stroke in time, k")
    ramp_acceleration: Real = gives("{stroke}/s^2", "a")
    ramp_time: Real = gives("s", "tm")
    peak_speed: Real = gives("{stroke}/s", "v")
    position: Real = gives("{stroke}", "At the time t")
    speed: Real = gives("{stroke}/s", "At the time t")
    acceleration: Real = gives("{stroke}/s^2", "At the time t")
    time_at_fraction: Real = gives("s", "When the position is f S")


def drive_profile(
    timing: Timing,
    stroke: float = given("1.6967 rad", "An angle or a length, S", or_unit="m", above=0),
    stroke_fraction: float = given(0.1, "Part of the stroke to be timed, f", at_least=0, at_most=1),
) -> Profile:
    """A move from rest to rest: equal ramps, with a steady speed between them.

        k = 4 S / T²        a = m k        tm = (T/2) (1 - sqrt(1 - 1/m))        v = a tm

    With m = 1 the speed is a triangle. The results follow the stroke in being angles or lengths. The
    published strokes, 1.6967 rad for a crank and 89.316 in for a slider, are inferred from tables.
    """
    a, ramp = timing.ramp_acceleration(stroke), timing.ramp_time
    from_nearer_end = stroke * min(stroke_fraction, 1 - stroke_fraction)
    on_ramp = from_nearer_end <= a * ramp**2 / 2
    taken = math.sqrt(2 * from_nearer_end / a) if on_ramp else from_nearer_end / (a * ramp) + ramp / 2
    position, speed, acceleration = timing.motion(stroke)
    return Profile(
        minimum_acceleration=a / timing.acceleration_factor,
        ramp_acceleration=a,
        ramp_time=ramp,
        peak_speed=a * ramp,
        position=position,
        speed=speed,
        acceleration=acceleration,
        time_at_fraction=taken if stroke_fraction <= 0.5 else timing.duration - taken,
        curves=[timing.history("Position", "position"), timing.history("Speed", "speed")],
    )


SOLVERS = (drive_profile,)
