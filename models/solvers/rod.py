"""A telescope casing as an insulated rod that radiates from one end (Reed, Blanton and Wilms, 1968)."""

from dataclasses import dataclass

import numpy as np

from models.chart import Axis, Chart, Floats, Series
from models.inputs import given
from models.solvers.answer import Answer, Curve, Real, flag, gives, require
from models.solvers.rod_conduction import Rod

STEFAN_BOLTZMANN = 5.670374419e-8


@dataclass(frozen=True)
class Conductor:
    length: float = given("2.16 m", "L (assumed)", above=0)
    section_area: float = given("0.008 m^2", "A (assumed)", above=0)
    conductivity: float = given("167 W/(m*K)", "k (assumed)", above=0)

    @property
    def conductance(self) -> float:
        return self.conductivity * self.section_area / self.length


@dataclass(frozen=True)
class Radiator:
    environment_temperature: float = given("266.5 K", "Te (assumed)", at_least=0)
    emissivity: float = given(0.9, "Overall exchange factor, ε (assumed)", at_least=0, at_most=1)
    radiator_area: float = given("0.032 m^2", "Ar (assumed)", at_least=0)

    @property
    def strength(self) -> float:
        return self.emissivity * STEFAN_BOLTZMANN * self.radiator_area


@dataclass
class RodTemperature(Answer):
    radiating_end_temperature: Real = gives("K", "T(0)")
    heated_end_temperature: Real = gives("K", "T(L)")
    probe_temperature: Real = gives("K", "T(x)")
    mean_temperature: Real = gives("K", "Mean over the length, Tm")
    mean_rise: Real = gives("delta_K", "Tm - T0")
    end_difference: Real = gives("delta_K", "T(L) - T(0)")
    radiated_power: Real = gives("W", "qr")
    diffusion_time: Real = gives("s", "ρ c L² / k")
    fourier_number: Real = gives("1", "The time over the diffusion time")


def rod_temperature(
    rod: Conductor,
    radiator: Radiator,
    density: float = given("2700 kg/m^3", "ρ (assumed)", above=0),
    specific_heat: float = given("896 J/(kg*K)", "c (assumed)", above=0),
    initial_temperature: float = given("294.26 K", "T0", above=0),
    end_power: float = given("4 W", "Into the end x = L, Q"),
    distributed_power: float = given("0 W", "Spread evenly along the rod, Qd"),
    side_conductance: float = given("0 W/K", "From the whole side to the environment, U", at_least=0),
    time: Floats = given("36000 s", "Since the power came on, t (assumed)", at_least=0),
    position_fraction: Floats = given(0.5, "The probe, from the radiating end, x / L", at_least=0, at_most=1),
) -> RodTemperature:
    """Temperature history of a rod that is heated at one end and radiates from the other.

        ρ c A ∂T/∂t = k A ∂²T/∂x² + (Qd - U (T - Te)) / L
        k A ∂T/∂x = qr = ε σ Ar (T⁴ - Te⁴) at x = 0        k A ∂T/∂x = Q at x = L

    Properties and loads are constant, each section has one temperature, and the radiator stores no heat.
    The defaults are an aluminium rod sized to give the published conductance and drift.
    """
    conductance, ambient = rod.conductance, radiator.environment_temperature
    diffusion_time = density * specific_heat * rod.length**2 / rod.conductivity
    loads = (end_power, distributed_power, side_conductance, radiator.strength)
    model = Rod(initial_temperature, ambient, *(load / conductance for load in loads))
    probes, column = np.unique(position_fraction, return_inverse=True)
    rise = model.rise(time.ravel() / diffusion_time, np.append(probes, [0.0, 1.0]))
    row = np.arange(time.size).reshape(time.shape)
    cold, hot, mean = rise[row, -3], rise[row, -2], rise[row, -1]
    ends = ["heated_end_temperature", "probe_temperature", "radiating_end_temperature"]
    return RodTemperature(
        radiating_end_temperature=initial_temperature + cold,
        heated_end_temperature=initial_temperature + hot,
        probe_temperature=initial_temperature + rise[row, column.reshape(position_fraction.shape)],
        mean_temperature=initial_temperature + mean,
        mean_rise=mean,
        end_difference=hot - cold,
        radiated_power=radiator.strength * ((initial_temperature + cold) ** 4 - ambient**4),
        diffusion_time=diffusion_time,
        fourier_number=time / diffusion_time,
        warnings=flag(
            side_conductance / (rod.conductivity * rod.length) > 0.3,
            "U / (k L) is over 0.3: the side loss is too strong for a section to have one temperature.",
        ),
        curves=[
            Curve("Temperature", ends, "time", 0, float(time.max()) or diffusion_time),
            Curve("Temperature", ["probe_temperature"], "position_fraction", 0, 1),
        ],
    )


