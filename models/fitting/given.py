"""Reading the known inputs and fixed parameters that come with a request to fit."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import replace

from models import units
from models.errors import InputError, unknown_name
from models.fitting.model import Model, Parameter
from models.quantity import Quantity

Given = Mapping[str, float | str | Quantity]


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
