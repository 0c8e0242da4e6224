"""From a theory and its evidence to rows with verdicts, fitted inputs and charts."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from models import units
from models.chart import Axis, Chart, Floats, Series
from models.comparison.explaining import Explanation, fit_curves, fit_results
from models.comparison.prediction import SHOWN, Prediction, Values
from models.comparison.result import Comparison, FittedInput, Row
from models.comparison.theory import Evidence, Theory
from models.errors import InputError, unknown_name
from models.fitting.samples import segment_means
from models.quantity import Quantity

# Where a sensor's zero lies, and when a record began, are no faults of the design.
_ALIGNING = ("zero", "delay")
_STRETCHES = 200  # a long curve is judged by this many means, so that its noise cannot fail it
_LITTLE = 0.05  # of the tolerance


def judge(theory: Theory, evidence: Evidence, free: Sequence[str] | None = None) -> Comparison:
    """`free` replaces the theory's own free inputs in the explanation. It never changes a verdict."""
    case = _Case(theory, evidence)
    own = case.explain(theory.free)
    if free is None:
        told = own
    else:
        told = case.explain(list(dict.fromkeys([*free, *(n for n in theory.free if n in case.p.terms)])))
    rows = [case.row(name, own, told) for name in theory.tolerance]
    marginal = [
        f"The deviation of {row.name} is within two uncertainties of its tolerance: its verdict is marginal."
        for row in rows
        if row.is_marginal
    ]
    fitted = []
    for name, found in told.inputs.items():
        nominal = case.p.quantity(name)
        stated = Quantity(found.value, found.unit) if evidence.scatter_unknown else found
        fitted.append(FittedInput(name, theory.name, nominal, replace(stated, shown=nominal.shown)))
    relied_on = own.warnings if case.derived else ()
    warnings = [*evidence.warnings, *case.design["warnings"], *relied_on, *told.warnings, *marginal]
    return Comparison(rows, fitted, list(dict.fromkeys(warnings)), list(case.charts(told)))


def affects(theory: Theory, evidence: Evidence, name: str) -> bool:
    """Whether the input changes anything that the theory is fitted to."""
    p = Prediction(theory, evidence)
    if name not in p.inputs:
        return False
    upper, value = p.parameter(name).upper, p.quantity(name).value
    moved = {name: value + 1e-4 * (abs(value) or 1.0) * (1 if value < upper else -1)}
    if theory.tolerance.keys() & set(p.signals):
        return not np.array_equal(p.curves(moved), p.curves({}))
    return any(p.solve(moved)[output] != p.solve({})[output] for output in theory.tolerance)


