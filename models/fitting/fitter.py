"""Fitting one model: its optimum, its errors, and what is wrong with it in plain words."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from models.chart import Floats
from models.errors import InputError
from models.fitting import registry
from models.fitting.model import Given, Model, Values, read_given
from models.fitting.newton import EXHAUSTED
from models.fitting.result import Fit
from models.fitting.samples import Samples
from models.fitting.search import Objective, best_optimum
from models.fitting.uncertainty import Noise, Spread, spread_at
from models.quantity import Quantity

_EPSILON = 2.3e-16
_EXACT = 1e4  # residuals within this many roundings of zero say nothing about the model or the noise
_NOTABLE_WIDENING = 1.5
_NOTABLE_CORRELATION = 0.5
_USELESS_SHARE = 0.5  # of the signal's variance left in the residuals


@dataclass(slots=True)
class Candidate:
    """A fit with what is needed to compare it with another."""

    fit: Fit
    model: Model
    values: Values
    noise: Noise
    floor: float  # a sum of squares below this is rounding


def fit_one(
    model: Model, samples: Samples, given: Given, starts: Sequence[Values] | None = None
) -> Candidate:
    """The caller has checked that the samples are finite, and has silenced numpy's warnings."""
    known, linear = read_given(given, model, samples.unit)
    if model.defaults:
        defaults = model.defaults(samples.x, samples.y).items()
        known = {name: Quantity(value, model.accepted[name].unit) for name, value in defaults} | known
    objective = Objective(model, samples, {name: quantity.value for name, quantity in known.items()})
    points, free = len(samples), len(objective.free)
    if points < free + 2:
        raise InputError(
            f"Too few points: {model.name} has {free} free parameters and needs {free + 2} points, "
            f"not {points}. Give more data, or hold a parameter fixed."
        )
    weighted = samples.y if samples.weights is None else samples.y * samples.weights
    power = float(weighted.dot(weighted))
    rounding = _EPSILON * math.sqrt(power / points)
    floor = points * (_EXACT * rounding) ** 2
    optimum = best_optimum(objective, rounding, starts)
    values = objective.values(optimum.point)
    uncertain = {name: quantity.uncertainty for name, quantity in known.items() if quantity.uncertainty}
    spread = spread_at(objective, optimum, uncertain, floor)
    errors = spread.errors()
    parameters = {
        p.name: known.get(p.name)
        or Quantity(values[p.name], p.unit_for(samples.unit, linear), *errors[p.name])
        for p in model.parameters
    }
    warnings = [*_residual_warnings(spread), *_parameter_warnings(objective, parameters)]
    if model.derive:
        units = {output.name: output.unit_for(samples.unit, linear) for output in model.outputs}
        parameters |= {
            name: Quantity(value, units[name], *both) for name, value, both in _derived(model, values, spread)
        }
    if optimum.stopped == EXHAUSTED:
        warnings.insert(0, "The fit did not converge, so these values may not be the best ones.")
    if samples.weights is None and _explains_little(samples.y, optimum.sse):
        warnings.insert(0, "The model accounts for less than half of the signal's variation.")
    if model.caveats:
        warnings += model.caveats(samples.x, values)
    timed = samples.x.ndim == 1 and model.pointwise
    fit = Fit(
        model.name,
        model.family,
        parameters,
        optimum.sse,
        points,
        points * math.log(max(optimum.sse, floor) / points) + penalty(free, points),
        _correlations(objective.names, spread),
        optimum.stopped,
        converged=optimum.stopped != EXHAUSTED,
        steps=optimum.steps,
        warnings=tuple(warnings),
        fixed=tuple(name for name in known if name in parameters),
        inputs={name: quantity for name, quantity in known.items() if name not in parameters},
        signal_unit=samples.unit,
        span=(float(samples.x[0]), float(samples.x[-1])) if timed else None,
        formula=model.formula,
        curve=None if model.formula or registry.models().get(model.name) is model else model.curve,
        **samples.labels or {},
    )
    return Candidate(fit, model, values, spread.noise, floor)


def _explains_little(signal: Floats, sse: float) -> bool:
    if sse < _USELESS_SHARE * (signal.item(-1) - signal.item(0)) ** 2 / 2:  # the ends alone vary by more
        return False
    return bool(sse > _USELESS_SHARE * len(signal) * signal.var())


def penalty(free: int, points: int) -> float:
    """AICc's charge for parameters. The variance of the noise counts as one."""
    count = free + 1
    return 2 * count * points / (points - count - 1) if points > count + 1 else math.inf


def _derived(
    model: Model, values: Values, spread: Spread
) -> Iterator[tuple[str, float, tuple[float, float]]]:
    assert model.derive is not None
    derived = model.derive(values)
    if not derived:
        return
    gradients = np.zeros((len(derived), len(spread.names)))
    for column, name in enumerate(spread.names):
        change = 1e-7 * abs(values[name]) or 1e-12
        moved = model.derive({**values, name: values[name] + change})
        gradients[:, column] = [(moved[output] - value) / change for output, value in derived.items()]
    for (name, value), gradient in zip(derived.items(), gradients, strict=True):
        yield name, value, spread.errors_along(gradient)


def _correlations(names: list[str], spread: Spread) -> dict[str, dict[str, float]]:
    rows = spread.textbook.tolist()
    sized = [(index, name, math.sqrt(rows[index][index]) or math.inf) for index, name in enumerate(names)]
    return {a: {b: rows[i][j] / of_a / of_b for j, b, of_b in sized} for i, a, of_a in sized}


def _residual_warnings(spread: Spread) -> Iterator[str]:
    if spread.noise.spectrum is None:
        return
    widening, strong = spread.widening(), spread.correlation >= _NOTABLE_CORRELATION
    sign = f"neighbours correlate by {spread.correlation:.3f}" if strong else "a slow pattern under the noise"
    if widening >= _NOTABLE_WIDENING:
        yield (
            f"The model does not explain the residuals: they have structure ({sign}). "
            f"Uncertainties are widened for it, by up to {widening:.{int(widening < 10)}f} times."
        )
    elif strong:
        yield f"The residuals have structure ({sign}). It is allowed for, and adds little uncertainty."


def _parameter_warnings(objective: Objective, parameters: dict[str, Quantity]) -> Iterator[str]:
    for parameter in objective.free:
        name, found = parameter.name, parameters[parameter.name]
        error = found.uncertainty or 0.0
        if error == math.inf:
            yield f"The data cannot determine {name}: other values fit as well. Hold a parameter fixed."
        elif found.value in (parameter.lower, parameter.upper):
            yield f"{name} ended on its limit of {found.value:g}, so its uncertainty is only a guide."
        elif not parameter.location and error > abs(found.value) * (0.5 if parameter.positive else 1.0):
            size = "over half" if parameter.positive else "more than"
            yield f"The data cannot determine {name}: its uncertainty is {size} its value."