@dataclass
class RodGradient(Answer):
    conductance: Real = gives("W/K", "K = k A / L")
    radiating_end_temperature: Real = gives("K", "Tc")
    end_difference: Real = gives("delta_K", "(Q + Qd/2) / K")
    heated_end_temperature: Real = gives("K", "T(1)")
    mean_temperature: Real = gives("K", "Tc + (Q/2 + Qd/3) / K")
    required_radiator_area: Real = gives("m^2", "The area that makes Tc equal Tt")


def rod_gradient(
    rod: Conductor,
    radiator: Radiator,
    end_power: float = given("4 W", "Into the far end, Q", at_least=0),
    distributed_power: float = given("0 W", "Spread evenly along the rod, Qd", at_least=0),
    target_temperature: float = given("294.26 K", "Wanted at the radiating end, Tt", above=0),
) -> RodGradient:
    """Steady temperatures of the insulated rod, and the radiator that holds it at a target.

        Tc⁴ = Te⁴ + (Q + Qd) / (ε σ Ar)        T(X) = Tc + (Q X + Qd (X - X²/2)) / K,  X = x / L
        required area = (Q + Qd) / (ε σ (Tt⁴ - Te⁴))

    There is no side loss, so in air this overstates the difference between the ends.
    """
    ambient, conductance = radiator.environment_temperature, rod.conductance
    power = end_power + distributed_power
    require(
        radiator.emissivity > 0 and radiator.radiator_area > 0,
        "A rod that radiates nothing has no steady state. Give an emissivity and a radiator_area above 0.",
    )
    require(
        target_temperature > ambient,
        "No radiator cools the rod to its environment or below. Raise target_temperature.",
    )
    cold = (ambient**4 + power / radiator.strength) ** 0.25
    difference = (end_power + distributed_power / 2) / conductance
    shed_per_area = radiator.emissivity * STEFAN_BOLTZMANN * (target_temperature**4 - ambient**4)

    def profile() -> Chart:
        x = np.linspace(0.0, 1.0, 101)
        along = Series("temperature", x, cold + (power * x - distributed_power * x**2 / 2) / conductance)
        return Chart("Steady profile", Axis("x / L"), Axis("temperature", "K"), (along,))

    return RodGradient(
        conductance=conductance,
        radiating_end_temperature=cold,
        end_difference=difference,
        heated_end_temperature=cold + difference,
        mean_temperature=cold + (end_power / 2 + distributed_power / 3) / conductance,
        required_radiator_area=power / shed_per_area,
        curves=[profile],
    )


@dataclass
class RodExpansion(Answer):
    mean_temperature: Real = gives("K", "Tm")
    elongation: Real = gives("m", "α L (Tm - T0)", "um")
    allowed_mean_change: Real = gives("delta_K", "dL / |α L|")
    tip_slope: Real = gives("rad", "α dT L / D")
    tip_deflection: Real = gives("m", "α dT L² / (2 D), toward the cold side, with one end clamped", "um")


def rod_expansion(
    length: float = given("2.16 m", "L (assumed)", above=0),
    diameter: float = given("0.25 m", "D (assumed)", above=0),
    expansion_coefficient: float = given("23.6e-6 /K", "α, of either sign (assumed)"),
    reference_temperature: float = given("294.26 K", "T0", at_least=0),
    radiating_end_temperature: float = given("294.26 K", "Ta (assumed)", at_least=0),
    middle_temperature: float = given("297.5 K", "Tb (assumed)", at_least=0),
    heated_end_temperature: float = given("300.74 K", "Tc (assumed)", at_least=0),
    transverse_difference: float = given("0 K", "Across the diameter, all along, dT", unit="delta_K"),
    length_tolerance: float = given("25 um", "dL (assumed)", above=0),
) -> RodExpansion:
    """Free change of length of the rod, and its bow from a difference across it.

        Tm = (Ta + 4 Tb + Tc) / 6        elongation = α L (Tm - T0)

    The three-point mean is exact for a steady profile. Early in a transient, give rod-temperature's mean for
    all three. The rod is unrestrained and α is constant.
    """
    require(
        expansion_coefficient != 0, "A rod that does not expand has no limit. Give an expansion_coefficient."
    )
    mean = (radiating_end_temperature + 4 * middle_temperature + heated_end_temperature) / 6
    strain = expansion_coefficient * (mean - reference_temperature)
    slope = expansion_coefficient * transverse_difference * length / diameter
    return RodExpansion(
        mean_temperature=mean,
        elongation=strain * length,
        allowed_mean_change=length_tolerance / abs(expansion_coefficient * length),
        tip_slope=slope,
        tip_deflection=slope * length / 2,
        warnings=flag(
            abs(strain) > 0.01, "The strain is over 1 %: a constant coefficient is unlikely to hold."
        ),
    )


SOLVERS = (rod_temperature, rod_gradient, rod_expansion)
