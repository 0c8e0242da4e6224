"""From a model's starting points to its best optimum."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from models.errors import InputError
from models.fitting.model import Parameter, Values
from models.fitting.newton import CONVERGED, EXHAUSTED, Optimum, minimise
from models.fitting.objective import BLOCK, Objective

_TOLERANCE = 3e-3  # in standard errors
_GUESSED_TOLERANCE = 1e-8
_DIFFERENCED_TOLERANCE = 1e-6
_TRIAL_STEPS = 12  # that each of several starts gets before the best goes on
_PROMPT_STEPS = 8
_STEPS = 150
_GUESSED_STEPS = 2000
_MOST_HOPS = 8
_AS_GOOD = 10.0  # variances of one sample by which an equivalent optimum may fit worse
_SHORT = BLOCK // 2


def best_optimum(objective: Objective, rounding: float, starts: Sequence[Values] | None = None) -> Optimum:
    """On a long record the search is made on a shortened copy, and only the last steps on the whole."""
    model, samples = objective.model, objective.samples
    short = objective
    if len(samples) > 2 * _SHORT and model.pointwise:
        averaged = model.smooth and samples.weights is None
        short = Objective(
            model, samples.averaged(_SHORT) if averaged else samples.scattered(_SHORT), objective.given
        )
    seen = short.samples if model.smooth else samples
    if starts is None:
        starts = model.starts(seen.x, seen.y, objective.given)
    best = _from_guess(short, starts[0], rounding) if model.guessed else _from_scan(short, starts, rounding)
    if model.finer_starts and (best is None or best.stopped != CONVERGED or best.steps > _PROMPT_STEPS):
        finer = _from_scan(short, model.finer_starts(seen.x, seen.y, objective.given), rounding)
        best = _lowest([best, finer])
    if best is not None and short is not objective:
        best = _descend(objective, _hopped(short, best, rounding).point, rounding)
    elif best is not None:
        best = _hopped(objective, best, rounding)
    if best is None:
        cause = (
            short.refusal
            or objective.refusal
            or ("Try another start." if model.guessed else "Check the data.")
        )
        raise InputError(f"{model.name} has no finite value at its starting point. {cause}")
    if model.tidy:
        found = objective.values(best.point)
        usual = model.tidy(samples.x, found)
        changed = {name: value for name, value in usual.items() if value != found[name]}
        if changed and not changed.keys() & objective.given.keys():
            other = _from_scan(objective, [found | changed], rounding)
            slack = _AS_GOOD * best.sse / len(samples) + len(samples) * (1e4 * rounding) ** 2
            best = other if other and other.sse <= best.sse + slack else best
    return best


def _hopped(objective: Objective, best: Optimum, rounding: float) -> Optimum:
    """From one local minimum to a lower neighbour, for as long as there is one."""
    if restarts := objective.model.restarts:
        for _ in range(_MOST_HOPS):
            beside = _from_scan(
                objective, restarts(objective.samples.x, objective.values(best.point)), rounding
            )
            if beside is None or beside.sse >= best.sse * (1 - 1e-3 / len(objective.samples)):
                break
            best = beside
    return best


def _from_scan(objective: Objective, starts: Sequence[Values], rounding: float) -> Optimum | None:
    points = [[float(start[name]) for name in objective.names] for start in starts]
    best = _lowest([_descend(objective, point, rounding, max_steps=_TRIAL_STEPS) for point in points])
    if best is None or best.stopped != EXHAUSTED:
        return best
    plain = _descend(objective, best.point, rounding, parameters=objective.free)
    return _lowest([plain, _descend(objective, best.point, rounding)]) if objective.model.advance else plain


def _from_guess(objective: Objective, start: Values, rounding: float) -> Optimum | None:
    """From a poor guess, bold steps, timid steps and steps by factors can each end in a different valley."""
    point = [float(start[name]) for name in objective.names]
    if not objective.model.pointwise:  # each evaluation is costly, and the start is a design value
        return _descend(objective, point, rounding, damping=1e-3)
    tolerance = _GUESSED_TOLERANCE if objective.model.derivatives else _DIFFERENCED_TOLERANCE
    by_factors = [replace(p, positive=value > 0) for p, value in zip(objective.free, point, strict=True)]
    scaled = _descend(objective, point, rounding, 1e-3, _GUESSED_STEPS, parameters=by_factors)
    attempts = [(point, 1e-3), (point, 1e2), *([(scaled.point, 0.0)] if scaled else [])]
    return _lowest(
        _descend(objective, first, rounding, damping, _GUESSED_STEPS, tolerance)
        for first, damping in attempts
    )


def _lowest(optima: Iterable[Optimum | None]) -> Optimum | None:
    best = None
    for found in optima:
        if found is not None and (best is None or found.sse < best.sse * (1 - 1e-9)):
            best = found
    return best


def _descend(
    objective: Objective,
    start: list[float],
    rounding: float,
    damping: float = 0.0,
    max_steps: int = _STEPS,
    tolerance: float | None = None,
    parameters: Sequence[Parameter] | None = None,
) -> Optimum | None:
    """Naming the `parameters` makes the steps in them, whatever path the model prefers."""
    model, points = objective.model, len(objective.samples.y)
    return minimise(
        objective.gram,
        start,
        parameters or objective.free,
        points=points,
        rounding=rounding,
        # Few points leave wide errors, and the digits shown should still be those of the optimum.
        tolerance=tolerance or _TOLERANCE * min(points / 1000, 1.0) ** 1.5,
        damping=damping,
        max_steps=max_steps,
        advance=model.advance if parameters is None and len(start) == len(model.parameters) else None,
    )
