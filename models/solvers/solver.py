"""Calling a solver: typed text in and quantities out, or bare SI numbers for fits and sweeps."""

import dataclasses
import inspect
import math
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from models import inputs, units
from models.chart import Axis, Chart, Floats, Series
from models.errors import InputError, unknown_name
from models.inputs import Input
from models.quantity import Quantity, format_number
from models.solvers.answer import Answer, Curve, Output


@dataclass(frozen=True)
class QuantityList:
    """A result with several values, such as a mode shape. It shows and stores itself as a Quantity does."""

    value: tuple[float, ...]
    unit: str = "1"

    def __str__(self) -> str:
        return self.format()

    def format(self, system: units.System = "si") -> str:
        label, scale, offset = units.display(self.unit, system)
        return f"{', '.join(format_number((item - offset) / scale) for item in self.value)} {label}".rstrip()

    def to_json(self) -> dict[str, Any]:
        return {"value": list(self.value), "unit": self.unit}


# How an answer shows in a signal that is none of its outputs: form(solve, x, output). Given changes to the
# inputs, `solve` returns the fields of the answer.
Form = Callable[[Callable[..., Mapping[str, Any]], Floats, str], Any]


@dataclass(frozen=True)
class FromFit:
    """How a solver takes its inputs from a run whose fit found `key`."""

    key: str
    absent: Mapping[str, float | None]  # the inputs that a fitted model may do without, and their values then
    renamed: Mapping[str, str] = field(default_factory=dict)  # input: the result that fills it


@dataclass(frozen=True)
class Fallback:
    """Further inputs to try where a run's results are refused, unless one of `chosen` was given."""

    inputs: Mapping[str, Any]
    chosen: set[str]
    warning: str


