"""Whether residuals are white, and what their structure does to anything computed from the data.

A fitted parameter is, to first order, a weighted sum hᵀy of the samples. If the errors in y are stationary
with spectrum S, its variance is Σ |ĥ(f)|² S(f): only errors at the frequencies that h contains matter. So
mains hum counts for little in a slow release, and a slow wander counts for much. S is the residuals'
periodogram, averaged over narrow bands and divided by the share of each band that the fit has not absorbed.
"""

import math
from dataclasses import dataclass

import numpy as np

from models.chart import Floats
from models.fitting.samples import segment_means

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
