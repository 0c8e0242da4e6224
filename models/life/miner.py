"""Miner's sum, D = Σ nᵢ / N(Fᵢ), on a Basquin line N = C / F^m."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from models.chart import Floats
from models.life.specimens import Sample, Specimen


@dataclass(frozen=True)
class Line:
    """The S-N line with this exponent on which the life at `load` is `cycles`."""

    exponent: float
    load: float
    cycles: float

    def life(self, load: Floats | float) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(self.cycles * (self.load / np.asarray(load)) ** self.exponent)


@dataclass(frozen=True)
class Damage:
    specimen: Specimen
    exponent: float
    by_load: dict[float, float]

    @property
    def total(self) -> float:
        return sum(self.by_load.values())


def damage(specimen: Specimen, line: Line) -> Damage:
    by_load: dict[float, float] = {}
    for stage in specimen.stages:
        by_load[stage.load] = by_load.get(stage.load, 0.0) + float(stage.cycles / line.life(stage.load))
    return Damage(specimen, line.exponent, by_load)


def lines_through(first: Specimen, second: Specimen) -> list[Line]:
    """Every line on which both specimens break at D = 1, steepest first. Stepped loads can allow several."""
    pair = Sample([first, second])
    load = pair.middle_load

    def gap(exponent: float) -> float:
        return float(np.diff(pair.equivalent(exponent, load)[0])[0])

    exponents = np.sinh(np.linspace(-5.01, 6, 1500))  # −75 to 200, finest near zero
    gaps = np.array([gap(exponent) for exponent in exponents])
    clear = np.flatnonzero(np.abs(gaps) > 1e-12)  # equal cycles at the highest load differ only by rounding
    crossings = np.flatnonzero(np.diff(np.sign(gaps[clear])))
    roots = [float(brentq(gap, exponents[clear[i]], exponents[clear[i + 1]])) for i in crossings[::-1]]
    return [Line(root, load, float(np.exp(pair.equivalent(root, load)[0][0]))) for root in roots]
