"""Two gas thrust bearings for the rotor of a Mars autogyro (Rayfield, 1969)."""

import math
from dataclasses import dataclass

from models.inputs import given
from models.solvers.answer import Answer, Real, flag, gives, require

_RADII = "The bearing has no face. Make outer_radius greater than inner_radius."


@dataclass
class GasBearing(Answer):
    effective_area: Real = gives("m^2", "Ae")
    discharge_pressure: Real = gives("Pa", "In the film at the jets, pd, absolute", "kPa")
    supply_pressure: Real = gives("Pa", "po, absolute", "kPa")
    supply_gauge_pressure: Real = gives("Pa", "po - pa", "kPa")
    mass_flow: Real = gives("kg/s", "m")
    gas_mass: Real = gives("kg", "Used over the run time")
    slot_factor: Real = gives("1", "G = Kg / sqrt(1 - Kg)")
    jet_diameter: Real = gives("m", "At which the jets pass the film's flow", "mm")
    jet_diameter_slot: Real = gives("m", "By the published slot formula; prefer jet_diameter", "mm")
    friction_torque: Real = gives("N*m", "π μ w (b⁴ - a⁴) / (2 h sin²θ)")


def gas_bearing(
    axial_load: float = given("600 lbf", "W", above=0),
    inner_radius: float = given("1 in", "a", above=0),
    outer_radius: float = given("9 in", "b", above=0),
    film_thickness: float = given("0.001 in", "h", above=0),
    cone_half_angle: float = given("60 deg", "θ; 90 deg is a flat disc", above=0, at_most="90 deg"),
    pressure_factor: float = given(0.69, "Kg = (pd - pa) / (po - pa); 0.69 is stiffest", above=0, below=1),
    ambient_pressure: float = given("0.145 psi", "pa", above=0),
    viscosity: float = given("1.7337e-5 Pa*s", "μ", above=0),
    gas_constant: float = given("287.1 J/(kg*K)", "R", above=0),
    gas_temperature: float = given("273.3 K", "T", above=0),
    jet_count: int = given(6, "n", at_least=1),
    discharge_coefficient: float = given(1, "Cd", above=0, at_most=1),
    rotor_speed: float = given("250 rpm", "w", at_least=0),
    run_time: float = given("500 s", "How long the gas must last", at_least=0),
) -> GasBearing:
    """Pressures, flow, jets and drag of a conical thrust bearing that is fed with gas.

        Ae = π (b - a)² / ln(b/a)        pd = pa + W / Ae        po = pa + (pd - pa) / Kg
        m = π h³ (pd² - pa²) sin θ / (3 μ R T ln(b/a))
        jet diameter² = 4 m / (π n Cd sqrt(2 po (po - pd) / (R T)))
        slot diameter² = 4 G h³ po sqrt(1 - x) (1 + x) / (3 μ sqrt(2 R T) Cd n ln(b/a)),  x = pa / po

    The film is laminar, isothermal and centred. The load formula is incompressible, which errs on the safe
    side. As published, h is the normal gap for the flow and the axial gap for the torque.
    """
    a, b, h, pa = inner_radius, outer_radius, film_thickness, ambient_pressure
    require(b > a, _RADII)
    log, sin, rt = math.log(b / a), math.sin(cone_half_angle), gas_constant * gas_temperature
    area = math.pi * (b - a) ** 2 / log
    pd, po = pa + axial_load / area, pa + axial_load / area / pressure_factor
    film, jets = h**3 / (3 * viscosity * log), jet_count * discharge_coefficient
    flow = math.pi * film * (pd**2 - pa**2) * sin / rt
    slot = pressure_factor / math.sqrt(1 - pressure_factor)
    by_slot = 4 * slot * film * math.sqrt(1 - pa / po) * (po + pa) / (math.sqrt(2 * rt) * jets)
    return GasBearing(
        effective_area=area,
        discharge_pressure=pd,
        supply_pressure=po,
        supply_gauge_pressure=po - pa,
        mass_flow=flow,
        gas_mass=flow * run_time,
        slot_factor=slot,
        jet_diameter=math.sqrt(4 * flow / (math.pi * jets * math.sqrt(2 * po * (po - pd) / rt))),
        jet_diameter_slot=math.sqrt(by_slot),
        friction_torque=math.pi * viscosity * rotor_speed * (b**4 - a**4) / (2 * h * sin**2),
        warnings=flag(
            pd / po < 0.528, "The jets are choked, so their diameter is wrong. Raise pressure_factor."
        ),
    )


@dataclass
class SqueezeFilm(Answer):
    load_coefficient: Real = gives("1", "f")
    load_capacity: Real = gives("N", "f pa Az")
    required_ambient_pressure: Real = gives("Pa", "W / (f Az)", "kPa")
    required_area: Real = gives("m^2", "W / (f pa)")
    required_outer_radius: Real = gives("m", "The b that gives that area")
    ceramic_wall_thickness: Real = gives("m", "Wm / (π D sc)", "mm")


def squeeze_film(
    axial_load: float = given("50 lbf", "W", above=0),
    peak_load: float = given("600 lbf", "Wm", above=0),
    ambient_pressure: float = given("0.145 psi", "pa", above=0),
    inner_radius: float = given("1 in", "a", at_least=0),
    outer_radius: float = given("9 in", "b", above=0),
    ceramic_diameter: float = given("2 in", "Of the piezoceramic tube, D", above=0),
    excursion_ratio: float = given(0.5, "Amplitude over mean gap, e", above=0, below=1),
    ceramic_stress: float = given("3620 psi", "Allowable, sc; 36,200 psi in compression", above=0),
) -> SqueezeFilm:
    """The load that a vibrating cone carries on trapped gas, with no supply.

        f = sqrt((1 + 1.5 e²) / (1 - e²)) - 1        Az = π (b² - a²)

    It holds only if the squeeze number, 12 μ ω (b - a)² / (pa h²) at the vibration rate ω, is far above 1.
    """
    require(outer_radius > inner_radius, _RADII)
    e2, area = excursion_ratio**2, math.pi * (outer_radius**2 - inner_radius**2)
    f = math.expm1(math.log1p(2.5 * e2 / (1 - e2)) / 2)  # keeps its digits at small e
    needed = axial_load / (f * ambient_pressure)
    return SqueezeFilm(
        load_coefficient=f,
        load_capacity=f * ambient_pressure * area,
        required_ambient_pressure=axial_load / (f * area),
        required_area=needed,
        required_outer_radius=math.sqrt(needed / math.pi + inner_radius**2),
        ceramic_wall_thickness=peak_load / (math.pi * ceramic_diameter * ceramic_stress),
    )


SOLVERS = (gas_bearing, squeeze_film)
