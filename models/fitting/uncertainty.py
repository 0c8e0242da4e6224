"""Standard errors and total uncertainties at an optimum, by linear propagation."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from models.chart import Floats
from models.fitting import noise
from models.fitting.model import Values
from models.fitting.newton import Optimum
from models.fitting.objective import BLOCK, Objective

_Steps = tuple[float, float] | None  # see `noise.rounding_bias`

_STEPPED = 0.2  # of the samples equal to the one before
_SINGULAR = 1e-13  # an eigenvalue of the correlation-scaled JᵀJ below this is rounding


@dataclass(slots=True)
class Spread:
    """Covariances of the free parameters, followed by the given values that have an uncertainty."""

    names: list[str]
    textbook: Floats  # white residuals, nothing else
    widened: Floats  # the residuals as they are
    systematic: Floats | None  # calibration, given values and undithered steps
    unseen: Floats | None  # rows: changes of the parameters that leave the curve as it is
    noise: noise.Noise
    correlation: float  # between neighbouring residuals

    def errors(self) -> dict[str, tuple[float, float]]:
        """The standard error and the total uncertainty of each of `names`."""
        if self.widened is self.textbook and self.systematic is None and self.unseen is None:
            roots = map(math.sqrt, self.textbook.diagonal().tolist())
            return {name: (root, root) for name, root in zip(self.names, roots, strict=True)}
        return dict(zip(self.names, map(self.errors_along, np.eye(len(self.names))), strict=True))

    def errors_along(self, gradient: Floats) -> tuple[float, float]:
        """The same for a quantity with this gradient."""
        if self.unseen is not None:
            size = np.abs(self.unseen) @ np.abs(gradient)
            if np.any(np.abs(self.unseen @ gradient) > 1e-4 * size):
                return math.inf, math.inf
        textbook = max(float(gradient @ self.textbook @ gradient), 0.0)
        total = max(textbook, float(gradient @ self.widened @ gradient))
        if self.systematic is not None:
            total += max(float(gradient @ self.systematic @ gradient), 0.0)
        return (math.sqrt(textbook), math.sqrt(total)) if math.isfinite(total) else (math.inf, math.inf)

    def widening(self) -> float:
        """The largest factor by which the residuals' structure raises a total uncertainty."""
        if self.widened is self.textbook:
            return 1.0
        others = 0.0 if self.systematic is None else self.systematic.diagonal()
        plain = self.textbook.diagonal() + others
        ratios = (self.widened.diagonal() + others)[plain > 0] / plain[plain > 0]
        return math.sqrt(ratios.max(initial=1.0))


def spread_at(objective: Objective, optimum: Optimum, uncertain: Mapping[str, float], floor: float) -> Spread:
    """`uncertain` has the uncertainties of given values. Below `floor` a sum of squares is rounding."""
    points, free = len(objective.samples), len(objective.free)
    variance = optimum.sse / (points - free)
    inverse, unseen = _inverse(optimum.gram[:-1, :-1])
    samples = objective.samples
    plain = samples.weights is None and optimum.sse > floor and samples.repeated > _STEPPED * points
    steps = noise.rounding_bias(samples.y, variance) if plain else None
    sums, neighbours, pulls = _survey(objective, optimum.evaluated, uncertain, steps)
    correlation = neighbours / optimum.sse if optimum.sse > floor else 0.0
    textbook = widened = variance * inverse
    found = noise.Noise(variance)
    if optimum.sse > floor and noise.is_structured(sums[-1], correlation, variance, points):
        found = noise.Noise.measured(sums, inverse, variance)
        widened = found.covariance(inverse @ sums[:-1], inverse)
    systematic = None
    if pulls is not None:
        # One column for each cause: how far one standard deviation of it moves each of the names.
        shifts = np.pad(-inverse @ pulls, ((0, len(uncertain)), (0, 0)))
        shifts[free:, : len(uncertain)] = np.diag(list(uncertain.values()))
        systematic = shifts @ shifts.T
        white = widened is textbook
        textbook = np.pad(textbook, (0, len(uncertain)))
        widened = textbook if white else np.pad(widened, (0, len(uncertain)))
        unseen = None if unseen is None else np.pad(unseen, ((0, 0), (0, len(uncertain))))
    return Spread([*objective.names, *uncertain], textbook, widened, systematic, unseen, found, correlation)


def _inverse(curvature: Floats) -> tuple[Floats, Floats | None]:
    """The inverse of JᵀJ on the directions that the data see, and the directions that they do not."""
    try:
        inverse = np.asarray(np.linalg.inv(curvature), dtype=np.float64)
        inflation = (inverse.diagonal() * curvature.diagonal()).tolist()
        if all(0 < factor < 0.01 / _SINGULAR for factor in inflation):
            return inverse, None
    except np.linalg.LinAlgError:
        pass
    norms = np.sqrt(curvature.diagonal())
    norms[norms < 1e-150] = 1.0
    sizes, directions = np.linalg.eigh(curvature / np.outer(norms, norms))
    seen = sizes > _SINGULAR
    kept = directions[:, seen] / norms[:, None]
    unseen = directions[:, ~seen].T
    unseen = np.where(np.abs(unseen) > 1e-4, unseen, 0.0) / norms
    return (kept / sizes[seen]) @ kept.T, unseen if len(unseen) else None


def _survey(
    objective: Objective, point: list[float], uncertain: Mapping[str, float], steps: _Steps
) -> tuple[Floats, float, Floats | None]:
    """One pass for: segment sums of [J r], the sum of products of neighbouring residuals, and Jᵀe for each
    systematic error e."""
    samples = objective.samples
    width = noise.segment_width(len(samples))
    sums, pulls, neighbours = [], [], 0.0
    for part, rows in objective.blocks(point, -(-BLOCK // width) * width):
        sums.append(noise.segment_sums(rows, width))
        neighbours += float(rows[-1, 1:].dot(rows[-1, :-1]))
        if uncertain or samples.error or steps:
            pulls.append(_pulls(objective, objective.values(point), part, rows[:-1], uncertain, steps))
    joined = sums[0] if len(sums) == 1 else np.concatenate(sums, axis=1)
    return joined, neighbours, np.sum(pulls, axis=0) if pulls else None


def _pulls(
    objective: Objective,
    values: Values,
    part: slice,
    slopes: Floats,
    uncertain: Mapping[str, float],
    steps: _Steps,
) -> Floats:
    samples, model = objective.samples, objective.model
    x = samples.x[..., part]
    curve = model.curve(x, values)
    if samples.weights is not None:
        slopes = slopes * samples.weights[part]
    columns = [
        slopes @ objective.slope(x, values, model.accepted[name], curve) * size
        for name, size in uncertain.items()
    ]
    if samples.error:
        columns.append(samples.error.project(slopes, curve))
    if steps:
        turn = 2 * math.pi / steps[0] * curve
        columns += [slopes @ wave(turn) * steps[1] / math.sqrt(2) for wave in (np.sin, np.cos)]
    return np.column_stack(columns)
