"""The two-blade guide under each mount of a cryogenic mirror (Vukobratovich and Hillman, 1983)."""

import math
from dataclasses import dataclass

import numpy as np

from models.chart import Floats
from models.errors import InputError
from models.inputs import given
from models.quantity import Quantity
from models.solvers.answer import Answer, Real, flag, gives

_MICROYIELD = 115_000 * 6894.757293168  # of Ti-6Al-4V ELI when cold


@dataclass(frozen=True)
class Blades:
    blade_length: float = given("1.75 in", "L", above=0)
    blade_thickness: float = given("0.05 in", "t", above=0)
    elastic_modulus: float = given("18e6 psi", "E, for cold titanium", above=0)
    stress_concentration: float = given(1.5, "Kf", at_least=1)

    def buckling_load(self, width: float) -> float:
        return (
            math.pi**2 * self.elastic_modulus * width * self.blade_thickness**3 / (6 * self.blade_length**2)
        )

    def softening(self, width: float, axial_load: float) -> tuple[float, float]:
        """g, and the unloaded stiffness over the loaded one, which is 3 (g - 1) / u²."""
        u2 = math.pi**2 / 4 * axial_load / self.buckling_load(width)  # negative in tension
        if abs(u2) < 1e-3:
            ratio = 1 + 2 * u2 / 5 + 17 * u2**2 / 105 + 62 * u2**3 / 945
            return 1 + u2 * ratio / 3, ratio
        u = math.sqrt(abs(u2))
        g = (math.tan(u) if u2 > 0 else math.tanh(u)) / u
        return g, 3 * (g - 1) / u2

    def stress(self, width: float, axial_load: float, lateral_load: Real) -> Real:
        g, t = self.softening(width, axial_load)[0], self.blade_thickness
        bending: Real = 1.5 * np.abs(lateral_load) * self.blade_length * g / (width * t**2)
        return self.stress_concentration * (bending + abs(axial_load) / (2 * width * t))

    def stubby(self) -> list[str]:
        short = self.blade_length < 10 * self.blade_thickness
        return flag(
            short, "The blades are under 10 thicknesses long: beam theory overstates their stiffness."
        )


@dataclass
class Flexure(Answer):
    lateral_stiffness: Real = gives("N/m", "k")
    flexure_force: Real = gives("N", "F = k dx")
    peak_stress: Real = gives("Pa", "At the root of a blade", "MPa")
    buckling_load: Real = gives("N", "π² E b t³ / (6 L²)")
    parallelism_moment: Real = gives("N*m", "E b t dx² ε X / (4 L³)")
    radial_tilt_moment: Real = gives("N*m", "E b t X² tr / (2 L)")
    tangential_tilt_moment: Real = gives("N*m", "E t b³ tt / L, an upper bound")
    tangential_tilt_shear: Real = gives("N", "2 E t b³ tt / L², an upper bound")


def mirror_flexure(
    blades: Blades,
    blade_width: float = given("1.469 in", "b", above=0),
    deflection: Floats = given("0.0286 in", "Radial travel, dx"),
    axial_load: float = given("0 lbf", "On both blades together, compression positive, Fz"),
    extra_lateral_load: float = given("0 lbf", "Inertial load, which enters the stress only, Fe"),
    blade_separation: float = given("2 in", "X", above=0),
    parallelism_error: float = given("0.001 in", "ε"),
    radial_tilt: float = given("0.001 rad", "tr"),
    tangential_tilt: float = given("0.001 rad", "tt"),
) -> Flexure:
    """Stiffness, stress and buckling of a two-blade guide, and the moments from errors of build.

        u² = 3 |Fz| L² / (2 E b t³)        g = tan(u) / u in compression, tanh(u) / u in tension
        k = Fz / (L (g - 1)), which is 2 E b t³ / L³ at Fz = 0
        peak stress = Kf [1.5 |F + Fe| L g / (b t²) + |Fz| / (2 b t)]

    An emergency landing is Fz = 120 lbf with Fe = 127.28 lbf. Plate action can stiffen wide blades by up to
    12 %, and shear makes the true tangential pair 2 to 3 times smaller.
    """
    length, t, b = blades.blade_length, blades.blade_thickness, blade_width
    buckling = blades.buckling_load(b)
    if axial_load >= buckling:
        raise InputError(
            f"The blades buckle at {Quantity(buckling, 'N')}. "
            "Reduce axial_load, or make them thicker, wider or shorter."
        )
    axial_rate = blades.elastic_modulus * b * t / length
    stiffness = 2 * axial_rate * (t / length) ** 2 / blades.softening(b, axial_load)[1]
    stress = blades.stress(b, axial_load, stiffness * deflection + extra_lateral_load)
    return Flexure(
        lateral_stiffness=stiffness,
        flexure_force=stiffness * deflection,
        peak_stress=stress,
        buckling_load=buckling,
        parallelism_moment=axial_rate * (deflection / length) ** 2 * parallelism_error * blade_separation / 4,
        radial_tilt_moment=axial_rate * blade_separation**2 * radial_tilt / 2,
        tangential_tilt_moment=axial_rate * b**2 * tangential_tilt,
        tangential_tilt_shear=2 * axial_rate * b**2 * tangential_tilt / length,
        warnings=flag(
            stress > _MICROYIELD, "The stress is over microyield, 115 ksi: alignment would be lost."
        )
        + flag(
            np.abs(deflection) > length / 10, "The deflection is over L / 10, too large for linear theory."
        )
        + blades.stubby(),
    )


@dataclass
class FlexureWidth(Answer):
    required_width: Real = gives("m", "b", "mm")


def mirror_flexure_width(
    blades: Blades,
    mirror_weight: float = given("40 lbf", "W", above=0),
    axial_load_factor: float = given(3.2, "Gz", at_least=0),
    lateral_load_factor: float = given(0.8, "Gx", at_least=0),
    allowable_stress: float = given("115000 psi", "sa", above=0),
    bending_factor: float = given(1, "q: 1 is right, and 2 gives the published widths", above=0),
) -> FlexureWidth:
    """The least width of blade that keeps the stress at launch within the allowable.

        Kf [1.5 q Fx L g / (b t²) + Fz / (2 b t)] = sa        Fz = 2 Gz W / 3        Fx = W (Gx + 1) / √2

    g is as in mirror-flexure. There is one root above the width that buckles. Check the landing case with
    mirror-flexure: at the default answer it is over yield.
    """
    from scipy.optimize import brentq

    axial = 2 * axial_load_factor * mirror_weight / 3
    lateral = bending_factor * mirror_weight * (lateral_load_factor + 1) / math.sqrt(2)

    def excess(width: float) -> float:
        return float(blades.stress(width, axial, lateral)) / allowable_stress - 1

    buckles = axial / blades.buckling_load(1.0)
    unloaded = float(blades.stress(1.0, 0.0, lateral)) / allowable_stress
    narrow = wide = max(buckles * (1 + 1e-12), unloaded / 2)
    while excess(wide) > 0:
        wide *= 2
    width = brentq(excess, narrow, wide, xtol=1e-14 * narrow) if wide > narrow else narrow
    return FlexureWidth(required_width=width, warnings=blades.stubby())


SOLVERS = (mirror_flexure, mirror_flexure_width)
