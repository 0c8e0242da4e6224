"""What the fitter needs to know about a model, and the values that a user may give it."""

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from models import units
from models.chart import Floats
from models.errors import InputError, unknown_name
from models.quantity import Quantity

Values = Mapping[str, float]
Given = Mapping[str, float | str | Quantity]  # known inputs and fixed parameters, as a user gives them
Curve = Callable[[Floats, Values], Any]
Starts = Callable[[Floats, Floats, Values], Sequence[Values]]
Advance = Callable[[list[float], list[float]], list[float]]

# Units that follow the signal's. They differ for a temperature, whose differences convert without an offset.
SIGNAL = "signal"
SIGNAL_CHANGE = "signal change"
PER_SIGNAL = "per signal"


@dataclass(frozen=True)
class Parameter:
    name: str
    unit: str = "1"
    positive: bool = False
    lower: float = -math.inf
    upper: float = math.inf
    location: bool = False  # an offset, a delay or a phase: zero is as good a value as any other
    required: bool = False  # for a known input: the model does not apply without it
    linear_unit: str | None = None  # the unit if the motion is along a line, not about an axis

    def unit_for(self, signal_unit: str, linear: bool = False) -> str:
        if self.unit == SIGNAL:
            return signal_unit
        if self.unit == SIGNAL_CHANGE:
            return "delta_K" if signal_unit == "K" else signal_unit
        if self.unit == PER_SIGNAL:
            return "1" if signal_unit == "1" else f"1/({signal_unit})"
        return self.linear_unit if linear and self.linear_unit else self.unit


@dataclass(frozen=True, eq=False)
class Model:
    """A curve with named parameters. Its functions get parameters and known inputs in one mapping.

    `curve(x, values)` is the signal. `derivatives(x, values)` is a new array with one row for each parameter
    and the curve as a last row; without it the fitter takes finite differences. `starts(x, y, given)` offers
    starting points found from the data. The last axis of `x` runs over the samples.
    """

    name: str
    family: str
    summary: str
    parameters: tuple[Parameter, ...]
    curve: Curve
    starts: Starts
    derivatives: Callable[[Floats, Values], Floats] | None = None
    inputs: tuple[Parameter, ...] = ()  # known, never fitted
    defaults: Callable[[Floats, Floats], Values] | None = None  # for inputs that follow from the samples
    outputs: tuple[Parameter, ...] = ()  # the units of whatever `derive` may return
    derive: Callable[[Values], Values] | None = None
    finer_starts: Starts | None = None  # a slower search, for when the first does not converge promptly
    advance: Advance | None = None  # takes a Newton step along a straighter path than the parameters' own
    restarts: Callable[[Floats, Values], Sequence[Values]] | None = None  # to try beside an optimum
    tidy: Callable[[Floats, Values], Values] | None = None  # the usual one of several equivalent optima
    caveats: Callable[[Floats, Values], Sequence[str]] | None = None
    signal_unit: str | None = None  # if the model holds for one kind of signal only
    smooth: bool = False  # averages of neighbouring samples still follow the curve
    pointwise: bool = True  # the curve can be computed for any part of x alone
    guessed: bool = False  # the start is a person's guess, and may be far off
    formula: str | None = None

    @cached_property
    def accepted(self) -> dict[str, Parameter]:
        """Everything that may be given a value."""
        return {parameter.name: parameter for parameter in (*self.parameters, *self.inputs)}

    @cached_property
    def required(self) -> tuple[Parameter, ...]:
        return tuple(known for known in self.inputs if known.required)


def refuse_unknown(given: Given, models: Sequence[Model]) -> None:
    for name in given:
        if not any(name in model.accepted for model in models):
            known = dict.fromkeys(name for model in models for name in model.accepted)
            raise unknown_name("input or parameter", name, known)


def read_given(given: Given, model: Model, signal_unit: str) -> tuple[dict[str, Quantity], bool]:
    """Those of `given` that the model takes, in SI, and whether they describe motion along a line."""
    for known in model.required:
        if known.name not in given:
            raise InputError(f'{model.name} needs {known.name}. Give it, like {known.name}="1 {known.unit}".')
    found = {}
    linear = signal_unit != "1" and not signal_unit.startswith("rad")
    for name, value in given.items():
        if (parameter := model.accepted.get(name)) is None:
            continue
        try:
            found[name] = _read(parameter, value, parameter.unit_for(signal_unit, linear))
        except InputError:
            if parameter.linear_unit is None:
                raise
            linear = not linear
            found[name] = _read(parameter, value, parameter.unit_for(signal_unit, linear))
    return found, linear


def _read(parameter: Parameter, value: float | str | Quantity, unit: str) -> Quantity:
    try:
        quantity = _in_unit(value, unit)
    except InputError as error:
        example = f'"1 {units.plain_label(unit)}"' if unit != "1" else "1"
        raise InputError(f"{parameter.name}: {error} Write it like {parameter.name}={example}.") from None
    if parameter.positive and quantity.value <= 0:
        raise InputError(f"{parameter.name} must be above 0, not {quantity}.")
    if not parameter.lower <= quantity.value <= parameter.upper:
        low = quantity.value < parameter.lower
        limit = f"at least {parameter.lower:g}" if low else f"at most {parameter.upper:g}"
        raise InputError(f"{parameter.name} must be {limit}, not {quantity}.")
    return quantity


def _in_unit(value: float | str | Quantity, unit: str) -> Quantity:
    if isinstance(value, str):
        return Quantity(units.parse(value, unit), unit)
    number = value.value if isinstance(value, Quantity) else value
    if isinstance(number, bool) or not isinstance(number, float | numbers.Real) or not math.isfinite(number):
        raise InputError(f"{number!r} is not a finite number.")
    if not isinstance(value, Quantity):
        return Quantity(float(number), unit)
    scale, offset = units.conversion(value.unit, unit)
    error = value.stderr if value.uncertainty is None else value.uncertainty
    if error is not None and not 0 <= error < math.inf:
        raise InputError("its uncertainty is not a finite, positive number.")
    error = None if error is None else error * scale
    return replace(value, value=value.value * scale + offset, unit=unit, stderr=None, uncertainty=error)
