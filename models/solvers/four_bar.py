"""Four-bar linkages: on skew axes (JPL Technical Report 32-386) and in a plane (Rayfield, 1969)."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from models.chart import Floats
from models.errors import InputError
from models.inputs import given
from models.solvers.answer import Answer, Curve, Real, flag, gives, require


@dataclass
class SkewMotion(Answer):
    follower_angle: Real = gives("rad", "β, within ±180 deg", wraps=True)
    velocity_ratio: Real = gives("1", "k = dβ/dδ, which is also driver torque over follower torque")
    follower_rate: Real = gives("rad/s", "k w")
    follower_acceleration: Real = gives("rad/s^2", "k e + k2 w²")
    driver_torque: Real = gives("N*m", "Torque to apply to the driver, k TH")
    coupler_force: Real = gives("N", "Tension in the rod, -2 r TH / fb")
    transmission_index: Real = gives("1", "|fb| / (2 r c): 1 is ideal, 0 is locked")


def skew_four_bar(
    offset_x: float = given("1 in", "Centre of the follower's circle along the driver's axis, bx"),
    offset_y: float = given("4 in", "The same across that axis, by"),
    offset_z: float = given("0.5 in", "The same along the normal to both axes, bz"),
    skew_angle: float = given("30 deg", "Angle between the axes, α"),
    driver_length: float = given("1 in", "Driving arm, d", above=0),
    follower_length: float = given("3 in", "Driven arm, c", above=0),
    coupler_length: float = given("5 in", "Rod between the ball joints, r", above=0),
    driver_angle: Floats = given("60 deg", "δ, from -y, right-handed about +x"),
    driver_rate: float = given("2 rad/s", "w"),
    driver_acceleration: float = given("0.5 rad/s^2", "e"),
    follower_torque: float = given("10 in*lbf", "Torque that the rod delivers to the follower, TH"),
    branch: Literal[1, -1] = given(1, "Which of the two assemblies, s"),
) -> SkewMotion:
    """Motion and torque of two arms on skew axes, joined by a ball-ended rod.

        P = (0, -d cos δ, -d sin δ)        Q = (bx - c sin α cos β, by + c cos α cos β, bz + c sin β)
        f = |P - Q|² - r² = a1 cos β + a2 sin β - a3 = 0
        a1 = 2c [(by + d cos δ) cos α - bx sin α]        a2 = 2c (bz + d sin δ)
        a3 = r² - bx² - by² - bz² - c² - d² - 2d (bz sin δ + by cos δ)
        β = atan2(a2, a1) + s acos(a3 / sqrt(a1² + a2²))
        k = -fd / fb        k2 = -(fdd + 2 fbd k + fbb k²) / fb

    fb, fd and so on are the derivatives of f by β and δ. Links are rigid, massless and free of friction and
    play; ball-joint travel and collisions are not checked. Every default is assumed.
    """
    bx, by, bz = offset_x, offset_y, offset_z
    d, c, r = driver_length, follower_length, coupler_length
    sin_a, cos_a = math.sin(skew_angle), math.cos(skew_angle)
    sin_d, cos_d = np.sin(driver_angle), np.cos(driver_angle)
    a1 = 2 * c * ((by + d * cos_d) * cos_a - bx * sin_a)
    a2 = 2 * c * (bz + d * sin_d)
    a3 = r**2 - bx**2 - by**2 - bz**2 - c**2 - d**2 - 2 * d * (bz * sin_d + by * cos_d)
    slack = a1**2 + a2**2 - a3**2
    if np.any(slack <= 0):
        worst = np.argmin(slack)
        fault = "long" if a3.flat[worst] > 0 else "short"
        angle = math.degrees(driver_angle.flat[worst])
        raise InputError(
            f"The linkage cannot close at a driver angle of {angle:.5g} deg: the rod is too {fault}. "
            "Change coupler_length, or sweep driver_angle to find where it locks up."
        )
    fb = -branch * np.sqrt(slack)
    beta = np.arctan2(a2 * a3 - a1 * fb, a1 * a3 + a2 * fb)  # the sum of the two angles, already wrapped
    sin_b, cos_b = np.sin(beta), np.cos(beta)
    b1, b2 = 2 * d * (by + c * cos_a * cos_b), 2 * d * (bz + c * sin_b)
    fd, fdd = b2 * cos_d - b1 * sin_d, -(b1 * cos_d + b2 * sin_d)
    fbd = 2 * c * d * (cos_a * sin_b * sin_d + cos_b * cos_d)
    k = -fd / fb
    k2 = -(fdd + 2 * fbd * k - a3 * k**2) / fb
    index = np.abs(fb) / (2 * r * c)
    return SkewMotion(
        follower_angle=beta,
        velocity_ratio=k,
        follower_rate=k * driver_rate,
        follower_acceleration=k * driver_acceleration + k2 * driver_rate**2,
        driver_torque=k * follower_torque,
        coupler_force=-2 * r * follower_torque / fb,
        transmission_index=index,
        warnings=flag(index < 0.2, "The transmission index is under 0.2: the linkage is close to lock-up."),
        curves=[
            Curve("Angle", ["follower_angle"], "driver_angle", 0, math.tau),
            Curve("Transmission", ["transmission_index"], "driver_angle", 0, math.tau),
        ],
    )


@dataclass
class RockerMotion(Answer):
    rocker_angle: Real = gives("rad", "ψ, anticlockwise from the ground line")
    hinge_angle: Real = gives("rad", "ψ above its least value")
    swing_angle: Real = gives("rad", "Range of ψ")
    rocker_rate: Real = gives("rad/s", "w4")
    rocker_acceleration: Real = gives("rad/s^2", "Rate of change of w4")
    transmission_angle: Real = gives("rad", "Angle between coupler and rocker")
    min_transmission_angle: Real = gives("rad", "Its closest approach to 0 or 180 deg over a turn")
    time_ratio: Real = gives("1", "Crank travel while the hinge angle rises, over that while it falls")


def crank_rocker(
    crank_length: float = given("1.1480503 in", "a", above=0),
    coupler_length: float = given("6 in", "b", above=0),
    rocker_length: float = given("3 in", "c", above=0),
    ground_length: float = given("6.6092345 in", "Distance between the pivots, g", above=0),
    crank_angle: Floats = given("90 deg", "θ, anticlockwise from the ground line"),
    crank_speed: float = given("250 rpm", "w, constant"),
) -> RockerMotion:
    """Swing, rate and transmission angle of the plane linkage that flexes a hinge.

        e² = a² + g² - 2 a g cos θ
        ψ = π - atan2(a sin θ, g - a cos θ) - acos((e² + c² - b²) / (2 e c))
        w3 = w a sin(θ - ψ) / (b sin(ψ - φ))        w4 = w a sin(θ - φ) / (c sin(ψ - φ))
        dw4/dt = [a w² cos(θ - φ) + b w3² - c w4² cos(ψ - φ)] / (c sin(ψ - φ))

    φ is the direction of the coupler. The lengths are assumed: they give the published swing of 45 deg, with
    equal times out and back.
    """
    a, b, c, g, w = crank_length, coupler_length, rocker_length, ground_length, crank_speed
    require(
        a < min(b, c, g) and a + 2 * max(b, c, g) < b + c + g,
        "The crank cannot turn fully: it must be the shortest link, and with the longest be shorter than "
        "the other two together. Shorten crank_length, or even out the others.",
    )
    x, y = a * np.cos(crank_angle), a * np.sin(crank_angle)
    e = np.hypot(g - x, y)
    psi = math.pi - np.arctan2(y, g - x) - _corner(e, c, b)
    phi = np.arctan2(c * np.sin(psi) - y, g + c * np.cos(psi) - x)
    w3 = w * a * np.sin(crank_angle - psi) / (b * np.sin(psi - phi))
    w4 = w * a * np.sin(crank_angle - phi) / (c * np.sin(psi - phi))
    inertial = a * w**2 * np.cos(crank_angle - phi) + b * w3**2 - c * w4**2 * np.cos(psi - phi)
    lowest, highest = math.pi - _corner(g, c, b + a), math.pi - _corner(g, c, b - a)
    out = math.pi + _corner(g, b - a, c) - _corner(g, b + a, c)
    worst = np.minimum(_corner(b, c, g - a), math.pi - _corner(b, c, g + a))
    return RockerMotion(
        rocker_angle=psi,
        hinge_angle=psi - lowest,
        swing_angle=highest - lowest,
        rocker_rate=w4,
        rocker_acceleration=inertial / (c * np.sin(psi - phi)),
        transmission_angle=_corner(b, c, e),
        min_transmission_angle=worst,
        time_ratio=out / (math.tau - out) if w >= 0 else (math.tau - out) / out,
        warnings=flag(worst < math.radians(40), "The transmission angle falls under 40 deg: it may bind."),
        curves=[Curve("Angle", ["hinge_angle"], "crank_angle", 0, math.tau)],
    )


def _corner(side: Real, other: Real, opposite: Real) -> Real:
    """The angle between two sides of a triangle."""
    angle: Real = np.arccos((side**2 + other**2 - opposite**2) / (2 * side * other))
    return angle


SOLVERS = (skew_four_bar, crank_rocker)
