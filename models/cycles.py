"""Reading the cycles of an oscillation straight off its samples, with no model."""

import math
from dataclasses import dataclass

import numpy as np

from models.chart import Floats
from models.errors import InputError
from models.quantity import Quantity

_FEWEST = 3
_PEAK_WIDTH = 0.015  # of a cycle, each side


def rises(time: Floats, signal: Floats, band: float) -> Floats:
    """When the signal rises through its mean, having been more than `band` below it."""
    offset = signal - signal.mean()
    outside = np.flatnonzero((offset < -band) | (offset >= 0))
    after = outside[1:][(offset[outside[:-1]] < 0) & (offset[outside[1:]] >= 0)]
    if len(after) <= _FEWEST:
        raise InputError(
            f"The record has under {_FEWEST} whole cycles. See that it moves, or give it a longer duration."
        )
    share = offset[after] / (offset[after] - offset[after - 1])
    return np.asarray(time[after] - share * (time[after] - time[after - 1]))


def swings(time: Floats, signal: Floats, band: float) -> tuple[Floats, Floats]:
    """The start of each whole cycle, and its range from the lowest value to the highest."""
    starts = rises(time, signal, band)
    cycles = np.split(signal, np.searchsorted(time, starts))[1:-1]
    return starts[:-1], np.array([_peak(cycle) + _peak(-cycle) for cycle in cycles])


def _peak(cycle: Floats) -> float:
    """The top of a parabola through the highest samples, since the highest alone has the most noise."""
    top, reach = int(cycle.argmax()), max(round(_PEAK_WIDTH * len(cycle)), 2)
    if not reach <= top < len(cycle) - reach:
        return float(cycle[top])
    near = np.arange(-reach, reach + 1)
    curve = np.polyfit(near, cycle[top + near], 2)
    return float(np.polyval(curve, np.linspace(-reach, reach, 41)).max())


@dataclass(frozen=True)
class SteadyCycle:
    period: Quantity
    arc: Quantity
    phase: Floats  # of each sample: the time since the lowest point
    signal: Floats


def steady_cycle(time: Floats, angle: Floats, band: float, clock: float, scale: float) -> SteadyCycle:
    """The whole cycles laid over each other. `clock` and `scale` are relative uncertainties."""
    starts, arcs = rises(time, angle, band), swings(time, angle, band)[1]
    periods = np.diff(starts)
    whole = (time >= starts[0]) & (time < starts[-1])
    time, angle = time[whole], angle[whole]
    since = time - starts[np.searchsorted(starts, time, "right") - 1]
    phase = (since - since[angle.argmin()]) % periods.mean()
    order = phase.argsort()
    return SteadyCycle(_mean(periods, "s", clock), _mean(arcs, "rad", scale), phase[order], angle[order])


def _mean(values: Floats, unit: str, share: float) -> Quantity:
    mean, stderr = float(values.mean()), float(values.std(ddof=1)) / math.sqrt(len(values))
    return Quantity(mean, unit, stderr, math.hypot(stderr, share * mean))
