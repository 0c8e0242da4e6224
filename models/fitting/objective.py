"""A model's residuals and derivatives, computed in blocks that stay in the processor's cache."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from models.chart import Floats
from models.errors import InputError
from models.fitting.model import Model, Parameter, Values
from models.fitting.samples import Samples

BLOCK = 8192
_ALL = slice(None)
_DIFFERENCE_STEP = 1e-5  # near the cube root of the rounding error, as suits a central difference


def _gram(rows: Floats) -> Any:
    """In two products: given an array and its own transpose, numpy picks a routine three times slower."""
    gram = np.empty((len(rows), len(rows)))
    rows[:-1].dot(rows.T, gram[:-1])
    gram[-1] = gram[:, -1]
    gram[-1, -1] = rows[-1].dot(rows[-1])
    return gram


class Objective:
    def __init__(self, model: Model, samples: Samples, given: Values) -> None:
        self.model, self.samples, self.given = model, samples, given
        self.free = [parameter for parameter in model.parameters if parameter.name not in given]
        self.names = [parameter.name for parameter in self.free]
        self.refusal: InputError | None = None  # the model's last word on values it does not accept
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
