"""Damped Newton least squares: Gauss-Newton steps with a Levenberg-Marquardt safeguard.

With residuals r (model less data) and their Jacobian J, the sum of squares S = rᵀr is nearly
|r + J d|² after a small step d. The data enter only through the Gram matrix of [J r], so the caller can sum
it block by block.

Step. It solves (JᵀJ + λ D) d = −Jᵀr, and predicts the gain g = −dᵀ(2 Jᵀr + JᵀJ d), which is the fall in S.
D is the largest diagonal of JᵀJ seen so far, which makes the step independent of the parameters' units [1].
A positive parameter p moves by the factor exp(d / p), and so never reaches zero. A parameter whose step would
cross a bound is put on the bound, and the others are solved for again.

Damping. A step is accepted if it lowers S. With ρ the ratio of the achieved gain to g, λ is then multiplied
by max(0.1, 1 − (2ρ − 1)³). Steps that are rejected in a row multiply it by 2, 4, 8, … [2]. λ stays zero for
as long as ρ ≥ 1/4, so a good start gets plain Gauss-Newton steps.

Stopping. With σ² = S / (points − parameters), an undamped step is s = √(g / σ²) standard errors long [3].
If it follows one of length s′, and the steps go on shrinking by that ratio, s² / (s′ − s) is left after it.
The fit has converged when that is below the tolerance. It also stops when rounding hides the gains.

[1] J. J. Moré, "The Levenberg-Marquardt algorithm: implementation and theory", Lecture Notes in
    Mathematics 630, 1978.
[2] H. B. Nielsen, "Damping parameter in Marquardt's method", report IMM-REP-1999-05, Technical University
    of Denmark, 1999. His least factor is 1/3.
[3] D. M. Bates and D. G. Watts, "A relative offset orthogonality convergence criterion for nonlinear least
    squares", Technometrics 23, 1981.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from models.chart import Floats
from models.fitting.model import Advance, Parameter

GramAt = Callable[[list[float]], Floats | None]  # None where the model has no value

_LARGEST_LOG_STEP = 2.0
_RIDGE = 1e-14  # keeps the equations solvable when the data cannot separate two parameters
_FIRST_DAMPING = 1e-5
_MOST_DAMPING = 1e14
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
    gram_at: GramAt,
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

    `rounding` is the error of one computed residual.
    """
    if (gram := gram_at(start)) is None:
        return None
    if not parameters:
        return Optimum(start, gram.item(-1), gram, start, 0, "nothing to fit: every parameter is given")
    move = advance or partial(_moved, parameters)
    progress = _Progress(max(points - len(start), 1), points * rounding**2, rounding, tolerance)
    return _iterate(gram_at, start, gram, parameters, move, _Damping(damping), progress, max_steps)


def _iterate(
    gram_at: GramAt,
    point: list[float],
    gram: Floats,
    parameters: Sequence[Parameter],
    move: Advance,
    damping: "_Damping",
    progress: "_Progress",
    max_steps: int,
) -> Optimum:
    for steps in range(max_steps):
        sse = gram.item(-1)
        progress.begin_step(sse)
        step, gain = _step(gram, point, parameters, damping.diagonal(gram))
        if progress.is_small(gain):
            full, full_gain = _step(gram, point, parameters, None) if damping.factor else (step, gain)
            if progress.has_converged(full_gain):
                moved = move(point, full)
                return Optimum(moved, max(sse - full_gain, 0.0), gram, point, steps + 1, CONVERGED)
            if progress.is_at_rounding(full_gain):
                return Optimum(point, sse, gram, point, steps, EXACT)

        trial = move(point, step)
        trial_gram = gram_at(trial) if gain > 0 else None
        if trial_gram is None or not progress.accepts(gain, achieved := sse - trial_gram.item(-1)):
            damping.increase()
            if progress.is_stalled(gain, damping.factor, evaluated=trial_gram is not None):
                return Optimum(point, sse, gram, point, steps, STALLED)
            continue

        point, gram = trial, trial_gram
        ratio = progress.record(gain, achieved, damping.factor)
        damping.follow(ratio)
        if progress.idle_steps == _MOST_IDLE_STEPS:
            return Optimum(point, sse - achieved, gram, point, steps + 1, LEVEL)
    return Optimum(point, gram.item(-1), gram, point, max_steps, EXHAUSTED)


@dataclass(slots=True)
class _Damping:
    factor: float  # λ
    scale: Floats | float = 0.0  # D
    growth: float = 2.0

    def diagonal(self, gram: Floats) -> Floats | float | None:
        """λ D, or None for an undamped step."""
        self.scale = np.maximum(self.scale, gram.diagonal()[:-1]) if self.factor else 0.0
        return self.factor * self.scale if self.factor else None

    def follow(self, ratio: float) -> None:
        self.growth = 2.0
        if self.factor or ratio < 0.25:
            factor = (self.factor or _FIRST_DAMPING) * max(0.1, 1 - (2 * ratio - 1) ** 3)
            self.factor = factor if factor > _RIDGE**2 else 0.0

    def increase(self) -> None:
        self.factor = self.factor * self.growth if self.factor else _FIRST_DAMPING
        self.growth *= 2


@dataclass(slots=True)
class _Progress:
    """Judges a gain against the scatter of the data, against rounding, and against the step before."""

    freedom: int
    floor: float  # the sum of squares of rounding errors alone
    rounding: float
    tolerance: float
    variance: float = 0.0  # σ²
    resolution: float = 0.0  # sums of squares closer than this cannot be compared
    last_size: float = 0.0  # s′, or zero if damping shortened that step
    idle_steps: int = 0  # in a row, that gained next to nothing

    def begin_step(self, sse: float) -> None:
        self.variance = max(sse, self.floor) / self.freedom
        self.resolution = self.floor + 10 * self.rounding * math.sqrt(sse) + 4e-15 * sse

    def size(self, gain: float) -> float:
        return math.sqrt(abs(gain) / self.variance)

    def is_small(self, gain: float) -> bool:
        return gain <= _SMALL_STEP**2 * self.variance or gain <= self.resolution

    def has_converged(self, gain: float) -> bool:
        size = self.size(gain)
        left = size * size / (self.last_size - size) if 2 * size < self.last_size else size
        return size < _SMALL_STEP and left < self.tolerance

    def is_at_rounding(self, gain: float) -> bool:
        """The gain is rounding itself, or it is too small to see and the steps have stopped shrinking."""
        stuck = self.size(gain) >= self.last_size > 0
        return abs(gain) <= self.floor or (abs(gain) <= self.resolution and stuck)

    def accepts(self, gain: float, achieved: float) -> bool:
        """A step whose gain is too small to see is trusted, unless it is seen to do harm."""
        return achieved > 0 or (gain <= self.resolution and achieved >= -self.resolution)

    def is_stalled(self, gain: float, damping: float, evaluated: bool) -> bool:
        """After a rejected step: a shorter one could not be told from none."""
        return damping > _MOST_DAMPING or (evaluated and gain <= self.resolution)

    def record(self, gain: float, achieved: float, damping: float) -> float:
        """Note an accepted step, and return ρ."""
        visible = gain > self.resolution
        self.last_size = 0.0 if visible and damping > _FIRST_DAMPING else self.size(gain)
        # At a kink in the model, heavy damping makes the gains too small to see, and they are idle too.
        is_idle = (visible or damping > 1) and achieved < self.tolerance * self.variance
        self.idle_steps = self.idle_steps + 1 if is_idle else 0
        return min(achieved / gain, 1.0) if visible else 1.0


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
