"""The response to a step: offset + amplitude × shape(u), with u = max(t − step_time − delay, 0).

Each shape rises from 0 to 1. A scan over the shape, with offset and amplitude solved for, finds the start.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from models.chart import Floats
from models.fitting.families.shared import complex_step, oscillations
from models.fitting.model import SIGNAL, SIGNAL_CHANGE, Model, Parameter, Values
from models.fitting.samples import segment_means

Shape = Callable[[Any, Values], Any]
# Given the record and a ladder of time scales: the shape's parameters, and when that shape is halfway.
Trials = Callable[[Floats, Floats, Floats], Iterator[tuple[Values, float]]]

_SCAN_POINTS = 512
_STARTS = 3
_NEARLY_CRITICAL = 0.9999


def _one_lag(u: Any, v: Values) -> Any:
    return -np.expm1(-u / v["time_constant"])


def _two_lags(u: Any, v: Values) -> Any:
    """Written so that it holds as the two time constants meet."""
    slow, fast = sorted((1 / v["time_constant"], 1 / v["second_time_constant"]), key=lambda rate: rate.real)
    apart = slow - fast
    ramp = u * (1 + apart * u / 2) if abs(apart) < 1e-6 * abs(slow) else np.expm1(apart * u) / apart
    return 1 - np.exp(-slow * u) * (1 + slow * ramp)


def _underdamped(u: Any, v: Values) -> Any:
    ratio, turned = v["damping_ratio"], v["angular_frequency"] * u
    root = (1 - ratio**2) ** 0.5
    return 1 - np.exp(-ratio * turned) * (np.cos(root * turned) + ratio / root * np.sin(root * turned))


def _one_lag_trials(time: Floats, signal: Floats, scales: Floats) -> Iterator[tuple[Values, float]]:
    for scale in scales.tolist():
        yield {"time_constant": scale}, math.log(2) * scale


def _two_lag_trials(time: Floats, signal: Floats, scales: Floats) -> Iterator[tuple[Values, float]]:
    for scale in scales.tolist():
        for share in (0.1, 0.5):
            yield (
                {"time_constant": scale, "second_time_constant": share * scale},
                (0.69 + 1.05 * share) * scale,
            )


def _underdamped_trials(time: Floats, signal: Floats, scales: Floats) -> Iterator[tuple[Values, float]]:
    pairs = [(1 / scale, ratio) for scale in scales.tolist() for ratio in (0.3, 0.8)]
    after = int(np.searchsorted(time, _halfway(time, signal)))
    if len(time) - after > 8 and time[-1] > time[after]:
        for found in oscillations(time[after:] - time[after], signal[after:], 2):
            natural = math.hypot(found.frequency, found.decay)
            pairs.append((natural, min(found.decay / natural, 0.9)))
    for natural, ratio in pairs:
        yield {"angular_frequency": natural, "damping_ratio": ratio}, (1.05 + 0.55 * ratio) / natural


def _curve(shape: Shape, time: Floats, v: Values) -> Any:
    u = time - (v["step_time"] + v.get("delay", 0.0))
    return v["offset"] + v["amplitude"] * shape(np.where(u.real > 0, u, 0.0), v)


def _halfway(time: Floats, signal: Floats) -> float:
    """When the signal first gets halfway to where it ends."""
    final = float(signal[-max(len(signal) // 10, 1) :].mean())
    first = float(signal[: max(len(signal) // 200, 1)].mean())
    return float(time[((signal - (first + final) / 2) * (final - first) > 0).argmax()])


def _starts(
    shape: Shape, trials: Trials, delayed: bool, time: Floats, signal: Floats, given: Values
) -> Sequence[Values]:
    time, signal = segment_means(time, 8 * _SCAN_POINTS), segment_means(signal, 8 * _SCAN_POINTS)
    span = float(time[-1] - time[0])
    scales = np.geomspace(span / len(time), 3 * span, 20)
    halfway = _halfway(time, signal) - given["step_time"]
    few_times, few = segment_means(time, _SCAN_POINTS), segment_means(signal, _SCAN_POINTS)
    scored = []
    for trial, lag in trials(time, signal, scales):
        for delay in dict.fromkeys((0.0, max(halfway - lag, 0.0)) if delayed else (0.0,)):
            start = {**trial, "delay": delay, **given, "offset": 0.0, "amplitude": 1.0}
            start["delay"] *= delayed
            rise = _curve(shape, few_times, start)
            level = float(rise.mean())
            rise -= level
            if (size := float(rise.dot(rise))) > 1e-12:
                amplitude = float(rise.dot(few)) / size
                start |= {"amplitude": amplitude, "offset": float(few.mean()) - amplitude * level}
                scored.append((amplitude**2 * size, start))
    return [start for _, start in sorted(scored, key=lambda pair: -pair[0])[:_STARTS]]


def _step_time(time: Floats, signal: Floats) -> Values:
    """Zero, if the record is at rest until then or begins just after it; otherwise the first sample."""
    first, last = float(time[0]), float(time[-1])
    at_zero = last > 0 and first <= 0.1 * (last - first) and not _moves_before_zero(time, signal)
    return {"step_time": 0.0 if at_zero else first}


def _moves_before_zero(time: Floats, signal: Floats) -> bool:
    """A scope's zero is its trigger, which is part of the way up."""
    before = signal[: np.searchsorted(time, 0.0)]
    if len(before) < 8:
        return False
    rest = before[: max(len(before) // 4, 4)]
    moved, whole = (abs(np.median(part) - np.median(rest)) for part in (before[-3:], signal[-len(rest) :]))
    return bool(moved > 0.05 * whole + 3 * np.diff(rest).std())


def _neighbouring_delays(time: Floats, v: Values) -> Sequence[Values]:
    """The sum of squares has a kink where the delay passes a sample, and may dip between any two."""
    since = np.unique(time) - v["step_time"]
    middles = (since[1:] + since[:-1]) / 2
    here = int(np.searchsorted(since, v["delay"])) - 1
    return [{**v, "delay": delay} for delay in middles[max(here - 2, 0) : here + 3].tolist() if delay >= 0]


def _slow_lag_first(time: Floats, v: Values) -> Values:
    fast, slow = sorted((v["time_constant"], v["second_time_constant"]))
    return {"time_constant": slow, "second_time_constant": fast}


def _derive(v: Values) -> Values:
    derived = {"final_value": v["offset"] + v["amplitude"]}
    if "damping_ratio" in v:
        slope = v["damping_ratio"] / math.sqrt(1 - v["damping_ratio"] ** 2)
        derived["natural_frequency"] = v["angular_frequency"] / (2 * math.pi)
        derived["overshoot"] = math.exp(-math.pi * slope)
    return derived


def _model(name: str, summary: str, shape: Shape, trials: Trials, *own: Parameter) -> Model:
    parameters = (*own, Parameter("amplitude", SIGNAL_CHANGE), Parameter("offset", SIGNAL, location=True))
    curve = partial(_curve, shape)
    return Model(
        name,
        "step",
        summary,
        parameters,
        curve,
        partial(_starts, shape, trials, _DELAY in own),
        partial(complex_step, curve, parameters),
        inputs=(Parameter("step_time", "s"),),
        defaults=_step_time,
        outputs=(
            Parameter("final_value", SIGNAL),
            Parameter("natural_frequency", "Hz"),
            Parameter("overshoot"),
        ),
        derive=_derive,
        restarts=_neighbouring_delays if own == (_LAG, _DELAY) else None,
        tidy=_slow_lag_first if shape is _two_lags else None,
        smooth=True,
    )


_LAG = Parameter("time_constant", "s", positive=True)
_SECOND_LAG = Parameter("second_time_constant", "s", positive=True)
_DELAY = Parameter("delay", "s", lower=0.0, location=True)

MODELS = (
    _model("first-order", "One time constant", _one_lag, _one_lag_trials, _LAG),
    _model(
        "first-order-delay", "One time constant after a dead time", _one_lag, _one_lag_trials, _LAG, _DELAY
    ),
    _model("two-lag", "Two time constants in series", _two_lags, _two_lag_trials, _LAG, _SECOND_LAG),
    _model(
        "second-order",
        "An underdamped second-order system, after a dead time",
        _underdamped,
        _underdamped_trials,
        Parameter("angular_frequency", "rad/s", positive=True),
        Parameter("damping_ratio", lower=0.0, upper=_NEARLY_CRITICAL),
        _DELAY,
    ),
)
