"""The T-headed clamp in a conical socket that holds a cryogenic mirror (Vukobratovich and Hillman, 1983)."""

import math
from dataclasses import dataclass

from models.inputs import given
from models.solvers.answer import Answer, Real, flag, gives, require

_GLASS_STRENGTH = 7100 * 6894.757293168


@dataclass(frozen=True)
class Loading:
    mirror_weight: float = given("40 lbf", "W", above=0)
    load_factor: float = given(4.5, "G", at_least=0)

    @property
    def preload(self) -> float:
        return self.load_factor * self.mirror_weight / 3

    @property
    def side_load(self) -> float:
        return self.mirror_weight * (self.load_factor + 1) / math.sqrt(2)


@dataclass(frozen=True)
class Pad:
    socket_angle: float = given("65 deg", "Slope of the cone's face, θ", above=0, at_most="90 deg")
    contact_width: float = given("0.5 in", "B", above=0)
    contact_height: float = given("0.25 in", "Along the mirror's axis, L", above=0)

    @property
    def slope(self) -> float:
        require(
            self.socket_angle < math.pi / 2, "At 90 deg the socket has no roof. Use a smaller socket_angle."
        )
        return math.tan(self.socket_angle)


def _breaks_glass(stress: float) -> list[str]:
    return flag(stress > _GLASS_STRENGTH, "The stress is over the 7100 psi that the glass is taken to bear.")


@dataclass
class SocketLoads(Answer):
    preload: Real = gives("N", "G W / 3, the least that keeps the glass seated")
    normal_force: Real = gives("N", "On one pad, Fn")
    tangential_force: Real = gives("N", "On one pad, Ft")
    contact_area: Real = gives("m^2", "A = B L / sin θ", "mm^2")
    socket_stress: Real = gives("Pa", "K Fn / A", "MPa")
    min_slip_angle: Real = gives("rad", "The least θ at which the clamp slips as it cools")


def mirror_socket(
    loading: Loading,
    pad: Pad,
    stress_concentration: float = given(4.7, "K", at_least=1),
    friction_coefficient: float = given(0.5, "μ (assumed)", at_least=0),
) -> SocketLoads:
    """Preload, pad forces and glass stress with full contact, and the cone angle that lets the clamp slip.

        Fn = W [(G/3) cos θ + (√2/4)(G + 1) sin θ]        Ft = W [(G/3) sin θ - (√2/4)(G + 1) cos θ]
        least angle for slip = atan μ + atan(3 √2 / (G + 1))

    Two pads share the side load. A pad can only push, so the cautious bound puts it all on one.
    """
    sin, cos = math.sin(pad.socket_angle), math.cos(pad.socket_angle)
    normal = loading.preload * cos + loading.side_load / 2 * sin
    area = pad.contact_width * pad.contact_height / sin
    stress = stress_concentration * normal / area
    slip = math.atan(friction_coefficient) + math.atan(3 * math.sqrt(2) / (loading.load_factor + 1))
    return SocketLoads(
        preload=loading.preload,
        normal_force=normal,
        tangential_force=loading.preload * sin - loading.side_load / 2 * cos,
        contact_area=area,
        socket_stress=stress,
        min_slip_angle=slip,
        warnings=flag(slip >= math.pi / 2, "The clamp never slips, at any socket angle. Lower the friction.")
        + flag(pad.socket_angle < slip < math.pi / 2, "The socket is too shallow for the clamp to slip.")
        + _breaks_glass(stress),
    )


@dataclass
class LineContact(Answer):
    socket_radius: Real = gives("m", "Rs", "mm")
    contact_length: Real = gives("m", "C", "mm")
    contact_stress: Real = gives("Pa", "In the glass", "MPa")


