"""From a model's starting points to its best optimum, and the sum of squares that is minimised there."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from models.chart import Floats
from models.errors import InputError
from models.fitting.model import Model, Parameter, Values
from models.fitting.newton import CONVERGED, EXHAUSTED, Optimum, minimise
from models.fitting.samples import Samples

BLOCK = 8192
_EXACT = 1e4  # residuals within this many roundings of zero say nothing about the model or the noise
_ALL = slice(None)
_DIFFERENCE_STEP = 1e-5  # near the cube root of the rounding error, as suits a central difference
_TOLERANCE = 3e-3  # in standard errors
_GUESSED_TOLERANCE = 1e-8
_DIFFERENCED_TOLERANCE = 1e-6
_TRIAL_STEPS = 12  # that each of several starts gets before the best goes on
_FEW_STEPS = 8  # a fit that needs more may have had a poor start
_STEPS = 150
_GUESSED_STEPS = 2000
_MOST_RESTARTS = 8
_AS_GOOD = 10.0  # variances of one sample by which an equivalent optimum may fit worse
_SHORT = BLOCK // 2


def _gram(rows: Floats) -> Any:
    """In two products: given an array and its own transpose, numpy picks a routine three times slower."""
    gram = np.empty((len(rows), len(rows)))
    rows[:-1].dot(rows.T, gram[:-1])
    gram[-1] = gram[:, -1]
    gram[-1, -1] = rows[-1].dot(rows[-1])
    return gram


class Objective:
    """A model's residuals and derivatives, computed in blocks that stay in the processor's cache."""

    def __init__(self, model: Model, samples: Samples, given: Values, rounding: float) -> None:
        self.model, self.samples, self.given = model, samples, given
        self.rounding = rounding  # the error of one computed residual
        self.floor = len(samples.y) * (_EXACT * rounding) ** 2  # a sum of squares below this is rounding
        self.free = [parameter for parameter in model.parameters if parameter.name not in given]
        self.names = [parameter.name for parameter in self.free]
        self.refusal: InputError | None = None  # why the model last refused a point
        self._kept: list[int] | None = None
        if len(self.free) < len(model.parameters):
            self._kept = [*(model.parameters.index(parameter) for parameter in self.free), -1]
        self._whole = len(samples.y) <= BLOCK or not model.pointwise
        self._last: tuple[list[float], Floats] | None = None
        self._sizes: dict[str, float] = {}

    def values(self, point: list[float]) -> dict[str, float]:
        values = dict(zip(self.names, point, strict=True))
        values.update(self.given)
        return values

    def gram(self, point: list[float]) -> Floats | None:
        """[J r]ᵀ[J r], or None where the model has no finite value."""
        try:
            if self._whole:
                total = _gram(self._whole_rows(point))
            else:
                total = sum(_gram(rows) for _, rows in self.blocks(point))
        except InputError as error:
            self.refusal = error
            return None
        except ArithmeticError:
            return None
        return total if math.isfinite(sum(total.diagonal().tolist())) else None

    def blocks(self, point: list[float], size: int = BLOCK) -> Iterator[tuple[slice, Floats]]:
        """For each stretch of samples: a row of derivatives for each free parameter, then the residuals."""
        if self._whole:
            yield _ALL, self._whole_rows(point)
            return
        values = self.values(point)
        for start in range(0, len(self.samples), size):
            part = slice(start, start + size)
            yield part, self._rows(part, values)

    def _whole_rows(self, point: list[float]) -> Floats:
        if self._last is None or self._last[0] is not point:
            self._last = point, self._rows(_ALL, self.values(point))
        return self._last[1]

    def _rows(self, part: slice, values: Values) -> Floats:
        x = self.samples.x[..., part]
        if self.model.derivatives is None:
            curve = self.model.curve(x, values)
            rows = np.array([*(self.slope(x, values, parameter, curve) for parameter in self.free), curve])
        else:
            rows = self.model.derivatives(x, values)
            if self._kept is not None:
                rows = rows[self._kept]
        residuals = rows[-1]
        residuals -= self.samples.y[part]
        if self.samples.weights is not None:
            rows *= self.samples.weights[part]
        return rows

    def slope(self, x: Floats, values: Values, parameter: Parameter, curve: Floats) -> Floats:
        """A central difference, or a one-sided one at the edge of what the model accepts."""
        name, value = parameter.name, values[parameter.name]
        # A value that passes close to zero keeps a step in proportion to where it began.
        size = 0.0 if parameter.positive else self._sizes.setdefault(name, 0.01 * (abs(value) or 1.0))
        change = _DIFFERENCE_STEP * max(abs(value), size)
        ends: list[tuple[float, Any]] = []
        for moved in (value - change, value + change):
            try:
                inside = parameter.lower <= moved <= parameter.upper
                beside = self.model.curve(x, {**values, name: moved}) if inside else math.nan
            except InputError:
                beside = math.nan
            ends.append((moved, beside) if np.isfinite(beside).all() else (value, curve))
        (low, at_low), (high, at_high) = ends
        slope: Floats = (at_high - at_low) / (high - low if high > low else math.inf)
        return slope


def best_optimum(objective: Objective, starts: Sequence[Values] | None = None) -> Optimum:
    """On a long record the search is made on a shortened copy, and only the last steps on the whole."""
    model, short = objective.model, _shortened(objective)
    best = _first_optimum(short, short.samples if model.smooth else objective.samples, starts)
    if best is not None:
        best = _lowest_neighbour(short, best)
        if short is not objective:
            best = _descend(objective, best.point)
    if best is None:
        advice = "Try another start." if model.guessed else "Check the data."
        cause = short.refusal or objective.refusal or advice
        raise InputError(f"{model.name} has no finite value at its starting point. {cause}")
    return _usual_equivalent(objective, best)


def _shortened(objective: Objective) -> Objective:
    model, samples = objective.model, objective.samples
    if len(samples) <= 2 * _SHORT or not model.pointwise:
        return objective
    few = samples.averaged(_SHORT) if model.smooth and samples.weights is None else samples.scattered(_SHORT)
    return Objective(model, few, objective.given, objective.rounding)


def _first_optimum(objective: Objective, seen: Samples, starts: Sequence[Values] | None) -> Optimum | None:
    """`seen` are the samples in which the model looks for its starts."""
    model = objective.model
    if starts is None:
        starts = model.starts(seen.x, seen.y, objective.given)
    best = _from_guess(objective, starts[0]) if model.guessed else _from_scan(objective, starts)
    if model.finer_starts and (best is None or best.stopped != CONVERGED or best.steps > _FEW_STEPS):
        return _lowest([best, _from_scan(objective, model.finer_starts(seen.x, seen.y, objective.given))])
    return best


def _lowest_neighbour(objective: Objective, best: Optimum) -> Optimum:
    """From one local minimum to a lower neighbour, for as long as there is one."""
    if restarts := objective.model.restarts:
        for _ in range(_MOST_RESTARTS):
            beside = _from_scan(objective, restarts(objective.samples.x, objective.values(best.point)))
            if beside is None or beside.sse >= best.sse * (1 - 1e-3 / len(objective.samples)):
                break
            best = beside
    return best


def _usual_equivalent(objective: Objective, best: Optimum) -> Optimum:
    """Of optima that give the same curve, such as a frequency and its aliases, the one that is meant."""
    if objective.model.tidy is None:
        return best
    found, points = objective.values(best.point), len(objective.samples)
    usual = objective.model.tidy(objective.samples.x, found)
    changed = {name: value for name, value in usual.items() if value != found[name]}
    if not changed or changed.keys() & objective.given.keys():
        return best
    other = _from_scan(objective, [found | changed])
    slack = _AS_GOOD * best.sse / points + objective.floor
    return other if other and other.sse <= best.sse + slack else best


def _from_scan(objective: Objective, starts: Sequence[Values]) -> Optimum | None:
    points = [[float(start[name]) for name in objective.names] for start in starts]
    best = _lowest([_descend(objective, point, max_steps=_TRIAL_STEPS) for point in points])
    if best is None or best.stopped != EXHAUSTED:
        return best
    plain = _descend(objective, best.point, parameters=objective.free)
    return _lowest([plain, _descend(objective, best.point)]) if objective.model.advance else plain


def _from_guess(objective: Objective, start: Values) -> Optimum | None:
    """From a guess, lightly damped, heavily damped and logarithmic steps can end in different minima."""
    point = [float(start[name]) for name in objective.names]
    if not objective.model.pointwise:  # each evaluation is costly, and the start is a design value
        return _descend(objective, point, damping=1e-3)
    tolerance = _GUESSED_TOLERANCE if objective.model.derivatives else _DIFFERENCED_TOLERANCE
    by_factors = [replace(p, positive=value > 0) for p, value in zip(objective.free, point, strict=True)]
    scaled = _descend(objective, point, 1e-3, _GUESSED_STEPS, parameters=by_factors)
    attempts = [(point, 1e-3), (point, 1e2), *([(scaled.point, 0.0)] if scaled else [])]
    return _lowest(_descend(objective, at, damping, _GUESSED_STEPS, tolerance) for at, damping in attempts)


def _lowest(optima: Iterable[Optimum | None]) -> Optimum | None:
    best = None
    for found in optima:
        if found is not None and (best is None or found.sse < best.sse * (1 - 1e-9)):
            best = found
    return best


def _descend(
    objective: Objective,
    start: list[float],
    damping: float = 0.0,
    max_steps: int = _STEPS,
    tolerance: float | None = None,
    parameters: Sequence[Parameter] | None = None,
) -> Optimum | None:
    """Naming the `parameters` makes the steps in them, whatever path the model prefers."""
    model, points = objective.model, len(objective.samples.y)
    return minimise(
        objective.gram,
        start,
        parameters or objective.free,
        points=points,
        rounding=objective.rounding,
        # Few points leave wide errors, and the digits shown should still be those of the optimum.
        tolerance=tolerance or _TOLERANCE * min(points / 1000, 1.0) ** 1.5,
        damping=damping,
        max_steps=max_steps,
        advance=model.advance if parameters is None and len(start) == len(model.parameters) else None,
    )
