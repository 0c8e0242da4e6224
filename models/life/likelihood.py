"""Maximum likelihood with run-outs, for one load, several, or stepped loads.

A specimen's cycles are first made into e^y cycles at a reference load F₀, with Basquin's exponent m and
Miner's rule (the cumulative exposure model). Then

    z = (y − q) / σ + z₀

follows the distribution, where q is the ln(life) at F₀ by which the fraction with score z₀ has failed.
A failure adds ln φ(z) − ln σ − y + m ln(F_last / F₀), the log density of its life; a run-out adds
ln(1 − Φ(z)). The parameters are (q, ln σ, m). With z₀ = 0, q is the location μ.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtrit

from models.chart import Floats
from models.life.distributions import Distribution
from models.life.specimens import Sample

LOCATION, LOG_SIGMA, EXPONENT = range(3)
_LEAST_SIGMA = 1e-7
_FURTHEST = 60.0  # in ln(life) or in the exponent: a bound beyond this is no bound


@dataclass(frozen=True)
class Optimum:
    parameters: Floats
    log_likelihood: float
    information: Floats  # observed, for the free parameters
    converged: bool


@dataclass(frozen=True)
class Likelihood:
    sample: Sample
    distribution: Distribution
    load: float  # F₀
    score: float = 0.0  # z₀

    @property
    def free(self) -> list[int]:
        return [LOCATION, LOG_SIGMA, EXPONENT] if self.sample.loads_differ else [LOCATION, LOG_SIGMA]

    def evaluate(self, parameters: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood, its gradient and its Hessian."""
        location, log_sigma, exponent = parameters
        counts = self.sample.counts
        failures = counts * self.sample.failed
        y, y_slope, y_curve = self.sample.equivalent(exponent, self.load)
        last = np.log(self.sample.last_load / self.load)
        with np.errstate(all="ignore"):  # a trial step may overflow; it is then rejected
            precision = np.exp(-log_sigma)
            spread = (y - location) * precision
            value, slope, curve = (
                counts * term for term in self.distribution.terms(spread + self.score, self.sample.failed)
            )
            dz = np.stack([np.full_like(y, -precision), -spread, y_slope * precision])
            gradient = dz @ slope + np.array([0, -failures.sum(), failures @ (last - y_slope)])
            hessian = (dz * curve) @ dz.T
            through_sigma = -dz @ slope  # each derivative of z is proportional to 1/σ
            hessian[LOG_SIGMA] += through_sigma
            hessian[[LOCATION, EXPONENT], LOG_SIGMA] += through_sigma[[LOCATION, EXPONENT]]
            hessian[EXPONENT, EXPONENT] += (slope * precision - failures) @ y_curve
            return float(value.sum() + failures @ (exponent * last - y - log_sigma)), gradient, hessian

    def start(self, exponent: float) -> Floats:
        y = self.sample.equivalent(exponent, self.load)[0]
        mean = np.average(y, weights=self.sample.counts)
        return np.array([mean, np.log(max(np.ptp(y) / 2, 1e-3)), exponent])

    def maximise(self, start: Floats, held: int | None = None) -> Optimum:
        """Newton's method, turned uphill where the surface is not concave and halved until it gains."""
        free = [index for index in self.free if index != held]
        parameters = start.copy()
        value, gradient, hessian = self.evaluate(parameters)
        converged = False
        for _ in range(200):
            if not np.isfinite(hessian).all() or parameters[LOG_SIGMA] < math.log(_LEAST_SIGMA):
                break
            block = -hessian[np.ix_(free, free)]
            scale = np.sqrt(np.maximum(np.abs(np.diag(block)), 1e-12))
            curvatures, axes = np.linalg.eigh(block / np.outer(scale, scale))
            step = np.zeros(3)
            step[free] = (
                axes @ (axes.T @ (gradient[free] / scale) / np.maximum(np.abs(curvatures), 1e-12)) / scale
            )
            if step @ gradient < 1e-13 * (1 + abs(value)):
                parameters += step
                converged = bool(curvatures.min() > 1e-10)
                break
            step /= max(1.0, abs(step[LOG_SIGMA]))
            for _ in range(50):
                if (trial := self.evaluate(parameters + step))[0] > value:
                    break
                step /= 2
            else:
                break
            parameters += step
            value, gradient, hessian = trial
        return Optimum(parameters, value, -hessian[np.ix_(free, free)], converged)

    def drop(self, confidence: float) -> float:
        """How far the log-likelihood falls at a two-sided bound.

        Half of χ² is too little for a handful of specimens. This tends to it, and for the median of a
        lognormal sample with no run-outs it gives Student's exact interval.
        """
        failures = self.sample.failures
        freedom = failures - (len(self.free) - 1)
        t = float(stdtrit(freedom, (1 + confidence) / 2))
        return failures / 2 * math.log1p(t**2 / freedom)

    def bounds(self, best: Optimum, index: int, confidence: float) -> tuple[float, float]:
        """Likelihood-ratio bounds on one parameter, infinite where the data set none."""
        drop = self.drop(confidence)
        covariance = np.linalg.inv(best.information)
        reach = math.sqrt(2 * drop * covariance[index, index])
        centre = best.parameters[index]

        def excess(offset: float) -> float:
            start = best.parameters.copy()
            start[index] += offset
            if index != LOG_SIGMA:  # so that no specimen starts far out in a tail
                start[LOG_SIGMA] += math.log1p(abs(offset) / reach / math.sqrt(self.sample.failures))
            return best.log_likelihood - self.maximise(start, index).log_likelihood - drop

        def bound(offset: float) -> float:
            inside = 0.0
            while not excess(offset) > 0:
                if abs(offset) > _FURTHEST:
                    return math.copysign(math.inf, offset)
                inside, offset = offset, 2 * offset
            return float(centre + brentq(lambda x: min(excess(x), 1e6), inside, offset, xtol=1e-6 * reach))

        return bound(-reach), bound(reach)
