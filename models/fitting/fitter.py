"""Fitting one model: its optimum, its errors, and what is wrong with it in plain words."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from models.chart import Floats
from models.errors import InputError
from models.fitting import registry
from models.fitting.model import Given, Model, Values, read_given
from models.fitting.newton import EXHAUSTED, Optimum
from models.fitting.result import Fit
from models.fitting.samples import Samples
from models.fitting.search import Objective, best_optimum
from models.fitting.uncertainty import Covariances, Noise, covariances_at
from models.quantity import Quantity

_EPSILON = 2.3e-16
_NOTABLE_WIDENING = 1.5
_NOTABLE_CORRELATION = 0.5
_USELESS_SHARE = 0.5  # of the signal's variance left in the residuals


@dataclass(slots=True, eq=False)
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
    known, linear = _known(model, samples, given)
    objective = _objective(model, samples, known)
    optimum = best_optimum(objective, starts)
    values = objective.values(optimum.point)
    covariances = covariances_at(objective, optimum, known)
    errors = covariances.errors()
    parameters = {
        p.name: known.get(p.name)
        or Quantity(values[p.name], p.unit_for(samples.unit, linear), *errors[p.name])
        for p in model.parameters
    }
    warnings = (
        *_fit_warnings(samples, optimum),
        *_residual_warnings(covariances),
        *_parameter_warnings(objective, parameters),
        *(model.caveats(samples.x, values) if model.caveats else ()),
    )
    parameters |= _derived(model, values, covariances, samples.unit, linear)
    points = len(samples)
    timed = samples.x.ndim == 1 and model.pointwise
    fit = Fit(
        model.name,
        model.family,
        parameters,
        optimum.sse,
        points,
        points * math.log(max(optimum.sse, objective.floor) / points) + penalty(len(objective.free), points),
        _correlations(objective.names, covariances),
        optimum.stopped,
        converged=optimum.stopped != EXHAUSTED,
        steps=optimum.steps,
        warnings=warnings,
        fixed=tuple(name for name in known if name in parameters),
        inputs={name: quantity for name, quantity in known.items() if name not in parameters},
        signal_unit=samples.unit,
        span=(float(samples.x[0]), float(samples.x[-1])) if timed else None,
        formula=model.formula,
        curve=None if model.formula or registry.models().get(model.name) is model else model.curve,
        **samples.labels or {},
    )
    return Candidate(fit, model, values, covariances.noise, objective.floor)


def _known(model: Model, samples: Samples, given: Given) -> tuple[dict[str, Quantity], bool]:
    """As `read_given`, with the inputs that follow from the samples unless they are given."""
    known, linear = read_given(given, model, samples.unit)
    if model.defaults:
        defaults = model.defaults(samples.x, samples.y).items()
        known = {name: Quantity(value, model.accepted[name].unit) for name, value in defaults} | known
    return known, linear


def _objective(model: Model, samples: Samples, known: Mapping[str, Quantity]) -> Objective:
    points = len(samples)
    weighted = samples.y if samples.weights is None else samples.y * samples.weights
    rounding = _EPSILON * math.sqrt(float(weighted.dot(weighted)) / points)
    objective = Objective(model, samples, {name: each.value for name, each in known.items()}, rounding)
    if points < (free := len(objective.free)) + 2:
        raise InputError(
            f"Too few points: {model.name} has {free} free parameters and needs {free + 2} points, "
            f"not {points}. Give more data, or hold a parameter fixed."
        )
    return objective


def penalty(free: int, points: int) -> float:
    """AICc's charge for parameters. The variance of the noise counts as one."""
    count = free + 1
    return 2 * count * points / (points - count - 1) if points > count + 1 else math.inf


def _derived(
    model: Model, values: Values, covariances: Covariances, unit: str, linear: bool
) -> dict[str, Quantity]:
    """The model's outputs, with the errors that their gradients carry over from the parameters."""
    if model.derive is None or not (derived := model.derive(values)):
        return {}
    units = {output.name: output.unit_for(unit, linear) for output in model.outputs}
    gradients = np.zeros((len(derived), len(covariances.names)))
    for column, name in enumerate(covariances.names):
        change = 1e-7 * abs(values[name]) or 1e-12
        moved = model.derive({**values, name: values[name] + change})
        gradients[:, column] = [(moved[output] - value) / change for output, value in derived.items()]
    return {
        name: Quantity(value, units[name], *covariances.errors_along(gradient))
        for (name, value), gradient in zip(derived.items(), gradients, strict=True)
    }


def _correlations(names: list[str], covariances: Covariances) -> dict[str, dict[str, float]]:
    rows = covariances.textbook.tolist()
    sized = [(index, name, math.sqrt(rows[index][index]) or math.inf) for index, name in enumerate(names)]
    return {a: {b: rows[i][j] / of_a / of_b for j, b, of_b in sized} for i, a, of_a in sized}


def _fit_warnings(samples: Samples, optimum: Optimum) -> Iterator[str]:
    if samples.weights is None and _explains_little(samples.y, optimum.sse):
        yield "The model accounts for less than half of the signal's variation."
    if optimum.stopped == EXHAUSTED:
        yield "The fit did not converge, so these values may not be the best ones."


def _explains_little(signal: Floats, sse: float) -> bool:
    if sse < _USELESS_SHARE * (signal.item(-1) - signal.item(0)) ** 2 / 2:  # the ends alone vary by more
        return False
    return bool(sse > _USELESS_SHARE * len(signal) * signal.var())


def _residual_warnings(covariances: Covariances) -> Iterator[str]:
    if covariances.noise.spectrum is None:
        return
    widening, strong = covariances.widening(), covariances.correlation >= _NOTABLE_CORRELATION
    sign = "a slow pattern under the noise"
    if strong:
        sign = f"neighbours correlate by {covariances.correlation:.3f}"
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
