"""A basket on a torsion spring, kept swinging by a motor through a viscous clutch (Bair, 1974)."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from models.chart import Axis, Chart, Floats, Series
from models.inputs import given
from models.solvers import basket_cycles
from models.solvers.answer import Answer, Real, flag, gives
from models.solvers.basket_legs import ANGLE, CLUTCH_SPEED, SPEED, Cycle, Drive
from models.solvers.solver import Fallback, FromFit, Solver


@dataclass
class DriveCycle(Answer):
    cycle: Cycle  # gives the waveform at any times
    spring_rate: Real | None = gives("N*m/rad", "K, if it was searched for")
    gear_ratio: Real | None = gives("1", "N, if it was searched for")
    clutch_constant: Real = gives("N*m*s/rad", "V")
    release_angle: Real = gives("rad", "Where the clutch lets go")
    motor_power: Real = gives("W", "Mean of V (φ' - θ') φ'", "hp")
    clutch_loss: Real = gives("W", "Mean of V (φ' - θ')²", "hp")
    release_time: Real = gives("s", "How long it is engaged")
    arc: Real = gives("rad", "From the lowest angle to the highest")
    period: Real = gives("s", "Of the cycle")
    min_angle: Real = gives("rad", "Where the clutch engages")
    max_clutch_speed: Real = gives("rad/s", "φ' at engagement")
    release_clutch_speed: Real = gives("rad/s", "φ' at release")
    max_torque: Real = gives("N*m", "V φ' at engagement")
    min_motor_speed: Real = gives("rad/s", "Least N φ'")
    stall_angle: Real = gives("rad", "Where the spring would hold the engaged drive")


@dataclass(frozen=True)
class Clutch:
    clutch_constant: float = given("98.01247 in*lbf*s/rad", "V", above=0)
    release_angle: float = given("4.15051 rad", "Where the clutch lets go", above=0)


def basket_drive(
    drive: Drive,
    arc: float = given("270 deg", "Wanted swing", above=0),
    period: float = given("1.40 s", "Wanted period", above=0),
    max_clutch_constant: float | None = given(
        None, "If given, search K and N for the least power under this cap", unit="in*lbf*s/rad", above=0
    ),
) -> DriveCycle:
    """The clutch constant and release angle that swing a basket through a wanted arc and period.

        I θ'' + c θ' + K θ = V (φ' - θ')        F N φ'' = T0 + α N φ' - V (φ' - θ') / N
        two masses:  c θ' becomes c (θ' - ψ'),  with W ψ'' = c (θ' - ψ')
        stall angle = T0 V / (N K (V / N² - α))

    θ is the basket's angle and φ' the speed of the clutch's driving half. The clutch engages as the basket
    reverses at its lowest angle, and V is 0 from the release angle until then. Each leg is a matrix
    exponential and the powers are exact integrals. A search replaces the given spring rate and gear ratio,
    and keeps to drives that start unaided and stay above breakdown speed.
    """
    if max_clutch_constant is None:
        return _describe(basket_cycles.wanted_cycle(drive, arc, period))
    best = basket_cycles.least_power_cycle(drive, arc, period, max_clutch_constant)
    spring, gear = best.drive.spring_rate, best.drive.gear_ratio
    design = {"spring_rate": spring, "gear_ratio": gear, "max_clutch_constant": None}
    return replace(_describe(best), spring_rate=spring, gear_ratio=gear, design=design)


def basket_cycle(drive: Drive, clutch: Clutch) -> DriveCycle:
    """The steady cycle that a basket reaches from rest, with a given clutch constant and release angle.

    The equations are those of basket-drive. The basket starts at angle 0, with the motor at its idle speed.
    """
    return _describe(basket_cycles.steady_cycle(drive, clutch.clutch_constant, clutch.release_angle))


def _describe(cycle: Cycle) -> DriveCycle:
    drive, v = cycle.drive, cycle.clutch_constant
    motor_power, clutch_loss = basket_cycles.powers(cycle)
    slowest = basket_cycles.slowest_motor_speed(cycle)
    return DriveCycle(
        cycle=cycle,
        spring_rate=None,
        gear_ratio=None,
        clutch_constant=v,
        release_angle=cycle.at_release[ANGLE],
        release_time=cycle.release_time,
        arc=cycle.arc,
        period=cycle.period,
        min_angle=cycle.start[ANGLE],
        max_clutch_speed=cycle.start[CLUTCH_SPEED],
        release_clutch_speed=cycle.at_release[CLUTCH_SPEED],
        max_torque=v * cycle.start[CLUTCH_SPEED],
        motor_power=motor_power,
        clutch_loss=clutch_loss,
        min_motor_speed=slowest,
        stall_angle=drive.stall_angle(v),
        warnings=flag(
            slowest < drive.breakdown_speed,
            f"The motor slows to {slowest:.4g} rad/s, below its breakdown speed, so it would stall and these "
            "figures do not hold. Raise gear_ratio or flywheel_inertia, or use a larger motor.",
        )
        + flag(
            drive.stall_angle(v) <= cycle.at_release[ANGLE],
            "The drive cannot start unaided: the stall angle is short of the release angle, which the basket "
            "reaches only by momentum. Lower spring_rate, or use a larger motor.",
        ),
        curves=[
            partial(_waveform, cycle, Axis("angle", "rad"), {"basket": ANGLE}),
            partial(_waveform, cycle, Axis("speed", "rad/s"), {"basket": SPEED, "clutch": CLUTCH_SPEED}),
        ],
    )


def _waveform(cycle: Cycle, axis: Axis, parts: dict[str, int]) -> Chart:
    time = np.linspace(0.0, cycle.period, 401)
    states = cycle.states(time)
    series = tuple(Series(label, time, states[:, index]) for label, index in parts.items())
    return Chart("One cycle", Axis("time from engagement", "s"), axis, series)


def _angle(solve: Any, x: Floats, output: str) -> Any:
    """The basket's, x seconds after the clutch engages."""
    return solve()["cycle"].states(x)[:, ANGLE]


# The falling weight belongs to the release experiment, and is no part of a machine.
MEASURED_BASKET = FromFit(
    "inertia", {"damping": 0.0, "contents_inertia": None}, {"inertia": "basket_inertia"}
)
_SEARCH = Fallback(
    {"max_clutch_constant": "163.3 in*lbf*s"},  # the strongest that is published
    {"spring_rate", "gear_ratio", "max_clutch_constant"},
    "The default spring and gear give this basket no such cycle, so these are the spring and gear of "
    'least power with max_clutch_constant="163.3 in*lbf*s". Give your own to change that.',
)
_FORMS = {"cycle": _angle}
SOLVERS = (
    Solver(basket_drive, _FORMS, MEASURED_BASKET, _SEARCH),
    Solver(basket_cycle, _FORMS, MEASURED_BASKET),
)
