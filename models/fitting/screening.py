"""Leaving out samples that are no measurement of the signal: spikes, and stretches held at a rail.

Every model is then fitted to the same remaining samples by plain least squares, so AICc still compares them.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from models.chart import Floats
from models.errors import InputError
from models.fitting.fitter import Candidate, fit_one
from models.fitting.given import Given
from models.fitting.model import Model
from models.fitting.ranking import ranked
from models.fitting.result import Fit
from models.fitting.samples import Mask, Samples

_CAUCHY_WIDTH = 2.385  # in standard deviations: 95 % efficient on Gaussian noise
_SPIKE = 4.5
_REWEIGHTINGS = 8
_BEYOND_RAIL = 3.0


def fit_models(
    models: Sequence[Model], samples: Samples, given: Given | None = None, *, robust: bool = False
) -> list[Fit]:
    """Best first. `given` holds known inputs and fixed parameters; each model takes those that it knows."""
    with np.errstate(all="ignore"):
        candidates, notes = _screened(models, samples, given or {}, robust)
    fits = [candidate.fit for candidate in candidates]
    return [replace(fit, warnings=(*notes, *fit.warnings)) for fit in fits] if notes else fits


def _screened(
    models: Sequence[Model], samples: Samples, given: Given, robust: bool
) -> tuple[list[Candidate], list[str]]:
    notes = []
    if robust and (spikes := _spikes(models, samples, given)).any():
        notes.append(f"Spikes were left out: {spikes.sum():,} of {len(samples):,} samples.")
        samples = samples.select(~spikes)
    may_clip = samples.repeated > 0 and samples.x.ndim == 1
    if (
        may_clip
        and (rails := _flat_extremes(samples.y))
        and (found := _unclipped(models, samples, given, rails))
    ):
        return found[0], [*notes, found[1]]
    return ranked(models, samples, given), notes


def _residuals(candidate: Candidate, samples: Samples) -> Floats:
    residuals: Floats = samples.y - candidate.model.curve(samples.x, candidate.values)
    return residuals


def _spikes(models: Sequence[Model], samples: Samples, given: Given) -> Mask:
    """The samples far from the best model, when that is fitted under the Cauchy loss."""
    calm = samples
    if samples.x.ndim == 1 and len(samples) >= 20:  # a spike would mislead the search for a start
        around = np.lib.stride_tricks.sliding_window_view(np.pad(samples.y, 2, mode="reflect"), 5)
        departure = np.abs(samples.y - np.median(around, axis=1))
        calm = samples.select(departure <= np.quantile(departure, 0.8))
        calm = calm if calm.y.min() < calm.y.max() else samples
    best = ranked(models, calm, given)[0]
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
        if held >= 3 and not resting:
            rails.append((level, side))
    return rails


def _unclipped(
    models: Sequence[Model], samples: Samples, given: Given, rails: list[tuple[float, int]]
) -> tuple[list[Candidate], str] | None:
    """A flat extreme is clipping if a fit to the other samples goes well beyond it."""
    rails = [rail for rail in rails if _is_crowded(samples.y, *rail)]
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
    return (
        candidates,
        f"Clipped samples were left out: {(~kept).sum():,} of {len(kept):,} are held at {levels}.",
    )


def _is_crowded(signal: Floats, level: float, side: int) -> bool:
    """Noise thins out towards its extreme; a rail gathers more samples than the value next to it."""
    depth = side * (level - signal)
    beside = depth[depth > 0]
    return len(beside) > 0 and len(signal) - len(beside) > int(np.count_nonzero(beside == beside.min()))
