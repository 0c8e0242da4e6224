"""The scatter of ln(life) about its location, in units of its scale σ."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtri

from models.chart import Floats

# The log density of a failure at z, or the log chance that a run-out outlasts z; and two derivatives.
Terms = Callable[[Floats, NDArray[np.bool_]], tuple[Floats, Floats, Floats]]


@dataclass(frozen=True)
class Distribution:
    name: str
    terms: Terms
    score: Callable[[Floats | float], Floats]  # the z by which this fraction has failed


def _smallest_extreme_value(z: Floats, failed: NDArray[np.bool_]) -> tuple[Floats, Floats, Floats]:
    hazard = np.exp(z)
    return failed * z - hazard, failed - hazard, -hazard


def _normal(z: Floats, failed: NDArray[np.bool_]) -> tuple[Floats, Floats, Floats]:
    density = -0.5 * (z**2 + np.log(2 * np.pi))
    survival = log_ndtr(-z)
    hazard = np.exp(density - survival)
    return (
        np.where(failed, density, survival),
        np.where(failed, -z, -hazard),
        np.where(failed, -1.0, hazard * (z - hazard)),
    )


WEIBULL = Distribution("weibull", _smallest_extreme_value, lambda p: np.log(-np.log1p(-np.asarray(p))))
LOGNORMAL = Distribution("lognormal", _normal, lambda p: np.asarray(ndtri(p), dtype=float))
DISTRIBUTIONS = (WEIBULL, LOGNORMAL)
