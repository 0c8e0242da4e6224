"""Standard errors and total uncertainties at an optimum, by linear propagation.

A fitted parameter is, to first order, a weighted sum hᵀy of the samples. If the errors in y are stationary
with spectrum S, its variance is Σ |ĥ(f)|² S(f): only errors at the frequencies that h contains matter. So
mains hum counts for little in a slow release, and a slow wander counts for much. S is the residuals'
periodogram, averaged over narrow bands and divided by the share of each band that the fit has not absorbed.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from models.chart import Floats
from models.fitting.newton import Optimum
from models.fitting.samples import segment_means
from models.fitting.search import BLOCK, Objective
from models.quantity import Quantity

_Steps = tuple[float, float] | None  # see `rounding_bias`

_STEPPED = 0.2  # of the samples equal to the one before
_SINGULAR = 1e-13  # an eigenvalue of the correlation-scaled JᵀJ below this is rounding
SEGMENTS = 4096  # longer records are summed into about this many segments before the transform
_FEWEST_POINTS = 24
_BAND = 8  # frequencies in a band; each has two degrees of freedom
_COARSE_SEGMENTS = 16
_IMPROBABLE = 3.5  # standard deviations


def segment_width(points: int) -> int:
    return -(-points // SEGMENTS)


def segment_sums(rows: Floats, width: int) -> Floats:
    """Sums of `width` samples, scaled so that white noise keeps its variance."""
    if width == 1:
        return rows
    sums: Floats = np.add.reduceat(rows, np.arange(0, rows.shape[-1], width), axis=-1) / math.sqrt(width)
    return sums


def is_structured(residuals: Floats, correlation: float, variance: float, points: int) -> bool:
    """Whether neighbours, or means over long stretches, agree more than chance allows.

    `residuals` are segment sums; `correlation` is that between neighbouring samples.
    """
    if points < _FEWEST_POINTS:
        return False
    if correlation * math.sqrt(points) > _IMPROBABLE:
        return True
    means = segment_means(residuals, _COARSE_SEGMENTS)
    chi_squared = float(means.dot(means)) * (len(residuals) // len(means)) / variance
    return chi_squared > len(means) + _IMPROBABLE * math.sqrt(2 * len(means))


def rounding_bias(signal: Floats, variance: float) -> tuple[float, float] | None:
    """The size of the signal's steps and of their mean error, if the noise is too weak to dither them.

    Rounding to steps q leaves, on average, an error (q / π) exp(−2 π² σ² / q²) sin(2 π y / q) under noise σ.
    It cancels along a slope, but where the signal rests it is an offset that no residual shows.
    """
    changes = np.abs(np.diff(signal))
    step = float(np.quantile(changes[changes > 0], 0.1))
    dither = max(variance / step**2 - 1 / 12, 0.0)
    # Residuals far below a step mean that the signal is not in steps at all, but rests and then moves.
    if dither > 0.5 or variance < step**2 / 200:
        return None
    return step, step / math.pi * math.exp(-2 * math.pi**2 * dither)


@dataclass(slots=True)
class Noise:
    variance: float  # of one sample
    spectrum: Floats | None = None  # of the segment sums; None if the residuals are white

    @classmethod
    def measured(cls, sums: Floats, inverse: Floats, variance: float) -> "Noise":
        """From segment sums of the Jacobian's rows and the residuals, and the inverse of JᵀJ."""
        waves = _waves(sums)
        slopes, residuals = waves[:-1], waves[-1]
        leverage = np.einsum("if,if->f", inverse @ slopes, slopes.conj()).real
        freedom = np.maximum(_multiplicity(sums.shape[-1]) - leverage, 0.0)
        bands = np.arange(0, max(len(residuals) - _BAND, 0) + 1, _BAND)
        power = np.add.reduceat(np.abs(residuals) ** 2, bands) / np.maximum(
            np.add.reduceat(freedom, bands), 1
        )
        return cls(variance, np.repeat(power, np.diff(bands, append=len(residuals))))

    def covariance(self, sums: Floats, gram: Floats) -> Floats:
        """The covariance of rows·errors, from the rows' segment sums and their Gram matrix."""
        if self.spectrum is None:
            return self.variance * gram
        waves = _waves(sums)
        within_segments = gram - sums @ sums.T
        covariance: Floats = ((waves * self.spectrum) @ waves.conj().T).real + self.variance * within_segments
        return covariance