@dataclass(frozen=True)
class Solver:
    function: Callable[..., Answer]
    forms: Mapping[str, Form] = field(default_factory=dict, compare=False)
    from_fit: FromFit | None = field(default=None, compare=False)
    fallback: Fallback | None = field(default=None, compare=False)

    @property
    def name(self) -> str:
        return self.function.__name__.replace("_", "-")

    @property
    def doc(self) -> str:
        """The summary, then the equations and the limits of the model."""
        return inspect.getdoc(self.function) or ""

    @property
    def summary(self) -> str:
        return self.doc.partition("\n")[0]

    @property
    def inputs(self) -> dict[str, Input]:
        return inputs.inputs_of(self.function)

    @cached_property
    def outputs(self) -> dict[str, Output]:
        fields = dataclasses.fields(typing.get_type_hints(self.function)["return"])
        return {each.name: each.metadata["output"] for each in fields if "output" in each.metadata}

    def __call__(self, values: Mapping[str, Any] | None = None) -> "Solution":
        """Solve for typed text or SI numbers; inputs that are left out take their defaults."""
        resolved = self.resolve(values or {})
        answer = self.evaluate(resolved)
        results = {
            name: self._quantity(name, value, resolved)
            for name in self.outputs
            if (value := getattr(answer, name)) is not None
        }
        return Solution(self, resolved, results, [*inputs.warnings(resolved), *answer.warnings], answer)

    def resolve(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Every input's checked SI value."""
        return inputs.resolve(self.inputs, values)

    def evaluate(self, resolved: Mapping[str, Any]) -> Any:
        """The solver's own `Answer`, with an attribute for each output, from the SI value of every input.

        Inputs with `takes_arrays` may be arrays, which broadcast together. No text is read, so this is the
        call for inner loops. Input outside the limits or the model raises InputError here too.
        """
        values = {name: self._checked(declared, resolved[name]) for name, declared in self.inputs.items()}
        try:
            with np.errstate(over="raise", divide="raise", invalid="raise", under="ignore"):
                answer = self.function(**inputs.arguments(self.function, values))
        except InputError:
            raise
        except (ArithmeticError, ValueError) as error:  # ValueError covers math's domain and LinAlgError
            raise self._beyond_arithmetic("a number") from error
        for name in self.outputs:
            value = getattr(answer, name)
            if value is not None and not (
                math.isfinite(value) if isinstance(value, float) else np.isfinite(value).all()
            ):
                raise self._beyond_arithmetic(name)
        return answer

    def over(self, resolved: Mapping[str, Any], name: str, values: Floats) -> dict[str, Floats]:
        """Each single-valued output at each of the values of one input; NaN marks a point that is refused."""
        if name not in self.inputs:
            raise unknown_name("input", name, self.inputs)
        table = {output: np.full(len(values), np.nan) for output in self.outputs}

        def fill(rows: int | slice) -> bool:
            try:
                answer = self.evaluate({**resolved, name: values[rows]})
            except InputError:
                return False
            for output, column in table.items():
                if not isinstance(value := getattr(answer, output), tuple | None):
                    column[rows] = value
            return True

        if not (self.inputs[name].takes_arrays and fill(slice(None))):
            for row in range(len(values)):
                fill(row)
        return {key: unwrapped(col) if self.outputs[key].wraps else col for key, col in table.items()}

    def unit_of(self, output: str, resolved: Mapping[str, Any]) -> str:
        either = {name: each.unit_of(resolved[name]) for name, each in self.inputs.items() if each.other_unit}
        return self.outputs[output].unit.format_map(either)

    def chart(self, curve: Curve, resolved: Mapping[str, Any]) -> Chart:
        x = np.linspace(curve.start, curve.stop, curve.points)
        table = self.over(resolved, curve.over, x)
        first = curve.outputs[0]
        return Chart(
            f"{curve.title} against {curve.over}",
            Axis(curve.over, self.inputs[curve.over].unit),
            Axis(curve.title.lower(), self.unit_of(first, resolved), self.outputs[first].shown),
            tuple(series_with_gaps(name, x, table[name]) for name in curve.outputs),
        )

    def _checked(self, declared: Input, value: Any) -> Any:
        if declared.takes_arrays:
            value = np.asarray(value, dtype=float)
            extremes = (value.min(), value.max()) if value.size else ()
        else:
            extremes = () if value is None else value if isinstance(value, tuple) else (value,)
        for number in extremes:
            if not (math.isfinite(number) and declared.allows(number)):
                declared.read(number)  # raises, with the usual wording
        return value

    def _quantity(self, name: str, value: Any, resolved: Mapping[str, Any]) -> Quantity | QuantityList:
        unit = self.unit_of(name, resolved)
        if isinstance(value, tuple):
            return QuantityList(tuple(map(float, value)), unit)
        return Quantity(float(value), unit, shown=self.outputs[name].shown)

    def _beyond_arithmetic(self, what: str) -> InputError:
        return InputError(
            f"With these inputs {what} in {self.name} is too large or too small to compute. "
            "Check their sizes and units."
        )


@dataclass(frozen=True)
class Solution:
    solver: Solver = field(repr=False)
    inputs: Mapping[str, Any] = field(repr=False)  # SI, defaults included
    results: Mapping[str, Quantity | QuantityList]
    warnings: list[str]
    answer: Any = field(repr=False)
    source: Mapping[str, Any] | None = None  # the run that inputs were taken from

    @cached_property
    def charts(self) -> list[Chart]:
        return [
            self.solver.chart(curve, self.inputs) if isinstance(curve, Curve) else curve()
            for curve in self.answer.curves
        ]

    def to_json(self) -> dict[str, Any]:
        return {
            "solver": self.solver.name,
            "inputs": {name: self.solver.inputs[name].to_json(value) for name, value in self.inputs.items()},
            "results": {name: result.to_json() for name, result in self.results.items()},
            "warnings": self.warnings,
            **(self.source or {}),
        }


def unwrapped(angles: Floats) -> Floats:
    """Angles made continuous, passing over gaps."""
    known = np.isfinite(angles)
    continuous = angles.copy()
    continuous[known] = np.unwrap(angles[known])
    return continuous


def series_with_gaps(label: str, x: Floats, y: Floats) -> Series:
    """A line would bridge the points that have no solution, so such a series is drawn as points."""
    known = np.flatnonzero(np.isfinite(y))
    unbroken = len(known) > 1 and known[-1] - known[0] == len(known) - 1
    return Series(label, x[known], y[known], "line" if unbroken else "points")