class _Case:
    def __init__(self, theory: Theory, evidence: Evidence) -> None:
        self.theory, self.evidence = theory, evidence
        self.p = p = Prediction(theory, evidence)
        self.design = p.solve({})
        numbers = [
            name for name in p.outputs if np.ndim(self.design[name]) == 0 and self.design[name] is not None
        ]
        if not theory.tolerance:
            raise InputError("A theory needs a tolerance for at least one signal or output.")
        for name in theory.tolerance:
            if name not in (*p.signals, *numbers):
                raise unknown_name("signal or output", name, [*p.signals, *numbers])
        outputs = [name for name in theory.tolerance if name not in p.signals]
        self.by_curves = len(outputs) < len(theory.tolerance)
        self.results = {name: evidence.results[name] for name in outputs if name in evidence.results}
        self.derived = [name for name in outputs if name not in self.results]
        if self.derived and not (self.by_curves and theory.free):
            raise InputError(f"{self.derived[0]} was not measured. Record it as a result before comparing.")
        self.aligned = self._aligned() if self.by_curves else {}
        self.expected = p.curves(self.aligned) if p.signals else []

    def explain(self, free: Sequence[str]) -> Explanation:
        for name in free:
            self.p.parameter(name)
        if not free or self.evidence.at_least:
            return Explanation()
        try:
            if self.by_curves:
                found = fit_curves(self.p, free, self.aligned, self.derived, self.evidence.signal_error)
                if self._leaves_little(found):  # the uncertainties stay widened for what there is
                    return replace(found, warnings=[w for w in found.warnings if "residuals" not in w])
                return found
            return fit_results(self.p, free, self.results)
        except InputError as error:
            return Explanation(warnings=[f"{', '.join(free)} could not be fitted. {error}"])

    def row(self, name: str, own: Explanation, told: Explanation) -> Row:
        if name in self.p.signals:
            return self._curve_row(name, own, told)
        unit = self.p.output_unit(name)
        shown = self.p.outputs[name].shown or SHOWN.get(unit)
        predicted = Quantity(float(self.design[name]), unit, shown=shown)
        measured = self.results.get(name) or own.outputs.get(name) or Quantity(math.nan, unit)
        if measured.unit != unit:
            raise InputError(f"The result {name} is in {measured.unit}, but the solver's is in {unit}.")
        measured = replace(measured, shown=shown, uncertainty=measured.uncertainty or measured.stderr)
        tolerance = self._tolerance(name, "delta_K" if unit == "K" else unit, shown, abs(predicted.value))
        left = replace(tolerance, value=measured.value - float(self.p.solve(told.values)[name]))
        if abs(left.value) < 1e-3 * (measured.uncertainty or 0):
            left = replace(left, value=0.0)
        bound = name in self.evidence.at_least
        return Row(
            name, self.theory.name, predicted, measured, tolerance, None, left if told.inputs else None, bound
        )

    def charts(self, told: Explanation) -> Iterator[Chart]:
        p = self.p
        if not p.signals:
            return
        fitted = p.curves(told.values) if told.inputs else []
        both: list[Series] = []
        gaps: list[Series] = []
        for index, (name, measured) in enumerate(zip(p.signals, p.measured, strict=True)):
            mark = f"{name} " if len(p.signals) > 1 else ""
            both += [Series(f"{mark}measured", p.x, measured, "points")]
            both += [Series(f"{mark}predicted", p.x, self.expected[index])]
            gaps += [Series(f"{mark}from the design", p.x, measured - self.expected[index], "points")]
            if fitted:
                gaps += [Series(f"{mark}from the fit", p.x, measured - fitted[index], "points")]
        x = Axis(self.theory.over, p.x_unit, SHOWN.get(p.x_unit))
        label = p.signals[0] if len(p.signals) == 1 else self.theory.output or "signal"
        shown = SHOWN.get(p.unit)
        yield Chart(f"Measured and {self.theory.name}", x, Axis(label, p.unit, shown), tuple(both))
        yield Chart("Deviation", x, Axis(label, p.change_unit, shown), tuple(gaps))

    def _leaves_little(self, found: Explanation) -> bool:
        """Any sensor's small error of scale leaves a pattern, which is no sign of a wrong model."""
        p = self.p
        for name, measured, curve in zip(p.signals, p.measured, p.curves(found.values), strict=True):
            left = segment_means(measured - curve, _STRETCHES)
            if name in self.theory.tolerance and left.std() > _LITTLE * self._curve_tolerance(name).value:
                return False
        return True

    def _curve_tolerance(self, name: str) -> Quantity:
        return self._tolerance(name, self.p.change_unit, SHOWN.get(self.p.unit), float(np.ptp(self.expected)))

    def _aligned(self) -> dict[str, float]:
        p = self.p
        names = [name for name in self.theory.free if name in _ALIGNING]
        start = {name: p.nominal[name] for name in names}
        if "zero" in names:
            start["zero"] += float(np.mean(np.subtract(p.measured, p.curves({}))))
        try:
            return fit_curves(p, names, start).values if "delay" in names else start
        except InputError:  # as for a signal that never changes, which the comparison will fail
            return start

    def _curve_row(self, name: str, own: Explanation, told: Explanation) -> Row:
        p, index = self.p, self.p.signals.index(name)

        def means(changes: Values) -> Floats:
            return segment_means(p.curves(changes)[index], _STRETCHES)

        x, measured = (segment_means(values, _STRETCHES) for values in (p.x, p.measured[index]))
        expected = means(self.aligned)
        worst = int(np.argmax(np.abs(measured - expected)))
        # The fit's residuals hold whatever it cannot explain too, so the noise is taken from their steps.
        errors = [float(np.std(np.diff(measured - means(own.values or self.aligned)))) / math.sqrt(2)]
        for term, size in self.theory.uncertainty.items():
            moved = {**self.aligned, term: self.aligned.get(term, p.quantity(term).value) + size / 100}
            change = 100 * (means(moved) - expected)
            errors.append(change[worst] - (change.mean() if "zero" in self.aligned else 0))
        if calibration := self.evidence.signal_error:
            changes = [np.interp(measured, calibration.levels, shape) for shape in calibration.shapes]
            errors += [change[worst] - change.mean() for change in changes]
        shown, tolerance = SHOWN.get(p.unit), self._curve_tolerance(name)
        left = measured - means(told.values)
        return Row(
            name,
            self.theory.name,
            Quantity(float(expected[worst]), p.unit, shown=shown),
            Quantity(float(measured[worst]), p.unit, uncertainty=math.hypot(*errors), shown=shown),
            tolerance,
            (self.theory.over, Quantity(float(x[worst]), p.x_unit, shown=SHOWN.get(p.x_unit))),
            replace(tolerance, value=float(left[np.argmax(np.abs(left))])) if told.inputs else None,
        )

    def _tolerance(self, name: str, unit: str, shown: str | None, whole: float) -> Quantity:
        stated = self.theory.tolerance[name]
        try:
            if not isinstance(stated, str):
                size = stated * whole
            elif units.split(stated)[1] == "%":
                size = units.parse(stated, "1") * whole
            elif unit == "s" and not units.split(stated)[1]:
                raise InputError(f"'{stated}' needs a unit.")
            else:
                size = units.parse(stated, unit)
        except InputError as error:
            raise InputError(f"The tolerance of {name}: {error} Give a share like 2%, or a value.") from None
        if not size >= 0:
            raise InputError(f"The tolerance of {name} cannot be {stated}. Give one of 0 or more.")
        return Quantity(size, unit, shown=shown)
