"""The grooved viscous clutch of the basket's drive: its size, and what its own heat does (Bair, 1974)."""

import math
from dataclasses import dataclass

import numpy as np

from models import units
from models.errors import InputError
from models.inputs import given
from models.solvers import basket_cycles
from models.solvers.answer import Answer, Curve, Real, flag, gives, require
from models.solvers.basket_drive import MEASURED_BASKET, Clutch, basket_cycle
from models.solvers.basket_legs import Drive
from models.solvers.solver import Solver

_PUBLISHED_CONSTANT = "110 in*lbf*s"


@dataclass
class ClutchSize(Answer):
    clutch_constant: Real = gives("N*m*s/rad", "V")
    viscosity: Real = gives("Pa*s", "μ")
    reynolds: Real = gives("1", "ρ rn s w / μ")
    groove_sum: Real = gives("m^3", "Σ (ri - w/2)³")
    face_sum: Real = gives("m^4", "(rn + w/2)⁴ - (r1 - w/2)⁴")


def viscous_clutch(
    inner_radius: float = given("2.5 in", "Of the first groove, r1", above=0),
    outer_radius: float = given("5 in", "Of the last groove, rn", above=0),
    grooves: int = given(26, "Evenly spaced, n", at_least=2, at_most=10_000),
    groove_width: float = given("0.10 in", "w", above=0),
    groove_depth: float = given("0.21 in", "d", above=0),
    clearance: float = given("0.01 in", "Between the walls, h", above=0),
    engagement: float = given("0.20 in", "How far the discs mesh, x", at_least=0),
    fluid_density: float = given("0.035 lb/in^3", "ρ", above=0),
    slip_speed: float = given("12 rad/s", "s", at_least=0),
    clutch_constant: float | None = given(
        None, f"V; {_PUBLISHED_CONSTANT} unless this or viscosity is given", unit="in*lbf*s/rad", above=0
    ),
    viscosity: float | None = given(None, "μ, to find the clutch constant instead", unit="Pa*s", above=0),
) -> ClutchSize:
    """The oil that gives two grooved discs a wanted clutch constant, or the constant that an oil gives.

        V = π μ { (2 x / h) Σ (ri - w/2)³ + [(rn + w/2)⁴ - (r1 - w/2)⁴] / (2 (d - x)) }

    The flow is laminar.
    """
    require(clutch_constant is None or viscosity is None, "Give clutch_constant or viscosity, not both.")
    require(engagement < groove_depth, "The discs would bottom out. Make engagement less than groove_depth.")
    require(outer_radius > inner_radius, "outer_radius must be greater than inner_radius.")
    require(inner_radius >= groove_width / 2, "The first groove would cross the axis. Raise inner_radius.")
    walls = np.linspace(inner_radius, outer_radius, grooves) - groove_width / 2
    groove_sum, face_sum = float(np.sum(walls**3)), (outer_radius + groove_width / 2) ** 4 - walls[0] ** 4
    shape = math.pi * (2 * engagement / clearance * groove_sum + face_sum / (2 * (groove_depth - engagement)))
    mu = viscosity or (clutch_constant or units.parse(_PUBLISHED_CONSTANT, "N*m*s/rad")) / shape
    reynolds = fluid_density * outer_radius * slip_speed * groove_width / mu
    return ClutchSize(
        clutch_constant=mu * shape,
        viscosity=mu,
        reynolds=reynolds,
        groove_sum=groove_sum,
        face_sum=face_sum,
        warnings=flag(reynolds > 2300, "The Reynolds number is over 2300: the flow may not be laminar.")
        + flag(
            walls[1] - walls[0] < 0.999 * groove_width, "The grooves overlap: so many do not fit the disc."
        ),
    )


@dataclass
class WarmUp(Answer):
    temperature_rise: Real = gives("delta_K", "At the time t")
    final_rise: Real = gives("delta_K", "loss / (h A)")
    time_constant: Real = gives("s", "C / (h A)")
    warm_clutch_constant: Real = gives("N*m*s/rad", "V at the time t")
    period: Real | None = gives("s", "Of the drive at the time t, if it still has a cycle")
    arc: Real | None = gives("rad", "Likewise")


def clutch_warm_up(
    drive: Drive,
    clutch: Clutch,
    clutch_loss: float | None = given("382 Btu/h", "Heat made; none for this drive's own, cold", at_least=0),
    heat_transfer_coefficient: float = given("8 Btu/(h*ft^2*degF)", "h: 8 in air, 800 in water", above=0),
    surface_area: float = given("3.360 ft^2", "A: 3.360 in air, 2.29 in water", above=0),
    heat_capacity: float = given("8 Btu/degF", "C", above=0),
    viscosity_coefficient: float = given("0.00833 /degF", "b, for a silicone oil (assumed)", at_least=0),
    time: float = given("1 h", "Since the cold start, t", at_least=0),
) -> WarmUp:
    """How far a clutch warms up, and how its thinner oil lengthens the drive's period.

        rise = (loss / (h A)) (1 - exp(-h A t / C))        V(t) = V exp(-b rise)

    The period and arc are basket-cycle's at V(t), with the release angle unchanged. The loss is held
    constant, though it grows a little as the oil thins.
    """
    if clutch_loss is None:
        cold = basket_cycles.steady_cycle(drive, clutch.clutch_constant, clutch.release_angle)
        clutch_loss = basket_cycles.powers(cold)[1]
    conductance = heat_transfer_coefficient * surface_area
    final, lag = clutch_loss / conductance, heat_capacity / conductance
    rise = -final * math.expm1(-time / lag)
    constant = clutch.clutch_constant * math.exp(-viscosity_coefficient * rise)
    try:
        warm = basket_cycle(drive, Clutch(constant, clutch.release_angle))
        period, arc, warnings = warm.period, warm.arc, warm.warnings
    except InputError as refusal:
        period, arc, warnings = None, None, [f"At this temperature the drive has stopped. {refusal}"]
    return WarmUp(
        temperature_rise=rise,
        final_rise=final,
        time_constant=lag,
        warm_clutch_constant=constant,
        period=period,
        arc=arc,
        warnings=warnings,
        curves=[
            Curve("Rise", ["temperature_rise"], "time", 0, max(time, 3 * lag), points=21),
            Curve("Period", ["period"], "time", 0, max(time, 3 * lag), points=21),
        ],
    )


SOLVERS = (viscous_clutch, Solver(clutch_warm_up, from_fit=MEASURED_BASKET))
