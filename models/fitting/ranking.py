"""Fitting several models to the same samples, ranked by AICc, with ties named.

Samples that are no measurement of the signal are left out first: spikes, and stretches held at a rail. Every
model is then fitted to the same remaining samples by plain least squares, so AICc still compares them.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from models.chart import Floats
from models.errors import InputError
from models.fitting.fitter import Candidate, fit_one, penalty
from models.fitting.model import Given, Model, read_given, refuse_unknown
from models.fitting.result import Fit
from models.fitting.samples import Mask, Samples
from models.fitting.uncertainty import segment_sums, segment_width

TIE = 6.0  # a gap in AICc that stands for odds of 20 to 1
# Residuals count as at least one sample in this many, or else as this many samples. Structure beyond that
# is the best model's own misfit, which is no reason to call a far worse one its equal.
_MOST_DISCOUNT = 100
_CAUCHY_WIDTH = 2.385  # in standard deviations: 95 % efficient on Gaussian noise
_SPIKE = 4.5
_REWEIGHTINGS = 8
_BEYOND_RAIL = 3.0


def fit_models(
    models: Sequence[Model], samples: Samples, given: Given | None = None, *, robust: bool = False
) -> list[Fit]:
    """Best first. `given` holds known inputs and fixed parameters; each model takes those that it knows."""
    given, notes = given or {}, []
    with np.errstate(all="ignore"):
        if robust and (spikes := _spikes(models, samples, given)).any():
            notes.append(f"Spikes were left out: {spikes.sum():,} of {len(samples):,} samples.")
            samples = samples.select(~spikes)
        candidates = _unclipped(models, samples, given) or ranked(models, samples, given)
    return [_noted(candidate, notes).fit for candidate in candidates]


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
    notes = _tie_notes(best, tied) + [f"{name} was left out. {error}" for name, error in refusals.items()]
    beside_best = [f"Tied with {best.fit.model}: the data cannot tell these models apart."]
    return [
        _noted(best, notes, tied),
        *(_noted(one, beside_best, [best]) if one in tied else one for one in others),
    ]


def _tie_notes(best: Candidate, tied: list[Candidate]) -> list[str]:
    if not tied:
        return []
    note = f"Tied with {', '.join(one.fit.model for one in tied)}: the data cannot tell these models apart."
    if any(one.fit.aicc - best.fit.aicc >= TIE for one in tied):
        note += " Correlated or systematic error can account for the gap in AICc."
    simplest = min([best, *tied], key=lambda one: len(one.fit.correlations))
    return [note if simplest is best else f"{note} The simplest of them is {simplest.fit.model}."]


def _noted(candidate: Candidate, notes: list[str], tied: Sequence[Candidate] = ()) -> Candidate:
    if not notes:
        return candidate
    fit, names = candidate.fit, tuple(one.fit.model for one in tied)
    return replace(candidate, fit=replace(fit, warnings=(*notes, *fit.warnings), tied=names or fit.tied))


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
    sums = segment_sums(difference, segment_width(points))
    discount = max(_MOST_DISCOUNT, points / _MOST_DISCOUNT)
    variance = min(best.noise.covariance(sums, length).item(), discount * best.noise.variance * length.item())
    if samples.error:
        # A calibration tells the size of a sensor's bends better than their shape, which may be that of d.
        stated = float(np.sum(samples.error.project(difference * weights, curve) ** 2))
        variance += max(stated, points * samples.error.bend_variance * length.item())
    if variance <= 0:
        return evidence + charge
    return float(min(evidence, (other.fit.sse - best.fit.sse) * length.item() / variance) + charge)


def _residuals(candidate: Candidate, samples: Samples) -> Floats:
    residuals: Floats = samples.y - candidate.model.curve(samples.x, candidate.values)
    return residuals


def _spikes(models: Sequence[Model], samples: Samples, given: Given) -> Mask:
    """The samples far from the best model, when that is fitted under the Cauchy loss."""
    despiked = samples
    if samples.x.ndim == 1 and len(samples) >= 20:  # a spike would mislead the search for a start
        around = np.lib.stride_tricks.sliding_window_view(np.pad(samples.y, 2, mode="reflect"), 5)
        departure = np.abs(samples.y - np.median(around, axis=1))
        despiked = samples.select(departure <= np.quantile(departure, 0.8))
        despiked = despiked if despiked.y.min() < despiked.y.max() else samples
    best = ranked(models, despiked, given)[0]
    for _ in range(_REWEIGHTINGS):
        residuals = _residuals(best, samples)
        weights = (1 + (residuals / (_CAUCHY_WIDTH * _scatter(residuals, samples.y))) ** 2) ** -0.5
        best = fit_one(best.model, replace(samples, weights=weights, error=None), given, [best.values])
    residuals = _residuals(best, samples)
    return np.abs(residuals) > _SPIKE * _scatter(residuals, samples.y)


def _scatter(residuals: Floats, signal: Floats) -> float:
    """A standard deviation that spikes do not inflate, and never less than that of the signal's own steps."""
    return max(1.4826 * float(np.median(np.abs(residuals))), 0.3 * _resolution(signal), 1e-9 * signal.std())


def _resolution(signal: Floats) -> float:
    return float(np.diff(np.unique(signal)).min())


def _flat_extremes(signal: Floats) -> list[tuple[float, int]]:
    """The greatest (+1) and least (−1) values, if the signal comes to them and stays or returns."""
    rails = []
    for first, side in ((int(signal.argmax()), 1), (int(signal.argmin()), -1)):
        level = float(signal[first])
        held = np.count_nonzero(signal[first:] == level)
        resting = first == 0 and bool(np.all(signal[:held] == level))  # as before a step
        if held >= 3 and not resting and _is_crowded(signal, level, side):
            rails.append((level, side))
    return rails


def _unclipped(models: Sequence[Model], samples: Samples, given: Given) -> list[Candidate] | None:
    """A flat extreme is clipping if a fit to the other samples goes well beyond it. None if there is none."""
    may_clip = samples.repeated > 0 and samples.x.ndim == 1
    rails = _flat_extremes(samples.y) if may_clip else []
    if not rails:
        return None
    kept = ~np.isin(samples.y, [level for level, _ in rails])
    try:
        candidates = ranked(models, samples.select(kept), given)
    except InputError:
        return None
    residuals = _residuals(candidates[0], samples)
    margin = _BEYOND_RAIL * max(candidates[0].fit.rms, _resolution(samples.y[kept]))
    clipped = [level for level, side in rails if np.max(-side * residuals[samples.y == level]) > margin]
    if not clipped:
        return None
    if len(clipped) < len(rails):
        kept = ~np.isin(samples.y, clipped)
        candidates = ranked(models, samples.select(kept), given)
    levels = " and ".join(f"{level:g}" for level in clipped)
    note = f"Clipped samples were left out: {(~kept).sum():,} of {len(kept):,} are held at {levels}."
    return [_noted(candidate, [note]) for candidate in candidates]


def _is_crowded(signal: Floats, level: float, side: int) -> bool:
    """Noise thins out towards its extreme; a rail gathers more samples than the value next to it."""
    depth = side * (level - signal)
    beside = depth[depth > 0]
    return len(beside) > 0 and len(signal) - len(beside) > int(np.count_nonzero(beside == beside.min()))
