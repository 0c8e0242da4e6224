"""What a bench should log for given inputs: the solver's answer, seen through the bench's own flaws.

With d = ±1 the direction of travel, f the solver and f₀ its first value:

    x = (1 + travel_scale) (logged − shift) − d backlash / 2,  less a dead zone of width slack about 0
    y = f(x) + scale (f(x) − f₀) + zero + d (hysteresis − play) / 2,  through a first-order lag
"""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial.laguerre import laggauss

from models import inputs
from models.chart import Floats
from models.comparison.theory import Evidence, Theory
from models.errors import InputError, unknown_name
from models.fitting import Parameter
from models.fitting.samples import segment_means
from models.inputs import Input
from models.quantity import Quantity
from models.solvers.answer import Output

Values = Mapping[str, Any]

_MOST_POINTS = 4000  # a longer record is averaged down to about this
_REMEMBERED = 64
_LAG_NODES = 12
SHOWN = {"m": "mm", "m/N": "mm/N", "Pa": "MPa"}  # bench sizes


class Prediction:
    def __init__(self, theory: Theory, evidence: Evidence) -> None:
        self.theory, self.signals = theory, theory.signals
        self.outputs: dict[str, Output] = {n: o for s in theory.solvers for n, o in s.outputs.items()}
        self.terms: dict[str, Input] = {}
        self.measured: list[Floats] = []
        self._curves: dict[tuple[Any, ...], Floats] = {}
        if self.signals:
            self._read(evidence)
        self.inputs = theory.inputs | self.terms
        self.nominal = inputs.resolve(self.inputs, theory.design)
        for name in (*theory.free, *theory.uncertainty):
            self.parameter(name)
        if self.signals and theory.form == "output":
            self._match_names()
            first = self._allowed(self.x[:1] - self.nominal[self._shift])
            self.nominal |= dict.fromkeys(self._into, float(first[0]))  # the default may be far from the log
        elif self.signals and theory.form not in theory.forms:
            raise unknown_name("form", theory.form, ["output", *theory.forms])

    def parameter(self, name: str) -> Parameter:
        """An input as the fitter knows it. Of a list it is the first value; the rest keep in proportion."""
        if name not in self.inputs:
            raise unknown_name("input", name, self.inputs)
        declared, value = self.inputs[name], self.nominal[name]
        if declared.kind not in (float, tuple) or value is None:
            why = "has no value in this design" if value is None else "is a count or a choice"
            raise InputError(f"{name} {why}, so it cannot be fitted. Give it a value with {name}=VALUE.")
        limits = declared.si_limits
        return Parameter(
            name,
            declared.unit_of(value),
            positive=limits.get("above") == 0,
            lower=limits.get("at_least", limits.get("above") or -math.inf),
            upper=limits.get("at_most", limits.get("below", math.inf)),
            location=name in self.terms or not limits,
        )

    def quantity(self, name: str) -> Quantity:
        """The nominal value of an input that can be fitted."""
        value, declared = self.nominal[name], self.inputs[name]
        unit = declared.unit_of(value)
        return Quantity(value[0] if isinstance(value, tuple) else value, unit, shown=SHOWN.get(unit))

    def output_unit(self, name: str) -> str:
        solver = next(solver for solver in reversed(self.theory.solvers) if name in solver.outputs)
        return solver.unit_of(name, self.nominal)

    def solve(self, changes: Values, /, **varied: Any) -> dict[str, Any]:
        """The fields of the solvers' answers, for the design with these changes."""
        values = dict(self.nominal)
        for name, value in changes.items():
            old = values[name]
            values[name] = (
                tuple(value * item / (old[0] or 1) for item in old) if type(old) is tuple else value
            )
        values |= varied
        answers: dict[str, Any] = {}
        for solver in self.theory.solvers:
            answers |= vars(solver.evaluate(values))
            values |= {name: answers[name] for name in solver.outputs if name not in self.theory.inputs}
        return answers

    def curves(self, changes: Values) -> list[Floats]:
        """One array for each signal."""
        v = {**self.nominal, **changes}
        x = (1 + v["travel_scale"]) * (self.x - v[self._shift]) - self.direction * v["backlash"] / 2
        x = x - np.clip(x, -v["slack"] / 2, v["slack"] / 2)
        # Most of a fit's evaluations change only the bench's terms, and need no new solution.
        own = {name: v[name] for name in sorted(changes) if name not in self.terms}
        key = (*((n, value) for n, value in own.items() if value != self.nominal[n]), x.tobytes())
        if key not in self._curves:
            if len(self._curves) > _REMEMBERED:
                self._curves.clear()
            self._curves[key] = self._ideal(own, x)
        found = []
        for signal, ideal in zip(self.signals, self._curves[key].T, strict=True):
            scale, zero = (v[term] + v.get(f"{signal}_{term}", 0.0) for term in ("scale", "zero"))
            y = ideal + scale * (ideal - ideal[0]) + zero + self.direction * (v["hysteresis"] - v["play"]) / 2
            found.append(self._lagged(y, v["lag"]) if v["lag"] else y)
        return found

    def _ideal(self, changes: Values, x: Floats) -> Floats:
        """A column for each signal."""
        theory, solve = self.theory, partial(self.solve, changes)
        if theory.form != "output":
            return np.column_stack([theory.forms[theory.form](solve, x, self._output)] * len(self.signals))
        varied = dict.fromkeys(self._into, self._allowed(x)[:, None])
        varied |= {name: np.array(values) for name, values in theory.at.items()}
        shape = len(x), len(self.signals)
        if all(self.inputs[name].takes_arrays for name in varied):
            y = np.broadcast_to(solve(**varied)[self._output], shape)
        else:
            points = zip(
                *(np.broadcast_to(each, shape).ravel().tolist() for each in varied.values()), strict=True
            )
            y = np.reshape([solve(**dict(zip(varied, p, strict=True)))[self._output] for p in points], shape)
        return np.unwrap(y, axis=0) if self.outputs[self._output].wraps else y

    def _allowed(self, x: Floats) -> Floats:
        """Before its time 0, for one, a model is at rest."""
        limits = self.inputs[self._into[0]].si_limits
        return np.clip(x, limits.get("at_least", -math.inf), limits.get("at_most", math.inf))

    def _lagged(self, y: Floats, lag: float) -> Floats:
        """The mean of y's past, weighted by exp(−age / lag)."""
        ages, weights = laggauss(_LAG_NODES)
        return np.asarray(weights @ np.interp(self._time - lag * ages[:, None], self._time, y))

    def _read(self, evidence: Evidence) -> None:
        theory, columns = self.theory, evidence.columns
        for name in (theory.over, *self.signals):
            if name not in columns:
                raise unknown_name(f"column of '{theory.table}'", name, columns)
            if len(columns[name].values) < 3 or not np.isfinite(columns[name].values).all():
                raise InputError(f"{theory.table}.{name} needs 3 or more rows, all finite, to be compared.")
        self._output, self._into = theory.output or self.signals[0], list(theory.into or [theory.over])
        self.x_unit, self.unit = columns[theory.over].unit, columns[self.signals[0]].unit
        self.change_unit = "delta_K" if self.unit == "K" else self.unit
        timed = theory.over == "time"
        order = np.argsort(columns["time"].values, kind="stable") if timed else slice(None)

        def read(name: str) -> Floats:
            values = columns[name].values[order]
            wraps = name in self.signals and self._output in self.outputs and self.outputs[self._output].wraps
            return segment_means(np.unwrap(values) if wraps else values, _MOST_POINTS)

        self.x, self._time, self.measured = read(theory.over), read("time"), list(map(read, self.signals))
        steps = np.sign(np.diff(self.x))
        self.direction = read("direction") if "direction" in columns else np.append(steps[0], steps)
        self._shift = "delay" if timed else "shift"
        units = {self._shift: self.x_unit, "travel_scale": "1", "scale": "1", "lag": "s"}
        units |= dict.fromkeys(("backlash", "slack"), self.x_unit)
        units |= dict.fromkeys(("zero", "hysteresis", "play"), self.change_unit)
        for signal in self.signals if len(self.signals) > 1 else ():
            units |= {f"{signal}_zero": self.change_unit, f"{signal}_scale": "1"}
        self.terms = {
            name: Input(name, 0.0, stated_unit=unit, limits={"at_least": 0} if name == "slack" else {})
            for name, unit in units.items()
        }

    def _match_names(self) -> None:
        theory = self.theory
        if self._output not in self.outputs:
            raise unknown_name(f"output of {theory.name}", self._output, self.outputs)
        for name in (*self._into, *theory.at):
            if name not in theory.inputs:
                raise unknown_name(f"input of {theory.name}", name, theory.inputs)
            if name in theory.at and len(theory.at[name]) != len(self.signals):
                raise InputError(f"{name} needs one value for each of {', '.join(self.signals)}.")
        for column, logged, wanted in (
            (theory.over, self.x_unit, self.inputs[self._into[0]].unit_of(self.nominal[self._into[0]])),
            (self.signals[0], self.unit, self.output_unit(self._output)),
        ):
            if logged not in (wanted, "1"):
                raise InputError(
                    f"{theory.table}.{column} is in {logged}, but {theory.name} has it in {wanted}. "
                    "Check the sensor's unit in the bench file."
                )
