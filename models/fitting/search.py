"""From a model's starting points to its best optimum."""

from collections.abc import Iterable

from models.errors import InputError
from models.fitting.model import Values
from models.fitting.newton import Optimum, minimise
from models.fitting.objective import BLOCK, Objective

_TOLERANCE = 1e-3  # in standard errors
_GUESSED_TOLERANCE = 1e-8
_DIFFERENCED_TOLERANCE = 1e-6
# From a poor guess, a bold first step and a timid one can end in different valleys.
_GUESSED_DAMPINGS = (1e-3, 1e2)
_GUESSED_STEPS = 5000
_COSTLY_STEPS = 300
_MOST_HOPS = 8


def best_optimum(objective: Objective, rounding: float, starts: Iterable[Values] | None = None) -> Optimum:
    """On a long record the search is made on a shortened copy, and only the last steps on the whole."""
    model, samples = objective.model, objective.samples
    short = objective
    if len(samples) > 2 * BLOCK and model.pointwise:
        averaged = model.smooth and samples.weights is None
        shortened = samples.averaged(BLOCK // 2) if averaged else samples.scattered(BLOCK)
        short = Objective(model, shortened, objective.given)
    if starts is None:
        seen = short.samples if model.smooth else samples
        starts = model.starts(seen.x, seen.y, objective.given)
    best = _lowest(short, starts, rounding)
    if best is not None and short is not objective:
        best = _descend(objective, best.point, rounding, 0.0)
    if best is None:
        cause = short.refusal or objective.refusal or "Try other starting values."
        raise InputError(f"{model.name} has no finite value at its starting point. {cause}")
    for _ in range(_MOST_HOPS if model.restarts and short is objective else 0):
        assert model.restarts is not None
        beside = _lowest(objective, model.restarts(samples.x, objective.values(best.point)), rounding)
        if beside is None or beside.sse >= best.sse * (1 - 1e-9):
            break
        best = beside
    if model.tidy:
        found = objective.values(best.point)
        changed = {name: value for name, value in model.tidy(found).items() if value != found[name]}
        if changed and not changed.keys() & objective.given.keys():
            best = _lowest(objective, [found | changed], rounding) or best
    return best


def _lowest(objective: Objective, starts: Iterable[Values], rounding: float) -> Optimum | None:
    model = objective.model
    dampings = _GUESSED_DAMPINGS[: 2 if model.pointwise else 1] if model.guessed else (0.0,)
    best = None
    for start in starts:
        for damping in dampings:
            found = _descend(objective, [float(start[name]) for name in objective.names], rounding, damping)
            if found is not None and (best is None or found.sse < best.sse * (1 - 1e-9)):
                best = found
    return best


def _descend(objective: Objective, start: list[float], rounding: float, damping: float) -> Optimum | None:
    model, points = objective.model, len(objective.samples)
    # Few points leave wide errors, and the digits shown should still be those of the optimum.
    tolerance, max_steps = _TOLERANCE * min(points / 1000, 1.0), _COSTLY_STEPS
    if model.guessed and model.pointwise and points <= 2 * BLOCK:
        tolerance = _GUESSED_TOLERANCE if model.derivatives else _DIFFERENCED_TOLERANCE
        max_steps = _GUESSED_STEPS
    return minimise(
        objective.gram,
        start,
        objective.free,
        points=points,
        rounding=rounding,
        tolerance=tolerance,
        damping=damping,
        max_steps=max_steps,
    )
