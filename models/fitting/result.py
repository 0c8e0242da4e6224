"""The result of fitting one model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from models.chart import Floats
from models.errors import InputError
from models.fitting import formula, registry
from models.fitting.model import Curve, Values
from models.quantity import Quantity, json_number

_TRACE_POINTS = 400
_PLAIN = ("source", "model", "family", "points", "steps", "stopped", "converged", "signal", "signal_unit")
_OPTIONAL = ("formula", "repeat", "simulated")
_LISTS = ("warnings", "tied", "fixed")


@dataclass(frozen=True)
class Fit:
    """`parameters` holds the fitted, the fixed and the derived ones.

    Each has the textbook `stderr`, and a total standard `uncertainty` that also allows for structure in the
    residuals, for calibration and for the uncertainty of known inputs.
    """

    model: str
    family: str
    parameters: dict[str, Quantity]
    sse: float
    points: int
    aicc: float
    correlations: dict[str, dict[str, float]] = field(repr=False)  # between the free parameters
    stopped: str  # why
    converged: bool = True
    steps: int = 0
    warnings: tuple[str, ...] = ()
    # For the best model, those that the data cannot tell from it; for those, the best.
    tied: tuple[str, ...] = ()
    fixed: tuple[str, ...] = ()
    inputs: dict[str, Quantity] = field(default_factory=dict)
    signal: str = "signal"
    signal_unit: str = "1"
    span: tuple[float, float] | None = None  # the first and the last time fitted
    formula: str | None = None
    repeat: int | None = None
    source: str | None = None
    simulated: bool = False
    curve: Curve | None = field(default=None, repr=False, compare=False)  # of a model that is not built in

    @property
    def rms(self) -> float:
        return math.sqrt(self.sse / self.points)

    def predict(self, time: ArrayLike) -> Floats:
        """The fitted curve. A formula of several variables takes one row for each, in its own order."""
        values = {name: quantity.value for name, quantity in (self.inputs | self.parameters).items()}
        if self.formula is not None:
            curve: Curve = formula.curve_of(self.formula, list(values))
        elif self.curve is not None:
            curve = self.curve
        elif self.model in registry.models():
            curve = registry.models()[self.model].curve
        else:
            raise InputError(f"The curve of '{self.model}' was not stored. Fit it again to draw it.")
        x = np.asarray(time, dtype=float)
        with np.errstate(all="ignore"):
            predicted = np.asarray(curve(np.atleast_1d(x), values), dtype=float)
        return predicted if x.ndim else predicted.reshape(())

    def to_json(self) -> dict[str, Any]:
        fields: dict[str, Any] = {name: getattr(self, name) for name in _PLAIN + _OPTIONAL}
        fields["parameters"] = {name: quantity.to_json() for name, quantity in self.parameters.items()}
        fields["inputs"] = {name: quantity.to_json() for name, quantity in self.inputs.items()}
        fields |= {name: json_number(getattr(self, name)) for name in ("sse", "rms", "aicc")}
        fields |= {name: list(getattr(self, name)) for name in _LISTS}
        fields["correlations"] = {
            a: {b: value if math.isfinite(value) else 0.0 for b, value in row.items()}
            for a, row in self.correlations.items()
        }
        fields["span"] = self.span and list(self.span)
        if self.curve is not None and self.span is not None:  # a function cannot be stored, but its trace can
            time = np.linspace(*self.span, _TRACE_POINTS)
            fields["trace"] = [json_number(value) for value in self.predict(time)]
        return fields

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Fit":
        span = (fields["span"][0], fields["span"][1]) if fields.get("span") else None
        plain: dict[str, Any] = {name: fields[name] for name in _PLAIN + _OPTIONAL if name in fields}
        plain |= {name: tuple(fields.get(name, ())) for name in _LISTS}
        curve = None
        if span and "trace" in fields:
            curve = partial(_traced, span, np.array(fields["trace"], dtype=float))
        return cls(
            parameters={name: Quantity.from_json(item) for name, item in fields["parameters"].items()},
            inputs={name: Quantity.from_json(item) for name, item in fields.get("inputs", {}).items()},
            sse=fields["sse"],
            aicc=math.inf if fields["aicc"] is None else fields["aicc"],
            correlations=fields["correlations"],
            span=span,
            curve=curve,
            **plain,
        )


def _traced(span: tuple[float, float], trace: Floats, time: Floats, values: Values) -> Any:
    return np.interp(time, np.linspace(*span, len(trace)), trace, left=math.nan, right=math.nan)
