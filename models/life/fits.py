"""A life distribution fitted to a sample, in the terms that engineers quote."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.chart import Floats
from models.life.distributions import WEIBULL, Distribution
from models.life.likelihood import EXPONENT, LOCATION, LOG_SIGMA, Likelihood, Optimum
from models.life.specimens import Sample
from models.quantity import Quantity, json_number

_TRIAL_EXPONENTS = (0.0, 3.0, 8.0, 20.0)


@dataclass(frozen=True)
class Estimate(Quantity):
    """A quantity with two-sided confidence bounds, which are 0 or infinite where the data set none."""

    lower: float = -math.inf
    upper: float = math.inf

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"lower": json_number(self.lower), "upper": json_number(self.upper)}


@dataclass(frozen=True)
class Lives:
    load: Quantity | None
    b10: Estimate
    median: Estimate

    def to_json(self) -> dict[str, Any]:
        load = self.load and self.load.to_json()
        return {"load": load, "B10": self.b10.to_json(), "median": self.median.to_json()}


@dataclass(frozen=True)
class LifeFit:
    """ln(life) = location − exponent · ln(F / load) + sigma · z, where z follows the distribution."""

    model: str
    parameters: dict[str, Quantity]
    log_likelihood: float
    lives: tuple[Lives, ...]
    distribution: Distribution
    load: float
    location: float
    sigma: float
    exponent: float
    rival_exponents: tuple[float, ...]  # other peaks of the likelihood that are nearly as high

    def life(self, fraction: Floats | float, load: Floats | float) -> Floats:
        """The life by which `fraction` of specimens at `load` have failed."""
        at_load = self.location - self.exponent * np.log(np.asarray(load) / self.load)
        return np.asarray(np.exp(at_load + self.sigma * self.distribution.score(fraction)))

    def to_json(self) -> dict[str, Any]:
        return {
            "model": self.model,
            "parameters": {name: quantity.to_json() for name, quantity in self.parameters.items()},
            "log_likelihood": self.log_likelihood,
            "lives": [lives.to_json() for lives in self.lives],
        }


def fit(
    sample: Sample, distribution: Distribution, loads: Sequence[float], confidence: float
) -> LifeFit | None:
    """The fit, with B10 and median at each of `loads`; None if the likelihood has no peak."""
    likelihood = Likelihood(sample, distribution, sample.middle_load)
    stepped = any(specimen.stepped for specimen in sample.specimens)  # only then can there be several peaks
    tries = [likelihood.maximise(likelihood.start(m)) for m in _TRIAL_EXPONENTS[: None if stepped else 1]]
    best, *others = sorted(tries, key=lambda optimum: -optimum.log_likelihood)
    if not best.converged:
        return None
    location, log_sigma, exponent = best.parameters.tolist()
    rivals = {
        round(float(other.parameters[EXPONENT]), 2)
        for other in others
        if other.converged
        and abs(other.parameters[EXPONENT] - exponent) > 0.05
        and best.log_likelihood - other.log_likelihood < likelihood.drop(confidence)
    }
    lives = tuple(
        Lives(
            None if sample.load_unit is None else Quantity(load, sample.load_unit),
            *(_life(likelihood, best, fraction, load, confidence) for fraction in (0.1, 0.5)),
        )
        for load in loads
    )
    parameters = _parameters(likelihood, best, confidence)
    if not sample.loads_differ:
        parameters |= {"B10": lives[0].b10, "median": lives[0].median}
    return LifeFit(
        f"basquin-{distribution.name}" if sample.loads_differ else distribution.name,
        parameters,
        best.log_likelihood,
        lives,
        distribution,
        likelihood.load,
        location,
        math.exp(log_sigma),
        exponent,
        tuple(sorted(rivals)),
    )


def _estimate(likelihood: Likelihood, best: Optimum, index: int, confidence: float) -> Estimate:
    stderr = math.sqrt(np.linalg.inv(best.information)[index, index])
    lower, upper = likelihood.bounds(best, index, confidence)
    return Estimate(float(best.parameters[index]), stderr=stderr, lower=lower, upper=upper)


def _exponential(log: Estimate, unit: str = "1", sign: int = 1) -> Estimate:
    with np.errstate(over="ignore"):
        value, *ends = np.exp(sign * np.array([log.value, log.lower, log.upper])).tolist()
    return Estimate(value, unit, value * (log.stderr or 0.0), lower=min(ends), upper=max(ends))


def _life(likelihood: Likelihood, best: Optimum, fraction: float, load: float, confidence: float) -> Estimate:
    """The same peak, with this life as its first parameter, so that it gets bounds of its own."""
    score = float(likelihood.distribution.score(fraction))
    start = best.parameters.copy()
    start[LOCATION] += score * math.exp(start[LOG_SIGMA]) - start[EXPONENT] * math.log(load / likelihood.load)
    moved = Likelihood(likelihood.sample, likelihood.distribution, load, score)
    log_life = _estimate(moved, moved.maximise(start), LOCATION, confidence)
    return _exponential(log_life, likelihood.sample.life_unit)


def _parameters(likelihood: Likelihood, best: Optimum, confidence: float) -> dict[str, Quantity]:
    weibull = likelihood.distribution is WEIBULL
    log_sigma = _estimate(likelihood, best, LOG_SIGMA, confidence)
    shape, sigma = _exponential(log_sigma, sign=-1), _exponential(log_sigma)
    if not likelihood.sample.loads_differ:
        mu = _estimate(likelihood, best, LOCATION, confidence)
        scale = _exponential(mu, likelihood.sample.life_unit)
        return {"shape": shape, "scale": scale} if weibull else {"mu": mu, "sigma": sigma}
    at_unit_load = np.array([1, 0, math.log(likelihood.load)])
    variance = at_unit_load @ np.linalg.solve(best.information, at_unit_load)
    return {
        "exponent": _estimate(likelihood, best, EXPONENT, confidence),
        "intercept": Quantity(float(at_unit_load @ best.parameters), stderr=math.sqrt(variance)),
        "sigma": sigma,
        **({"shape": shape} if weibull else {}),
    }
