"""Damped Newton least squares: Gauss-Newton steps with a Levenberg-Marquardt safeguard.

With residuals r (model less data) and their Jacobian J, a step d solves (JᵀJ + λ D) d = −Jᵀr. D is the
largest diagonal of JᵀJ seen so far, which makes the step independent of the parameters' units (Moré, 1978),
and λ follows the ratio of the gain achieved to the gain predicted (Nielsen, 1999). The data enter only
through the Gram matrix of [J r], so the caller can sum it block by block.

A positive parameter moves by the factor exp(d / p) and so never reaches zero. A parameter whose step would
cross a bound is put on the bound, and the others are solved for again.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from models.chart import Floats
from models.fitting.model import Advance, Parameter

_LARGEST_LOG_STEP = 2.0
_RIDGE = 1e-14  # keeps the equations solvable when the data cannot separate two parameters
_FIRST_DAMPING = 1e-5
_HOPELESS_DAMPING = 1e14
_MOST_IDLE_STEPS = 20
_SMALL_STEP = 0.15  # in standard errors

CONVERGED = "converged: a further step would be negligible beside the standard errors"
EXACT = "converged: the sum of squares is as low as rounding allows"
STALLED = "converged: no step lowers the sum of squares"
LEVEL = "converged: the sum of squares has all but stopped falling"
EXHAUSTED = "gave up at the limit on steps"


@dataclass(slots=True)
class Optimum:
    point: list[float]
    sse: float
    gram: Floats  # of [J r], taken at `evaluated`
    evaluated: list[float]  # a small fraction of a standard error from `point`
    steps: int
    stopped: str


def minimise(
    gram_at: Callable[[list[float]], Floats | None],
    start: list[float],
    parameters: Sequence[Parameter],
    *,
    points: int,
    rounding: float,
    tolerance: float,
    damping: float = 0.0,
    max_steps: int = 200,
    advance: Advance | None = None,
) -> Optimum | None:
    """The local optimum, to `tolerance` standard errors; None if the model has no value at the start.

    `gram_at` gives None where the model has no value. `rounding` is the error of one computed residual.
    """
    point, gram = start, gram_at(start)
    if gram is None:
        return None
    if not parameters:
        return Optimum(point, float(gram[-1, -1]), gram, point, 0, "nothing to fit: every parameter is given")
    move = advance or partial(_moved, parameters)
    freedom = max(points - len(point), 1)
    floor = points * rounding**2
    scale: Floats | float = 0.0
    last_size, growth, idle = 0.0, 2.0, 0
    for steps in range(max_steps):
        sse = gram.item(-1)
        # Sums of squares closer than this cannot be compared.
        blur = floor + 10 * rounding * math.sqrt(sse) + 4e-15 * sse
        variance = max(sse, floor) / freedom
        scale = np.maximum(scale, gram.diagonal()[:-1]) if damping else 0.0
        step, gain = _step(gram, point, parameters, damping * scale if damping else None)
        if gain <= max(_SMALL_STEP**2 * variance, blur):
            full, full_gain = _step(gram, point, parameters, None) if damping else (step, gain)
            size = math.sqrt(abs(full_gain) / variance)
            # Steps shrink at least geometrically, so the last two tell what is left after this one.
            left = size * size / (last_size - size) if 2 * size < last_size else size
            if size < _SMALL_STEP and left < tolerance:
                moved = move(point, full)
                return Optimum(moved, max(sse - full_gain, 0.0), gram, point, steps + 1, CONVERGED)
            if abs(full_gain) <= floor or (abs(full_gain) <= blur and size >= last_size > 0):
                return Optimum(point, sse, gram, point, steps, EXACT)
        trial = move(point, step)
        trial_gram = gram_at(trial) if gain > 0 else None
        achieved = -math.inf if trial_gram is None else sse - trial_gram.item(-1)
        if trial_gram is not None and (achieved > 0 or (gain <= blur and achieved >= -blur)):
            ratio = 1.0 if gain <= blur else min(achieved / gain, 1.0)
            last_size = 0.0 if damping > _FIRST_DAMPING and gain > blur else math.sqrt(gain / variance)
            point, gram, growth = trial, trial_gram, 2.0
            if damping or ratio < 0.25:
                damping = (damping or _FIRST_DAMPING) * max(0.1, 1 - (2 * ratio - 1) ** 3)
                damping = damping if damping > _RIDGE**2 else 0.0
            idle = idle + 1 if achieved < tolerance * variance and gain > blur else 0
            if idle == _MOST_IDLE_STEPS:
                return Optimum(point, sse - achieved, gram, point, steps + 1, LEVEL)
        else:
            damping = damping * growth if damping else _FIRST_DAMPING
            growth *= 2
            if damping > _HOPELESS_DAMPING or (trial_gram is not None and gain <= blur):
                return Optimum(point, sse, gram, point, steps, STALLED)
    return Optimum(point, float(gram[-1, -1]), gram, point, max_steps, EXHAUSTED)


def _step(
    gram: Floats, point: list[float], parameters: Sequence[Parameter], damping: Floats | float | None
) -> tuple[list[float], float]:
    """The step within the bounds, and the fall in the sum of squares that it predicts."""
    curvature, slope = gram[:-1, :-1], gram[-1, :-1]
    matrix = curvature * _ridge(len(point))
    if damping is not None:
        matrix += np.eye(len(point)) * damping
    target = -slope
    pinned: set[int] = set()
    while True:
        try:
            solved = np.linalg.inv(matrix).dot(target)
        except np.linalg.LinAlgError:  # a parameter has no effect here
            solved = np.linalg.lstsq(matrix + np.diag(matrix.diagonal() == 0), target)[0]
        step: list[float] = solved.tolist()
        crossing = _first_crossing(point, step, parameters, pinned)
        if crossing is None:
            break
        index, allowed = crossing
        pinned.add(index)
        target = target - matrix[:, index] * allowed
        matrix[index, :] = matrix[:, index] = 0.0
        matrix[index, index], target[index] = 1.0, allowed
    if damping is None and not pinned:
        return step, float(target.dot(solved))
    return step, -float(solved.dot(2 * slope + curvature.dot(solved)))


@cache
def _ridge(count: int) -> Floats:
    return 1 + _RIDGE * np.eye(count)


def _first_crossing(
    point: list[float], step: list[float], parameters: Sequence[Parameter], pinned: set[int]
) -> tuple[int, float] | None:
    """The parameter that meets its limit earliest along the step, and how far it may go."""
    first, earliest = None, 1.0
    for index, parameter in enumerate(parameters):
        value, change = point[index], step[index]
        limit = parameter.upper if change > 0 else parameter.lower
        if abs(limit) == math.inf and not (parameter.positive and abs(change) > value):
            continue
        if parameter.positive:
            room = abs(math.log(limit / value)) if 0 < limit < math.inf else _LARGEST_LOG_STEP
            allowed = math.copysign(value * min(room, _LARGEST_LOG_STEP), change)
        else:
            allowed = limit - value
        if abs(allowed) < earliest * abs(change) and index not in pinned:
            first, earliest = (index, allowed), abs(allowed / change)
    return first


def _moved(parameters: Sequence[Parameter], point: list[float], step: list[float]) -> list[float]:
    moved = []
    for value, change, parameter in zip(point, step, parameters, strict=True):
        value = value * math.exp(change / value) if parameter.positive else value + change
        moved.append(min(max(value, parameter.lower), parameter.upper))
    return moved
