"""Fitting a solver's free inputs to what was measured: to curves, or to results with their uncertainties."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from models.chart import Floats
from models.comparison.prediction import Prediction, Values
from models.errors import InputError
from models.fitting import Parameter, SignalError, fit_function
from models.fitting.newton import EXHAUSTED, minimise
from models.quantity import Quantity

_STEP = 1e-6
_FINEST = 1e-9  # a result is taken as known to no better than this share of itself


@dataclass(frozen=True)
class Explanation:
    inputs: Mapping[str, Quantity] = field(default_factory=dict)
    outputs: Mapping[str, Quantity] = field(default_factory=dict)  # of the solver, at those inputs
    warnings: Sequence[str] = ()

    @property
    def values(self) -> dict[str, float]:
        return {name: quantity.value for name, quantity in self.inputs.items()}


def fit_curves(
    prediction: Prediction,
    free: Sequence[str],
    start: Values,
    outputs: Sequence[str] = (),
    signal_error: SignalError | None = None,
) -> Explanation:
    """The uncertainties of whatever is not free are carried into the inputs, and into `outputs`."""
    known = {
        name: replace(prediction.quantity(name), uncertainty=size)
        for name, size in prediction.theory.uncertainty.items()
        if name not in free
    }

    def derive(values: Values) -> dict[str, float]:
        answer = prediction.solve(values) if outputs else {}
        return {name: float(answer[name]) for name in outputs}

    fit = fit_function(
        prediction.theory.name,
        prediction.curves,
        prediction.measured,
        {prediction.parameter(name): start.get(name, prediction.quantity(name).value) for name in free},
        known,
        prediction.unit,
        outputs=[Parameter(name, prediction.output_unit(name)) for name in outputs],
        derive=derive,
        error=signal_error,
    )
    found = fit.parameters
    return Explanation({n: found[n] for n in free}, {n: found[n] for n in outputs}, fit.warnings)


def fit_results(prediction: Prediction, free: Sequence[str], results: Mapping[str, Quantity]) -> Explanation:
    """Each result is weighted by its uncertainty, which is also all that is known of the scatter."""
    if len(free) > len(results):
        raise InputError(f"{', '.join(results)} cannot determine {len(free)} inputs. Free fewer.")
    measured = np.array([result.value for result in results.values()])
    sizes = np.array([max(r.uncertainty or r.stderr or 0, _FINEST * abs(r.value)) for r in results.values()])

    def misses(values: Values) -> Floats:
        answer = prediction.solve(values)
        return np.asarray((np.array([answer[name] for name in results]) - measured) / sizes)

    def slopes(values: Values, names: Sequence[str]) -> Floats:
        rows = []
        for name in names:
            value = values.get(name, prediction.quantity(name).value)
            step = _STEP * (abs(value) or 1.0)
            rows.append((misses({**values, name: value + step}) - misses(values)) / step)
        return np.reshape(rows, (len(names), len(results)))

    def gram(point: list[float]) -> Floats | None:
        values = dict(zip(free, point, strict=True))
        try:
            rows = np.vstack([slopes(values, free), misses(values)])
        except InputError:
            return None
        return rows @ rows.T if np.isfinite(rows).all() else None

    parameters = [prediction.parameter(name) for name in free]
    start = [prediction.quantity(name).value for name in free]
    rounding = float(np.max(np.abs(measured) / sizes)) * 1e-15
    best = minimise(
        gram, start, parameters, points=len(results), rounding=rounding, tolerance=1e-6, damping=1e-3
    )
    if best is None or best.stopped == EXHAUSTED:
        raise InputError("The fit did not converge.")
    values = dict(zip(free, best.point, strict=True))
    jacobian = slopes(values, free)
    norms = np.linalg.norm(jacobian, axis=1, keepdims=True)
    if not norms.all() or np.linalg.cond(jacobian / norms) > 0.1 / _STEP:
        raise InputError(f"{', '.join(results)} cannot tell {' from '.join(free)}. Free fewer.")
    pull = np.linalg.pinv(jacobian / norms).T / norms  # of one standard deviation of each result
    uncertain = {name: size for name, size in prediction.theory.uncertainty.items() if name not in free}
    carried = pull @ slopes(values, list(uncertain)).T * list(uncertain.values())
    if not uncertain and not any(result.uncertainty or result.stderr for result in results.values()):
        return Explanation({p.name: Quantity(values[p.name], p.unit) for p in parameters})  # unknown, not 0
    return Explanation(
        {
            p.name: Quantity(values[p.name], p.unit, math.hypot(*own), math.hypot(*own, *others))
            for p, own, others in zip(parameters, pull, carried, strict=True)
        }
    )
