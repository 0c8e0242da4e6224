"""Fitting several models to the same samples, ranked by AICc, with ties named."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from models.errors import InputError
from models.fitting import noise
from models.fitting.fitter import Candidate, fit_one, penalty
from models.fitting.given import Given, read_given, refuse_unknown
from models.fitting.model import Model
from models.fitting.samples import Samples

TIE = 6.0  # a gap in AICc that stands for odds of 20 to 1
# Residuals count as at least one sample in this many, or else as this many samples. Structure beyond that
# is the best model's own misfit, which is no reason to call a far worse one its equal.
_MOST_DISCOUNT = 100


def ranked(models: Sequence[Model], samples: Samples, given: Given) -> list[Candidate]:
    """A model that cannot be fitted is left out with a warning, unless none can."""
    refuse_unknown(given, models)
    _check(samples)
    if len(models) == 1:
        return [fit_one(models[0], samples, given)]
    for model in models:
        read_given(given, model, samples.unit)  # a bad value is an error, not a reason to skip a model
    candidates, refusals = [], {}
    for model in models:
        try:
            candidates.append(fit_one(model, samples, given))
        except InputError as error:
            refusals[model.name] = error
    if not candidates:
        raise next(iter(refusals.values()))
    best, *others = sorted(candidates, key=lambda one: (round(one.fit.aicc, 2), len(one.fit.correlations)))
    tied = [other for other in others if _gap(best, other, samples) < TIE]
    notes = [f"{name} was left out. {error}" for name, error in refusals.items()]
    if tied:
        simplest = min([best, *tied], key=lambda one: len(one.fit.correlations))
        advice = "" if simplest is best else f" The simplest of them is {simplest.fit.model}."
        names = ", ".join(other.fit.model for other in tied)
        if any(other.fit.aicc - best.fit.aicc >= TIE for other in tied):
            advice = f" Correlated or systematic error can account for the gap in AICc.{advice}"
        notes.insert(0, f"Tied with {names}: the data cannot tell these models apart.{advice}")
    beside_best = [f"Tied with {best.fit.model}: the data cannot tell these models apart."]
    return [
        _marked(best, tied, notes),
        *(
            _marked(other, [best], beside_best) if any(other is one for one in tied) else other
            for other in others
        ),
    ]


def _marked(candidate: Candidate, tied: list[Candidate], notes: list[str]) -> Candidate:
    names = tuple(other.fit.model for other in tied)
    return replace(
        candidate, fit=replace(candidate.fit, tied=names, warnings=(*notes, *candidate.fit.warnings))
    )


def _check(samples: Samples) -> None:
    y = samples.y
    if len(y) < 3:
        raise InputError(f"Too few points: {len(y)} cannot be fitted. Give more data, or a wider window.")
    power = float(y.dot(y))
    if not math.isfinite(power):
        cause = "numbers too large to square" if np.isfinite(y).all() else "NaN or infinite values"
        raise InputError(f"The signal has {cause}. Mend or remove them.")
    if y[0] == y[-1] and y.min() == y.max():
        raise InputError(
            f"The signal is constant at {y[0]:g}: there is nothing to fit. Check the column and window."
        )
    if power < 1e-200:
        raise InputError("The signal has numbers too small to square. Scale it up.")


def _gap(best: Candidate, other: Candidate, samples: Samples) -> float:
    """The gap in AICc, less what correlated residuals and the signal's systematic error can explain.

    The models differ by a curve d. The evidence is divided by how much larger the data's error is along d
    than white noise would make it.
    """
    points = len(samples)
    if not math.isfinite(other.fit.aicc):  # too few points to charge for its parameters
        return math.inf if math.isfinite(best.fit.aicc) else 0.0
    evidence = points * math.log(max(other.fit.sse, other.floor) / max(best.fit.sse, best.floor))
    charge = penalty(len(other.fit.correlations), points) - penalty(len(best.fit.correlations), points)
    if evidence <= 0 or (best.noise.spectrum is None and samples.error is None):
        return evidence + charge
    curve = best.model.curve(samples.x, best.values)
    difference = (curve - other.model.curve(samples.x, other.values))[None, :]
    weights = 1.0 if samples.weights is None else samples.weights
    difference *= weights
    length = difference @ difference.T
    sums = noise.segment_sums(difference, noise.segment_width(points))
    discount = max(_MOST_DISCOUNT, points / _MOST_DISCOUNT)
    variance = min(best.noise.covariance(sums, length).item(), discount * best.noise.variance * length.item())
    if samples.error:
        # A calibration tells the size of a sensor's bends better than their shape, which may be that of d.
        stated = float(np.sum(samples.error.project(difference * weights, curve) ** 2))
        variance += max(stated, points * samples.error.bend_variance * length.item())
    if variance <= 0:
        return evidence + charge
    return float(min(evidence, (other.fit.sse - best.fit.sse) * length.item() / variance) + charge)
