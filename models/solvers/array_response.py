"""How a deployed solar array answers its vehicle's manoeuvres (Reed, Blanton and Wilms, 1968)."""

import math
from dataclasses import dataclass

import numpy as np

from models.chart import Floats
from models.inputs import given
from models.solvers.answer import Answer, Curve, Real, flag, gives


@dataclass
class Transient(Answer):
    static_deflection: Real = gives("m", "s")
    deflection: Real = gives("m", "y at the time t")
    residual_amplitude: Real = gives("m", "After the pulse")
    peak_deflection: Real = gives("m", "The largest |y| at any time")


def array_transient(
    angular_frequency: float = given("1.26 rad/s", "Of the array, w", above=0),
    lever_arm: float = given("600 in", "From the axis of rotation to the tip, r", above=0),
    pulse_duration: float = given("2.5 s", "t0", at_least=0),
    time: Floats = given("1 s", "t", at_least=0),
    base_acceleration: float = given("0.980665 m/s^2", "During the pulse, a"),
    angular_acceleration: float = given("0 deg/s^2", "During the pulse, α"),
    angular_velocity_step: float = given("0 deg/s", "At t = 0, Ω"),
    participation_factor: float = given(1, "G; about 1.55 for a real array whose base translates"),
) -> Transient:
    """Tip deflection of the array, as one undamped mass, after a pulse of acceleration or a step of rate.

        s = G (a + r α) / w²        b = G r Ω / w
        y = s (cos w t - cos w max(t - t0, 0)) - b sin w t

    The lever arm stands for the span when the deflection is checked for being small.
    """
    w, end = angular_frequency, angular_frequency * pulse_duration
    s = participation_factor * (base_acceleration + lever_arm * angular_acceleration) / w**2
    b = participation_factor * lever_arm * angular_velocity_step / w

    def deflection(phase: Floats) -> Floats:
        return np.asarray(s * (np.cos(phase) - np.cos(np.maximum(phase - end, 0))) - b * np.sin(phase))

    residual = math.hypot(s * (1 - math.cos(end)), b + s * math.sin(end))
    turns = math.atan2(-b, s) % math.pi + np.array([0, math.pi])
    peak = float(np.abs(deflection(turns[turns <= end])).max(initial=residual))
    return Transient(
        static_deflection=s,
        deflection=deflection(w * time),
        residual_amplitude=residual,
        peak_deflection=peak,
        warnings=flag(
            peak > lever_arm / 10, "The peak is over a tenth of the span: too much for linear theory."
        ),
        curves=[Curve("Deflection", ["deflection"], "time", 0, pulse_duration + 2 * math.tau / w, 1001)],
    )


@dataclass
class Torsion(Answer):
    torsional_stiffness: Real = gives("N*m/rad", "kT")
    equivalent_inertia: Real = gives("kg*m^2", "Ie")
    angular_frequency: Real = gives("rad/s", "w")
    peak_twist: Real = gives("rad", "|Ω| / w")
    edge_deflection: Real = gives("m", "b |Ω| / (2 w)")


def array_torsion(
    frame_stiffness: float = given("0.3 lbf/in", "Of one edge frame, k", above=0),
    array_mass: float = given("600 lb", "M", above=0),
    array_width: float = given("100 in", "b", above=0),
    angular_velocity_step: float = given("7.5 deg/s", "About the long axis, Ω"),
) -> Torsion:
    """Twist of the array about its long axis, resisted by its two edge frames alone.

        kT = k b² / 2        Ie = (4 / π²) M b² / 12        w = sqrt(kT / Ie)

    This is a rough estimate: its root torque is 2 / π of a continuous rod's.
    """
    stiffness, inertia = frame_stiffness * array_width**2 / 2, array_mass * array_width**2 / (3 * math.pi**2)
    w = math.sqrt(stiffness / inertia)
    return Torsion(
        torsional_stiffness=stiffness,
        equivalent_inertia=inertia,
        angular_frequency=w,
        peak_twist=abs(angular_velocity_step) / w,
        edge_deflection=array_width * abs(angular_velocity_step) / (2 * w),
    )


SOLVERS = (array_transient, array_torsion)
