"""Deployment of a scissor array by a crank or a slider (Reed, Blanton and Wilms, 1968)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from models.chart import Floats
from models.solvers.answer import Answer, Real, gives
from models.solvers.drive_profile import Timing
from models.solvers.scissor_linkage import Bays, Crank, Slider, pose
from models.solvers.solver import Solver


@dataclass
class Deployment(Answer):
    panel_angle: Real = gives("rad", "First panel from the vehicle's axis, θ4")
    extension_angle: Real = gives("rad", "Extension from the opposite direction, θ3")
    panel_rate: Real = gives("rad/s", "Rate of θ4")
    panel_acceleration: Real = gives("rad/s^2", "Acceleration of θ4")
    panel_fold_angle: Real = gives("rad", "Panels from the centre line, p1")
    scissor_fold_angle: Real = gives("rad", "Scissors from the centre line, p2")
    centerline_angle: Real = gives("rad", "Centre line from the vehicle's axis, θD")
    bay_pitch: Real = gives("m", "Distance between centres, d")
    tip_outboard: Real = gives("m", "Last centre, outboard of the hinge")
    tip_axial: Real = gives("m", "Last centre, along the vehicle")
    tip_speed: Real = gives("m/s", "Magnitude")
    tip_acceleration: Real = gives("m/s^2", "Magnitude")


@dataclass
class CrankDeployment(Deployment):
    crank_angle: Real = gives("rad", "θ2")


def scissor_deployment(crank: Crank, bays: Bays, timing: Timing) -> CrankDeployment:
    """Angles, reach and tip motion of a scissor array that a crank deploys.

        u(a) = (sin a, cos a) in (outboard, axial)        B = A + l2 u(θ2), θ2 from drive-profile
        θ4 = atan2(BH, BV) + acos((|B|² + lp² - l3²) / (2 |B| lp))        C0 = lp u(θ4)
        θ3 = atan2(C0H - BH, BV - C0V)        P = π - θ3 + dl - θ4
        p1 = atan2(lp - ls cos P, ls sin P)        p2 = P - p1
        d = 2 lp cos p1        θD = θ4 + p1        Ci = C0 + i d u(θD)

    Rates and accelerations are the exact derivatives. Links are rigid and have no play. The geometry is a
    stand-in that meets the published stroke, pitch and reach; it is not the flight design.
    """
    return CrankDeployment(crank_angle=crank.angle(timing).value, **_deployment(crank, bays, timing))


def slider_deployment(slider: Slider, bays: Bays, timing: Timing) -> Deployment:
    """The same array, deployed by a pin on a straight track.

        B = B0 + position u(track_angle), position from drive-profile

    The rest is as scissor-deployment. With the track on the vehicle's axis, l3 = ls and no dogleg, the
    centre line stays at 90 deg. The geometry is a stand-in, too small for the published stroke of 89.316 in.
    """
    return Deployment(**_deployment(slider, bays, timing))


def _deployment(drive: Crank | Slider, bays: Bays, timing: Timing) -> dict[str, Any]:
    now = pose(drive, bays, timing)
    tip = now.center(bays.panel_count - 1)
    return {
        "panel_angle": now.panel.value,
        "extension_angle": now.extension.value,
        "panel_rate": now.panel.rate,
        "panel_acceleration": now.panel.acceleration,
        "panel_fold_angle": now.panel_fold.value,
        "scissor_fold_angle": now.scissor_fold.value,
        "centerline_angle": now.centerline.value,
        "bay_pitch": now.pitch.value,
        "tip_outboard": tip.value.imag,
        "tip_axial": tip.value.real,
        "tip_speed": np.abs(tip.rate),
        "tip_acceleration": np.abs(tip.acceleration),
        "warnings": now.warnings,
        "curves": [
            timing.history("Angle", "panel_angle", "centerline_angle"),
            timing.history("Position", "tip_outboard", "tip_axial"),
        ],
    }


def _turned(solve: Any, x: Floats, output: str) -> Any:
    """The output once the crank has turned by x. At 1 rad/s, with no ramps, the time is that angle."""
    turn = float(x.max()) * (1 + 1e-9)
    return solve(stroke=turn, duration=turn, acceleration_factor=1e12, time=np.maximum(x, 0))[output]


SOLVERS = (Solver(scissor_deployment, {"turned": _turned}), slider_deployment)