def _multiplicity(count: int) -> Floats:
    """How many real numbers each term of a one-sided transform stands for."""
    terms = np.full(count // 2 + 1, 2.0)
    terms[0] = 1.0
    terms[-1] = 2.0 if count % 2 else 1.0
    return terms


def _waves(rows: Floats) -> np.ndarray[tuple[int, ...], np.dtype[np.complex128]]:
    """A one-sided transform that keeps dot products."""
    return np.fft.rfft(rows, norm="ortho") * np.sqrt(_multiplicity(rows.shape[-1]))


@dataclass(slots=True)
class Covariances:
    """Covariances of the free parameters, followed by the given values that have an uncertainty."""

    names: list[str]
    textbook: Floats  # white residuals, nothing else
    widened: Floats  # the residuals as they are
    systematic: Floats | None  # calibration, given values and undithered steps
    null_space: Floats | None  # rows: changes of the parameters that leave the curve as it is
    noise: Noise
    correlation: float  # between neighbouring residuals

    def errors(self) -> dict[str, tuple[float, float]]:
        """The standard error and the total uncertainty of each of `names`."""
        if self.widened is self.textbook and self.systematic is None and self.null_space is None:
            roots = map(math.sqrt, self.textbook.diagonal().tolist())
            return {name: (root, root) for name, root in zip(self.names, roots, strict=True)}
        return dict(zip(self.names, map(self.errors_along, np.eye(len(self.names))), strict=True))

    def errors_along(self, gradient: Floats) -> tuple[float, float]:
        """The same for a quantity with this gradient."""
        if self.null_space is not None:
            size = np.abs(self.null_space) @ np.abs(gradient)
            if np.any(np.abs(self.null_space @ gradient) > 1e-4 * size):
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


def covariances_at(objective: Objective, optimum: Optimum, known: Mapping[str, Quantity]) -> Covariances:
    uncertain = {name: quantity.uncertainty for name, quantity in known.items() if quantity.uncertainty}
    samples = objective.samples
    points, free = len(samples), len(objective.free)
    noisy = optimum.sse > objective.floor
    variance = optimum.sse / (points - free)
    inverse, null_space = _inverse(optimum.gram[:-1, :-1])
    stepped = noisy and samples.weights is None and samples.repeated > _STEPPED * points
    steps = rounding_bias(samples.y, variance) if stepped else None
    sums, neighbours, projected = _residual_sums(objective, optimum.evaluated, uncertain, steps)
    correlation = neighbours / optimum.sse if noisy else 0.0
    textbook = widened = variance * inverse
    found = Noise(variance)
    if noisy and is_structured(sums[-1], correlation, variance, points):
        found = Noise.measured(sums, inverse, variance)
        widened = found.covariance(inverse @ sums[:-1], inverse)
    systematic = None
    if projected is not None:
        # One column for each cause: how far one standard deviation of it moves each of the names.
        shifts = np.pad(-inverse @ projected, ((0, len(uncertain)), (0, 0)))
        shifts[free:, : len(uncertain)] = np.diag(list(uncertain.values()))
        systematic = shifts @ shifts.T
        white = widened is textbook
        textbook = np.pad(textbook, (0, len(uncertain)))
        widened = textbook if white else np.pad(widened, (0, len(uncertain)))
        null_space = None if null_space is None else np.pad(null_space, ((0, 0), (0, len(uncertain))))
    return Covariances(
        [*objective.names, *uncertain], textbook, widened, systematic, null_space, found, correlation
    )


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
    null_space = directions[:, ~seen].T
    null_space = np.where(np.abs(null_space) > 1e-4, null_space, 0.0) / norms
    return (kept / sizes[seen]) @ kept.T, null_space if len(null_space) else None


def _residual_sums(
    objective: Objective, point: list[float], uncertain: Mapping[str, float], steps: _Steps
) -> tuple[Floats, float, Floats | None]:
    """One pass for: segment sums of [J r], the sum of products of neighbouring residuals, and Jᵀe for each
    systematic error e."""
    samples, model = objective.samples, objective.model

    def projected_errors(part: slice, slopes: Floats) -> Floats:
        x, values = samples.x[..., part], objective.values(point)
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

    width = segment_width(len(samples))
    sums, projected, neighbours = [], [], 0.0
    for part, rows in objective.blocks(point, -(-BLOCK // width) * width):
        sums.append(segment_sums(rows, width))
        neighbours += float(rows[-1, 1:].dot(rows[-1, :-1]))
        if uncertain or samples.error or steps:
            projected.append(projected_errors(part, rows[:-1]))
    joined = sums[0] if len(sums) == 1 else np.concatenate(sums, axis=1)
    return joined, neighbours, np.sum(projected, axis=0) if projected else None
