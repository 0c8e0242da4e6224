"""Blade loads, flapping hinge and coning indicator of a Mars autogyro (Rayfield, 1969)."""

import math
from dataclasses import dataclass

import numpy as np

from models.chart import Axis, Chart, Floats, Series
from models.inputs import given
from models.solvers.answer import Answer, Real, flag, gives, require


@dataclass
class BladeLoads(Answer):
    centrifugal_force: Real = gives("N", "Fc")
    blade_thrust: Real = gives("N", "Tb")
    coning_angle: Real = gives("rad", "atan(Tb / Fc)")
    resultant_force: Real = gives("N", "sqrt(Fc² + Tb²)")


def blade_loads(
    blade_mass: float = given("6.14 lb", "M", above=0),
    blade_length: float = given("20 ft", "L", above=0),
    rotor_speed: float = given("250 rpm", "w", above=0),
    total_thrust: float = given("600 lbf", "T", at_least=0),
    blade_count: int = given(3, "N", at_least=1),
) -> BladeLoads:
    """Pull of a uniform rotor blade on its hinge, and the angle to which it cones.

        Fc = M w² L / 2        Tb = T / N

    The coning formula is assumed. It leaves out the blade's weight, the offset of the hinge and the
    shortening of the radius as the blade rises.
    """
    pull, thrust = blade_mass * rotor_speed**2 * blade_length / 2, total_thrust / blade_count
    coning = math.atan2(thrust, pull)
    return BladeLoads(
        centrifugal_force=pull,
        blade_thrust=thrust,
        coning_angle=coning,
        resultant_force=math.hypot(pull, thrust),
        warnings=flag(coning > math.radians(20), "Coning is over 20 deg, where the shorter radius matters."),
    )


@dataclass
class HingeMoment(Answer):
    bend_radius: Real = gives("m", "ρ", "mm")
    hinge_moment: Real = gives("N*m", "At the root of the web, M")
    allowable_moment: Real = gives("N*m", "Ma")
    safety_factor: Real = gives("1", "Ma / M")
    bending_strain: Real = gives("1", "t / (2 ρ)")


def hinge_moment(
    centrifugal_force: float = given("1315 lbf", "Fc", above=0),
    coning_angle: float = given("14 deg", "β", above=0, below="90 deg"),
    hinge_thickness: float = given("0.1 in", "t", above=0),
    hinge_width: float = given("12 in", "Along the fold, B", above=0),
    flex_length_ratio: float = given(4, "Length of the web over its thickness, q", above=0),
    yield_stress: float = given("5000 psi", "sy", above=0),
) -> HingeMoment:
    """Bending moment in the web of a flapping hinge, against the elastic allowable.

        ρ = q t / β        M = Fc ρ (1 / cos β - 1)        Ma = (sy - Fc / (B t)) B t² / 6

    The web bends into a circular arc. Polypropylene yields near 3 % strain, so this is a screening figure.
    """
    spare_stress = yield_stress - centrifugal_force / (hinge_width * hinge_thickness)
    require(spare_stress > 0, "The web yields under the pull alone. Make the hinge thicker or wider.")
    radius = flex_length_ratio * hinge_thickness / coning_angle
    moment = centrifugal_force * radius * math.tan(coning_angle) * math.tan(coning_angle / 2)
    allowable = spare_stress * hinge_width * hinge_thickness**2 / 6
    return HingeMoment(
        bend_radius=radius,
        hinge_moment=moment,
        allowable_moment=allowable,
        safety_factor=allowable / moment,
        bending_strain=hinge_thickness / (2 * radius),
        warnings=flag(flex_length_ratio < 4, "The web is shorter than the design limit of 4 thicknesses.")
        + flag(moment > allowable, "The moment is over the allowable: the web yields."),
    )


@dataclass
class Indication(Answer):
    rod_position: Real = gives("m", "X", "mm")
    indicated_angle: Real = gives("rad", "The β at which x(β) = X")
    indication_error: Real = gives("rad", "That angle less the mean of the blades'")
    max_slide_offset: Real = gives("m", "The largest |x(βi) - X|", "mm")
    full_travel: Real = gives("m", "x(90 deg)", "mm")
    max_separation: Real = gives("m", "S, the largest x(β + df) - x(β)", "mm")
    slide_length: Real = gives("m", "4 S / 3", "mm")


def coning_indicator(
    blade_angle_1: Floats = given("30 deg", "β1", at_least=0, at_most="90 deg"),
    blade_angle_2: Floats = given("30 deg", "β2", at_least=0, at_most="90 deg"),
    blade_angle_3: Floats = given("30 deg", "β3", at_least=0, at_most="90 deg"),
    hinge_radius: float = given("9 in", "R (assumed)", above=0),
    horn_length: float = given("1.9808 in", "e (assumed, to give the published travel)", above=0),
    spar_length: float = given("13 in", "l (assumed)", above=0),
    horn_offset_angle: float = given("10 deg", "b0"),
    flapping_difference: float = given(
        "50 deg", "Widest spread of the blades, df", above=0, at_most="90 deg"
    ),
) -> Indication:
    """Travel of the rod that averages the coning of three blades, and the error of its reading.

        z(β) = e sin(β + b0) + sqrt(l² - (R + e cos(β + b0))²)        x(β) = z(β) - z(0)
        X = (x(β1) + x(β2) + x(β3)) / 3

    The rod averages positions, not angles, hence the error. The slider-crank is assumed, since the
    published calibration is lost.
    """
    radius, e, spar = hinge_radius, horn_length, spar_length
    require(
        spar > radius + e,
        "The spars do not reach the axis. Make spar_length over hinge_radius + horn_length.",
    )

    def height(angle: Real) -> Floats:
        horn = np.asarray(angle + horn_offset_angle)
        return np.asarray(e * np.sin(horn) + np.sqrt(spar**2 - (radius + e * np.cos(horn)) ** 2))

    angles = np.linspace(0, math.pi / 2, 2001)
    zero, scale = height(0.0), height(angles)
    require(
        np.diff(scale) > 0,
        "The rod does not rise all the way from 0 to 90 deg, so its reading is ambiguous. "
        "Bring horn_offset_angle nearer to 0.",
    )
    blades = np.array(np.broadcast_arrays(blade_angle_1, blade_angle_2, blade_angle_3))
    balls = height(blades)
    z = balls.mean(axis=0)
    horn = np.arctan2(radius, z) + np.arcsin(
        (radius**2 + e**2 + z**2 - spar**2) / (2 * e * np.hypot(radius, z))
    )
    indicated = (horn - horn_offset_angle + math.pi) % math.tau - math.pi
    lower = angles * (1 - flapping_difference / angles[-1])
    separation = float(np.max(height(lower + flapping_difference) - height(lower)))
    offset = np.abs(balls - z).max(axis=0)
    axes = Axis("angle of all blades", "rad"), Axis("rod position", "m", "mm")
    return Indication(
        rod_position=z - zero,
        indicated_angle=indicated,
        indication_error=np.round(indicated - blades.mean(axis=0), 12),  # equal blades read 0, not 1e-16
        max_slide_offset=np.round(offset, 15),
        full_travel=scale[-1] - zero,
        max_separation=separation,
        slide_length=4 * separation / 3,
        warnings=flag(offset > 2 * separation / 3, "A ball is on the end of its slot: the reading is false."),
        curves=[lambda: Chart("Calibration", *axes, (Series("rod_position", angles, scale - zero),))],
    )


SOLVERS = (blade_loads, hinge_moment, coning_indicator)
