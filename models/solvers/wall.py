"""Temperature round the wall of an unevenly lit package (Reed, Blanton and Wilms, 1968)."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from models.chart import Axis, Chart, Floats, Series
from models.inputs import given
from models.solvers.answer import Answer, Real, flag, gives, require
from models.solvers.rod import STEFAN_BOLTZMANN

CORNER_HORIZON = math.acos(1 / math.sqrt(8))  # how far round the circle a corner of the enclosure is seen


@dataclass
class WallGradient(Answer):
    front_wall_temperature: Real = gives("K", "T(0)")
    back_wall_temperature: Real = gives("K", "T(1)")
    wall_difference: Real = gives("delta_K", "T(0) - T(1)")
    equilibrium_temperature: Real = gives("K", "Tr")
    conduction_parameter: Real = gives("1", "Nc")


def wall_gradient(
    square_section: Literal[0, 1] = given(0, "0 for a circle, 1 for a square"),
    width: float = given("0.25 m", "Diameter or side, w (assumed)", above=0),
    wall_thickness: float = given("0.01 m", "b (assumed)", above=0),
    conductivity: float = given("167 W/(m*K)", "k (assumed)", above=0),
    front_temperature: float = given("320 K", "Of the enclosure, T1 (assumed)", at_least=0),
    side_temperature: float = given("290 K", "T2 (assumed)", at_least=0),
    back_temperature: float = given("260 K", "T3 (assumed)", at_least=0),
) -> WallGradient:
    """Steady temperature round a long thin-walled tube, round or square, in an unevenly warm enclosure.

        Tr⁴ = (T1⁴ + 2 T2⁴ + T3⁴) / 4        Nc = σ Tr³ Lc² / (k b)        V = T / Tr
        V'' = Nc (V⁴ - (F1 T1⁴ + F2 T2⁴ + F3 T3⁴) / Tr⁴)        V' = 0 at x = 0 and x = 1

    x runs from front to back along half the perimeter, Lc, and the F are the view factors of the three
    walls. Surfaces are black and the tube's inside is adiabatic. The enclosure is a square of side 2 w,
    which is inferred from the published view factors.
    """
    require(wall_thickness < width / 2, "The wall would fill the tube. Make wall_thickness under width / 2.")
    emission = np.array([front_temperature, side_temperature, back_temperature]) ** 4
    mean = float(emission @ [0.25, 0.5, 0.25])
    require(mean > 0, "An enclosure at 0 K all round leaves nothing to solve. Give a wall a temperature.")
    reference = mean**0.25
    half_perimeter = width * (2 if square_section else math.pi / 2)
    nc = STEFAN_BOLTZMANN * reference**3 * half_perimeter**2 / (conductivity * wall_thickness)
    require(nc < 1e7, "The wall conducts too little to matter: each point just takes its own equilibrium.")

    cells = 4 * math.ceil(25 * max(8, math.sqrt(nc)))  # a square's corners fall between cells
    x = (np.arange(cells) + 0.5) / cells
    front = front_view_factor(x, bool(square_section))
    received = emission @ [front, 1 - front - front[::-1], front[::-1]] / mean
    rise = reference * _departure(nc / cells**2, received)
    ends = (9 * rise[[0, -1]] - rise[[1, -2]]) / 8  # a parabola that is level at the end
    axes = Axis("front to back"), Axis("temperature", "K")
    return WallGradient(
        front_wall_temperature=reference + ends[0],
        back_wall_temperature=reference + ends[1],
        wall_difference=ends[0] - ends[1],
        equilibrium_temperature=reference,
        conduction_parameter=nc,
        warnings=flag(wall_thickness > width / 10, "The wall is thicker than width / 10: it is not thin."),
        curves=[lambda: Chart("Round the wall", *axes, (Series("wall", x, reference + rise),))],
    )


def front_view_factor(x: Floats, square: bool) -> Floats:
    def to_flat(z: Floats) -> Floats:
        return np.asarray(2 * z / np.sqrt(16 * z**2 + 1))

    def to_round(z: Floats) -> Floats:
        seen = math.sqrt(8) * np.sin(z) / np.sqrt(9 - math.sqrt(32) * np.cos(z))
        return np.where(np.abs(z) < CORNER_HORIZON, seen, np.sign(z))

    if square:
        return np.select([x < 0.25, x < 0.75], [to_flat(0.5 - x) + to_flat(0.5 + x), 0.5 - to_flat(x)], 0.0)
    return (to_round(math.pi * (0.25 - x)) + to_round(math.pi * (0.25 + x))) / 2


def _departure(coupling: float, received: Floats) -> Floats:
    """V - 1 in each cell, by Newton's method on central differences."""
    from scipy.linalg import solve_banded

    departure = np.zeros_like(received)
    bands = np.ones((3, len(received)))
    for _ in range(100):
        v = 1 + departure
        conducted = np.diff(np.diff(departure), prepend=0, append=0)
        bands[1] = -2 - 4 * coupling * v**3
        bands[1, [0, -1]] += 1
        step = solve_banded((1, 1), bands, coupling * (v**4 - received) - conducted)
        departure += step
        if np.abs(step).max() < 1e-11:
            return departure
    raise ArithmeticError("the wall's temperatures did not converge")


SOLVERS = (wall_gradient,)
