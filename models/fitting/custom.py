"""Fitting a Python function: a user's own curve, or a whole solver with some of its inputs free."""

import inspect
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from models.chart import Floats
from models.errors import InputError, unknown_name
from models.fitting.model import Model, Parameter, Values
from models.fitting.ranking import ranked
from models.fitting.result import Fit
from models.fitting.samples import Samples, SignalError
from models.quantity import Quantity

_REWEIGHTINGS = 3


def function_model(function: Callable[..., Any], start: Values, fixed: Collection[str] = ()) -> Model:
    """`function(time, a, b, …)` gives the signal. A parameter starts from `start` or its default."""
    name = getattr(function, "__name__", "function").strip("<>")
    declared = list(inspect.signature(function).parameters.values())[1:]
    if not declared or any(p.kind not in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY) for p in declared):
        raise InputError(
            f"{name} must take the time and then named parameters, like def decay(t, size, rate)."
        )
    first = {p.name: p.default for p in declared if isinstance(p.default, int | float)} | dict(start)
    names = [p.name for p in declared]
    for given in start:
        if given not in names:
            raise unknown_name("parameter", given, names)
    if missing := [p.name for p in declared if p.default is p.empty and p.name not in (*first, *fixed)]:
        raise InputError(
            f"{name} needs a starting value for {missing[0]}. Pass start={{'{missing[0]}': 1.0}}."
        )
    return Model(
        name,
        "custom",
        (inspect.getdoc(function) or name).splitlines()[0],
        tuple(Parameter(name) for name in names if name in first or name in fixed),
        partial(_call, function),
        lambda x, y, given: [first],
        guessed=True,
    )


def _call(function: Callable[..., Any], time: Floats, values: Values) -> Floats:
    signal = np.asarray(function(time, **values), dtype=float)
    if signal.shape not in (time.shape, ()):
        raise InputError(
            f"The function must return one value for each time: {time.shape}, not {signal.shape}."
        )
    return np.broadcast_to(signal, time.shape)


def fit_function(
    name: str,
    function: Callable[[Values], Sequence[ArrayLike]],
    measured: Sequence[ArrayLike],
    start: Mapping[Parameter, float],
    known: Mapping[str, Quantity] | None = None,
    unit: str = "1",
    *,
    outputs: Sequence[Parameter] = (),
    derive: Callable[[Values], Values] | None = None,
    error: SignalError | None = None,
) -> Fit:
    """Fit a black box. `function(values)` gives one array for each of the `measured` channels.

    `start` names the free inputs, with their units and bounds. `known` inputs are passed to the function too,
    and their uncertainties are carried into the result. The function may raise `InputError` where it is not
    valid. Several channels are each weighted by their own scatter, and `sse` is then in the first one's
    `unit`. The fit has no curve to `predict` from: call the function with its values.

    `derive` gives `outputs` from the values; they join the parameters, with their uncertainties.
    """
    channels = [np.ravel(np.asarray(channel, dtype=float)) for channel in measured]
    sizes = [len(channel) for channel in channels]
    for parameter, value in start.items():
        if not parameter.lower <= value <= parameter.upper or (parameter.positive and value <= 0):
            raise InputError(f"{parameter.name} cannot start from {value:g}, which is outside its limits.")

    def curve(index: Floats, values: Values) -> Floats:
        return np.concatenate([np.ravel(np.asarray(channel, dtype=float)) for channel in function(values)])

    first: Values = {parameter.name: value for parameter, value in start.items()}
    inputs = tuple(Parameter(key, quantity.unit) for key, quantity in (known or {}).items())
    model = Model(
        name,
        "solver",
        name,
        tuple(start),
        curve,
        lambda x, y, given: [first],
        inputs=inputs,
        outputs=tuple(outputs),
        derive=derive,
        pointwise=False,
        guessed=True,
    )
    samples = Samples(np.arange(sum(sizes), dtype=float), np.concatenate(channels), unit, error)
    scatters = [float(channel.std()) or 1.0 for channel in channels]
    with np.errstate(all="ignore"):
        for _ in range(_REWEIGHTINGS if len(channels) > 1 else 1):
            if len(channels) > 1:
                samples = replace(samples, weights=np.repeat(scatters[0] / np.array(scatters), sizes))
            best = ranked([model], samples, known or {})[0]
            first = best.values
            residuals = np.split(curve(samples.x, first) - samples.y, np.cumsum(sizes)[:-1])
            scatters = [_scatter(left, channel) for left, channel in zip(residuals, channels, strict=True)]
    return replace(best.fit, curve=None)


def _scatter(residuals: Floats, channel: Floats) -> float:
    """Never zero, lest a channel that fits exactly outweigh the others without bound."""
    return max(math.sqrt(np.mean(residuals**2)), 1e-7 * float(np.abs(channel).max())) or 1.0
