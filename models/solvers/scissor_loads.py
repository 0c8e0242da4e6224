"""Pin forces and drive effort while a scissor array deploys (Reed, Blanton and Wilms, 1968)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.inputs import given
from models.solvers.answer import Answer, Real, gives
from models.solvers.drive_profile import Timing
from models.solvers.scissor_linkage import Bays, Crank, Slider, cross, dot, pose


@dataclass(frozen=True)
class Masses:
    panel_mass: float = given("158 lb", "mp (assumed)", above=0)
    scissor_mass: float = given("22 lb", "ms (assumed)", above=0)
    gravity: float = given("0 m/s^2", "g, acting back along the vehicle's axis")


@dataclass
class Reactions(Answer):
    hinge_force: Real = gives("N", "|P0|")
    drive_pin_force: Real = gives("N", "|S0|")
    root_center_force: Real = gives("N", "|G0|")
    largest_joint_force: Real = gives("N", "The largest |Pi|, |Si| or |Gi|")
    kinetic_energy: Real = gives("J", "Of all the links")


@dataclass
class CrankReactions(Reactions):
    drive_torque: Real = gives("N*m", "Positive when it raises the crank angle")


@dataclass
class SliderReactions(Reactions):
    drive_force: Real = gives("N", "S0 along the track")


def scissor_reactions(
    crank: Crank,
    bays: Bays,
    timing: Timing,
    masses: Masses,
    crank_mass: float = given("5 lb", "m2 (assumed)", at_least=0),
) -> CrankReactions:
    """Drive torque and pin forces during a crank deployment, solved bay by bay from the tip.

        panel i:    Pi - P(i+1) + Gi = mp bi        lp ep × (Pi + P(i+1)) = (mp lp² / 3) fp''
        scissor i:  Si - S(i+1) - Gi = ms bi        ls es × (Si + S(i+1)) = (ms ls² / 3) fs''
        torque = m2 l2² θ2'' / 3 - l2 u(θ2) × (S0 - m2 g / 2)

    Pi and Si act on the inboard ends and Gi at the centre. bi is the centre's acceleration less gravity, and
    ep and es lie along the links, at the angles fp and fs. Scissor 0 is two rods, of lengths l3 and ls. Links
    are uniform and pins have no friction. Forces grow without bound near a dead point.
    """
    on_pin, found = _reactions(crank, bays, timing, masses)
    angle, inertia = crank.angle(timing), crank_mass * crank.crank_length**2 / 3
    arm = crank.crank_length * np.exp(1j * angle.value)
    found["kinetic_energy"] += inertia * angle.rate**2 / 2
    return CrankReactions(
        drive_torque=inertia * angle.acceleration - cross(arm, on_pin + crank_mass * masses.gravity / 2),
        curves=[timing.history("Torque", "drive_torque"), timing.history("Force", "largest_joint_force")],
        **found,
    )


def slider_reactions(slider: Slider, bays: Bays, timing: Timing, masses: Masses) -> SliderReactions:
    """Drive force and pin forces during a slider deployment.

    The equations are those of scissor-reactions, with a massless slider in place of the crank.
    """
    on_pin, found = _reactions(slider, bays, timing, masses)
    return SliderReactions(
        drive_force=dot(on_pin, np.exp(1j * slider.track_angle)),
        curves=[timing.history("Force", "drive_force", "largest_joint_force")],
        **found,
    )


def _reactions(
    drive: Crank | Slider, bays: Bays, timing: Timing, masses: Masses
) -> tuple[Any, dict[str, Any]]:
    """S0, and the outputs that both drives share."""
    now = pose(drive, bays, timing)
    lp, ls, mp = bays.panel_half_length, bays.scissor_half_length, masses.panel_mass
    per_length = masses.scissor_mass / (2 * ls)
    on_panel = on_scissor = at_center = largest = energy = np.zeros_like(timing.time)
    for bay in reversed(range(bays.panel_count)):
        center = now.center(bay)
        felt = center.acceleration + masses.gravity
        panel = now.centerline.plus(now.panel_fold, -((-1) ** bay))
        scissor = now.centerline.plus(now.scissor_fold, (-1) ** bay)
        ep, es = np.exp(1j * panel.value), np.exp(1j * scissor.value)
        # The scissor's inboard arm is like its outboard one, except in the first bay.
        li, ei = (ls, es) if bay else (drive.extension_length, np.exp(1j * (math.pi - now.extension.value)))
        mass, inertia = per_length * (li + ls), per_length * (li**3 + ls**3) / 3
        unbalance = per_length * (ls**2 * es - li**2 * ei) / 2

        whirl = (1j * scissor.acceleration - scissor.rate**2) * unbalance
        both = on_panel + on_scissor + (mp + mass) * felt + whirl  # Pi + Si
        across_panel = mp * lp / 3 * panel.acceleration - cross(ep, on_panel)  # ep × Pi
        turning = inertia * scissor.acceleration - cross(unbalance, felt) - ls * cross(es, on_scissor)
        across_arm = cross(ei, both) - turning / li  # ei × Pi
        inboard = (across_panel * ei - across_arm * ep) / cross(ep, ei)
        at_center, on_panel, on_scissor = mp * felt + on_panel - inboard, inboard, both - inboard

        largest = np.max([largest, abs(on_panel), abs(on_scissor), abs(at_center)], axis=0)
        spin = mp * lp**2 / 3 * panel.rate**2 + inertia * scissor.rate**2
        coupling = scissor.rate * dot(center.rate, 1j * unbalance)
        energy = energy + ((mp + mass) * abs(center.rate) ** 2 + spin) / 2 + coupling
    return on_scissor, {
        "hinge_force": abs(on_panel),
        "drive_pin_force": abs(on_scissor),
        "root_center_force": abs(at_center),
        "largest_joint_force": largest,
        "kinetic_energy": energy,
        "warnings": now.warnings,
    }


SOLVERS = (scissor_reactions, slider_reactions)