def mirror_contact(
    pad: Pad,
    normal_force: float = given("95.85 lbf", "On one pad, Fn, from mirror-socket", above=0),
    angle_error: float = given("0.4 deg", "Between the two cones, dθ", at_least=0, below="1 rad"),
    stem_diameter: float = given("0.56 in", "D", above=0),
    stress_concentration: float = given(4.7, "K", at_least=1),
    socket_modulus: float = given("10.6e6 psi", "Es", above=0),
    socket_poisson: float = given(0.17, "νs", at_least=0, at_most=0.5),
    clamp_modulus: float = given("21.4e6 psi", "Ec: Invar; silver is 11e6 and cold PTFE 6.5e5", above=0),
    clamp_poisson: float = given(0.33, "νc: Invar or silver; cold PTFE is 0.46", at_least=0, at_most=0.5),
) -> LineContact:
    """Hertz stress in the glass when the cones of clamp and socket differ in angle.

        Rs = (D + L / tan θ) / 2        Rc = (D + (1 - dθ) L / tan θ) / 2        C = 2 Rs asin(B / (2 Rs))
        stress = 0.798 K sqrt([(Rs - Rc) / (2 Rs Rc)] (Fn / C) / [(1 - νs²) / Es + (1 - νc²) / Ec])

    Rc is the published approximation, so this is a rough estimate. A result below mirror-socket's stress
    means that the faces touch fully, and that stress governs.
    """
    require(pad.contact_width < stem_diameter, "The pad is wider than the stem. Reduce contact_width.")
    overhang = pad.contact_height / pad.slope
    socket, gap = (stem_diameter + overhang) / 2, angle_error * overhang / 2
    length = 2 * socket * math.asin(pad.contact_width / (2 * socket))
    compliance = (1 - socket_poisson**2) / socket_modulus + (1 - clamp_poisson**2) / clamp_modulus
    curvature = gap / (2 * socket * (socket - gap))
    stress = 0.798 * stress_concentration * math.sqrt(curvature * normal_force / length / compliance)
    return LineContact(
        socket_radius=socket,
        contact_length=length,
        contact_stress=stress,
        warnings=flag(angle_error > math.radians(1), "The angle error is over 1 deg, beyond this estimate.")
        + _breaks_glass(stress),
    )


@dataclass
class ClampStress(Answer):
    head_stress: Real = gives("Pa", "G W / (2 B T tan θ)", "MPa")
    head_peak_position: Real = gives("m", "T / tan θ, from the tip", "mm")
    stem_stress: Real = gives("Pa", "Fx (L + H) / Z + sa", "MPa")
    max_stem_length: Real = gives("m", "The H at which the stem reaches microyield", "mm")


def mirror_clamp(
    loading: Loading,
    pad: Pad,
    stem_diameter: float = given("0.56 in", "D", above=0),
    edge_thickness: float = given("0.06 in", "At the tip of the head, T (assumed)", above=0),
    stem_length: float = given("0.8 in", "H (assumed)", at_least=0),
    microyield_stress: float = given("10000 psi", "Invar has 10,000 to 25,000 psi", above=0),
) -> ClampStress:
    """Bending stress in the clamp's tapered head and round stem.

        Fx = W (G + 1) / √2        Z = π D³ / 32        sa = 4 G W / (3 π D²)

    The head is a cantilever of depth T + x tan θ, loaded at its tip.
    """
    bending_per_length = loading.side_load / (math.pi * stem_diameter**3 / 32)
    tension = 4 * loading.preload / (math.pi * stem_diameter**2)
    longest = (microyield_stress - tension) / bending_per_length - pad.contact_height
    return ClampStress(
        head_stress=3 * loading.preload / (2 * pad.contact_width * edge_thickness * pad.slope),
        head_peak_position=edge_thickness / pad.slope,
        stem_stress=bending_per_length * (pad.contact_height + stem_length) + tension,
        max_stem_length=longest,
        warnings=flag(edge_thickness > pad.contact_height, "The head's peak stress lies beyond its overhang.")
        + flag(longest < 0, "The stem passes microyield however short it is. Raise stem_diameter.")
        + flag(0 <= longest < stem_length, "The stem passes microyield. Shorten or thicken it."),
    )


SOLVERS = (mirror_socket, mirror_contact, mirror_clamp)
