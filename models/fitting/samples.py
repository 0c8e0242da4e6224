"""The data that a fit is made to, and what is known of its systematic error."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.chart import Floats
from models.errors import InputError

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class SignalError:
    """The signal's systematic error, as independent shapes of one standard deviation each.

    `shapes[j][i]` is the error that cause j makes where the signal reads `levels[i]`. Levels rise; between
    them a shape is taken as straight, and beyond them as level.
    """

    levels: tuple[float, ...]
    shapes: tuple[tuple[float, ...], ...]

    def __post_init__(self) -> None:
        levels = np.asarray(self.levels, dtype=float)
        if len(levels) < 2 or not np.all(np.diff(levels) > 0):
            raise InputError("A signal's error needs two or more levels, in rising order.")
        if any(len(shape) != len(levels) or not np.isfinite(shape).all() for shape in self.shapes):
            raise InputError("Each shape of a signal's error needs one finite number for each level.")
        object.__setattr__(self, "levels", tuple(levels.tolist()))
        object.__setattr__(self, "shapes", tuple(tuple(map(float, shape)) for shape in self.shapes))

    @property
    def bend_variance(self) -> float:
        """The mean square of the error that is neither one of zero nor one of scale."""
        shapes = np.reshape(self.shapes, (-1, len(self.levels))).T
        line = np.vander(np.subtract(self.levels, np.mean(self.levels)), 2)
        return float(np.sum((shapes - line @ np.linalg.pinv(line) @ shapes) ** 2)) / len(self.levels)

    def project(self, rows: Floats, signal: Floats) -> Floats:
        """The dot product of each row with each shape, the shapes being taken at `signal`."""
        count = len(self.levels)
        place = np.interp(signal, self.levels, np.arange(count))
        below = np.minimum(place.astype(np.intp), count - 2)
        share = place - below
        at_levels = np.empty((len(rows), count))
        for total, row in zip(at_levels, rows, strict=True):
            upper = row * share
            total[:] = np.bincount(below, row - upper, count) + np.bincount(below + 1, upper, count)
        products: Floats = at_levels @ np.reshape(self.shapes, (-1, count)).T
        return products


@dataclass(slots=True)
class Samples:
    """`x` is time, or one row for each variable of a formula. `weights` multiply the residuals."""

    x: Floats
    y: Floats
    unit: str = "1"
    error: SignalError | None = None
    weights: Floats | None = None
    labels: Mapping[str, Any] | None = None  # fields of `Fit` that say where the samples came from
    repeated: int = field(init=False)  # samples equal to the one before: a sign of rails or of coarse steps

    def __post_init__(self) -> None:
        self.repeated = int(np.count_nonzero(self.y[1:] == self.y[:-1]))

    def __len__(self) -> int:
        return len(self.y)

    def select(self, which: Any) -> "Samples":
        weights = None if self.weights is None else self.weights[which]
        return replace(self, x=self.x[..., which], y=self.y[which], weights=weights)

    def averaged(self, count: int) -> "Samples":
        return Samples(segment_means(self.x, count), segment_means(self.y, count), self.unit)

    def scattered(self, count: int) -> "Samples":
        """About `count` of the samples, unevenly spaced so that no oscillation is aliased."""
        order = np.arange(count)
        jitter = order * order * (math.sqrt(5) - 1) / 2 % 1
        return self.select(((order + jitter) * (len(self) / count)).astype(np.intp))


def segment_means(values: Floats, count: int) -> Floats:
    """The means of `count` or a few more equal runs of samples. A short run left at the end is dropped."""
    width = len(values) // count
    if width < 2:
        return values
    means: Floats = values[: len(values) // width * width].reshape(-1, width).dot(_averager(width))
    return means


@lru_cache(maxsize=16)
def _averager(width: int) -> Floats:
    return np.full(width, 1 / width)
