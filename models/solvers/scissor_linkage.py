"""Kinematics of a lazy-tongs array (Reed, Blanton and Wilms, 1968).

A bay is a panel and a scissor link, pinned at their midpoints Ci. Panel 0 hinges at the origin, and the
inboard arm of scissor 0 runs from C0 to the drive pin B. A vector is the complex number V + iH, with V along
the vehicle and H outboard, so the direction at an angle a from +V toward +H is exp(ia).
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from models.inputs import given
from models.solvers.answer import flag, require
from models.solvers.drive_profile import Timing


class Moving(NamedTuple):
    """A number or a vector, at one time or many, with its first two time derivatives."""

    value: Any
    rate: Any
    acceleration: Any

    def plus(self, other: "Moving", times: float = 1) -> "Moving":
        return Moving(*(mine + times * theirs for mine, theirs in zip(self, other, strict=True)))


def fixed(value: complex) -> Moving:
    return Moving(value, 0.0, 0.0)


def polar(length: Moving, angle: Moving) -> Moving:
    (r, r1, r2), (a, a1, a2) = length, angle
    u = np.exp(1j * a)
    return Moving(r * u, (r1 + 1j * r * a1) * u, (r2 - r * a1**2 + 1j * (r * a2 + 2 * r1 * a1)) * u)


def dot(a: Any, b: Any) -> Any:
    return (a * np.conj(b)).real


def cross(a: Any, b: Any) -> Any:
    """aH bV - aV bH"""
    return (a * np.conj(b)).imag


@dataclass(frozen=True)
class Bays:
    panel_half_length: float = given("52.4 in", "lp (assumed)", above=0)
    scissor_half_length: float = given("58.1 in", "ls (assumed)", above=0)
    panel_count: int = given(6, "N", at_least=1, at_most=1000)
    dogleg_angle: float = given("0 deg", "Bend of the first scissor at its centre, dl")


@dataclass(frozen=True)
class Crank:
    crank_length: float = given("39.8 in", "l2 (assumed)", above=0)
    extension_length: float = given(
        "13.8 in", "From the first centre to the drive pin, l3 (assumed)", above=0
    )
    pivot_outboard: float = given("2.875 in", "Crank pivot, outboard of the panel's hinge, AH (assumed)")
    pivot_axial: float = given("26 in", "Crank pivot, along the vehicle, AV (assumed)")
    start_angle: float = given("15 deg", "Crank angle when stowed, from the vehicle's axis (assumed)")
    stroke: float = given("1.6967 rad", "Turn of the crank, S", above=0)

    def angle(self, timing: Timing) -> Moving:
        return fixed(self.start_angle).plus(Moving(*timing.motion(self.stroke)))

    def pin(self, timing: Timing) -> Moving:
        pivot = fixed(complex(self.pivot_axial, self.pivot_outboard))
        return pivot.plus(polar(fixed(self.crank_length), self.angle(timing)))


@dataclass(frozen=True)
class Slider:
    track_outboard: float = given("0 in", "Start of the drive pin, outboard of the panel's hinge (assumed)")
    track_axial: float = given("109 in", "Start of the drive pin, along the vehicle (assumed)")
    track_angle: float = given("180 deg", "Direction of travel, from the vehicle's axis (assumed)")
    extension_length: float = given(
        "58.1 in", "From the first centre to the drive pin, l3 (assumed)", above=0
    )
    stroke: float = given("80 in", "Travel of the pin, S (assumed)", above=0)

    def pin(self, timing: Timing) -> Moving:
        start = fixed(complex(self.track_axial, self.track_outboard))
        return start.plus(polar(Moving(*timing.motion(self.stroke)), fixed(self.track_angle)))


@dataclass(frozen=True)
class Pose:
    panel: Moving  # θ4
    extension: Moving  # θ3, from -V
    panel_fold: Moving  # p1
    scissor_fold: Moving  # p2
    centerline: Moving  # θD
    pitch: Moving  # d
    root_center: Moving  # C0
    warnings: list[str]

    def center(self, bay: int) -> Moving:
        return self.root_center.plus(polar(self.pitch, self.centerline), bay)


def pose(drive: Crank | Slider, bays: Bays, timing: Timing) -> Pose:
    lp, ls, l3 = bays.panel_half_length, bays.scissor_half_length, drive.extension_length
    pin = drive.pin(timing)
    th3, th4, opening, conditions = _close_loop(pin.value, l3, bays)
    for holds, reason in conditions:
        require(holds, reason)
    whole_stroke = drive.pin(replace(timing, time=np.linspace(0, timing.duration, 129))).value
    completes = all(holds.all() for holds, _ in _close_loop(whole_stroke, l3, bays)[3])

    u4, e3 = np.exp(1j * th4), -np.exp(-1j * th3)
    s, c = np.sin(th3 + th4), np.cos(th3 + th4)
    w3, w4 = -dot(pin.rate, u4) / (l3 * s), dot(pin.rate, e3) / (lp * s)
    extension = Moving(th3, w3, -(dot(pin.acceleration, u4) + lp * w4**2 + l3 * w3**2 * c) / (l3 * s))
    panel = Moving(th4, w4, (dot(pin.acceleration, e3) - l3 * w3**2 - lp * w4**2 * c) / (lp * s))
    opens = Moving(opening, -w3 - w4, -extension.acceleration - panel.acceleration)

    p1 = np.arctan2(lp - ls * np.cos(opening), ls * np.sin(opening))
    pitch, rise = 2 * lp * np.cos(p1), ls * np.sin(opening - p1)
    depth = lp * np.sin(p1) + rise
    w1 = opens.rate * rise / depth
    a1 = (opens.acceleration * rise + pitch / 2 * ((opens.rate - w1) ** 2 - w1**2)) / depth
    fold = Moving(p1, w1, a1)
    return Pose(
        panel=panel,
        extension=extension,
        panel_fold=fold,
        scissor_fold=opens.plus(fold, -1),
        centerline=panel.plus(fold),
        pitch=Moving(pitch, -2 * lp * w1 * np.sin(p1), -2 * lp * a1 * np.sin(p1) - pitch * w1**2),
        root_center=polar(fixed(lp), panel),
        warnings=flag(not completes, "The linkage jams elsewhere in this stroke. Sweep time to see where."),
    )


def _close_loop(pin: Any, l3: float, bays: Bays) -> tuple[Any, Any, Any, list[tuple[Any, str]]]:
    """θ3, θ4 and the opening P, with each condition that they must meet and what its failure means."""
    lp, reach = bays.panel_half_length, np.maximum(np.abs(pin), 1e-12 * l3)
    cosine = (reach**2 + lp**2 - l3**2) / (2 * reach * lp)
    th4 = np.angle(pin) + np.arccos(np.clip(cosine, -1, 1))
    arm = lp * np.exp(1j * th4) - pin
    th3 = np.arctan2(arm.imag, -arm.real)
    opening = (math.pi - th3 + bays.dogleg_angle - th4) % math.tau
    advice = "Change extension_length, the drive's position or its stroke."
    conditions = [
        (np.abs(cosine) <= 1, f"The array cannot be assembled: the drive pin is out of reach. {advice}"),
        (np.sin(th3 + th4) >= 1e-6, f"Panel and extension are in line, which is a dead point. {advice}"),
        (
            (opening > 0) & (opening < math.pi),
            "The bays would have to fold through themselves. Reduce dogleg_angle or the stroke.",
        ),
    ]
    return th3, th4, opening, conditions
