"""Starting points for the release models: a scan over the delay and the rate q, with the rest solved for.

`masses` counts the inertias that the damper acts on: 0, 1 or 2.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.chart import Floats
from models.errors import InputError
from models.fitting.model import Values
from models.fitting.samples import segment_means

# Rates are −q times the length of the motion.
_QUICK_POINTS, _QUICK_RATES = 24, np.geomspace(0.7, 120, 13)
_FINE_POINTS, _FINE_RATES = 200, np.geomspace(0.05, 1000, 20)
_LEADS = (1.0, 0.8, 0.6, 0.4, 0.2, 0.0)
_ZOOMS = 6
_FINE_STARTS = 3


class _Found(NamedTuple):
    explained: float  # of the sum of squares
    start: Values | None  # None if the best curve runs against the torque
    inside: bool  # neither an amplitude nor the rate is at the end of its range


def quick_starts(masses: int, time: Floats, angle: Floats, given: Values) -> Sequence[Values]:
    few_times, few, delays = _prepared(time, angle, given, _QUICK_POINTS)
    found = _scan(masses, few_times, few, given, delays, _QUICK_RATES)
    if found.start is not None and (found.inside or not masses):
        return [found.start]
    return fine_starts(masses, time, angle, given)


def fine_starts(masses: int, time: Floats, angle: Floats, given: Values) -> Sequence[Values]:
    """The best delay for each of a wider range of rates, found by zooming in."""
    time, angle, candidates = _prepared(time, angle, given, _FINE_POINTS)
    profile = []
    for rates in _FINE_RATES[:, None] if masses else [_FINE_RATES[:1]]:
        delays = np.linspace(candidates.min(), candidates.max(), 9)
        for _ in range(1 if "delay" in given else _ZOOMS):
            found = _scan(masses, time, angle, given, delays, rates)
            if found.start is None:
                break
            delays = found.start["delay"] + (delays - delays[4]) / 3.5
        profile.append(found)
    starts = [found.start for found in sorted(profile, key=lambda one: -one.explained) if found.start]
    if not starts:
        raise InputError("The angle does not look like a release from rest. Check the column and the window.")
    return starts[:_FINE_STARTS]


def _prepared(time: Floats, angle: Floats, given: Values, count: int) -> tuple[Floats, Floats, Floats]:
    """Mean times, mean angles for a unit torque, and candidates for the delay."""
    if given["torque"] == 0:
        raise InputError("torque must not be zero: nothing would move.")
    first = float(time[0])
    time, angle = segment_means(time, count), segment_means(angle, count) / given["torque"]
    rest, final, last = float(angle[0]), float(angle[-1]), float(time[-1])
    if final <= rest:
        raise InputError(
            "The angle does not move the way the torque pulls. Check the column, or change the torque's sign."
        )
    if "delay" in given:
        if given["delay"] >= last:
            raise InputError("The delay is too late for these samples. Give it on the record's own clock.")
        return time, angle, np.array([given["delay"]])
    # When a twentieth of the travel is done, a parabola began 0.29 of the remaining time ago; no curve here
    # began earlier. One candidate may lie before the record, in case that starts after the release.
    moved = float(time[(angle > rest + 0.05 * (final - rest)).argmax()])
    lead = 0.38 * (last - moved or last - first)
    within = min(lead, moved - first or lead)
    return (
        time,
        angle,
        np.array([moved - max(lead, 1.2 * within), *[moved - within * part for part in _LEADS]]),
    )


def _scan(masses: int, time: Floats, angle: Floats, given: Values, delays: Floats, rates: Floats) -> _Found:
    length = float(time[-1] - delays[0])
    # The shape g for each rate, then the parabola, then the data; each for every delay.
    shapes = np.empty((len(rates) + 2, len(delays), len(time)))
    u = np.maximum(time - delays[:, None], 0.0)
    x = (rates[:, None] / -length).dot(u.reshape(1, -1))
    g = shapes[:-2].reshape(x.shape)
    np.subtract(np.expm1(x, g), x, g)
    np.square(u, shapes[-2])
    if "offset" in given:
        shapes[-1] = angle - given["offset"] / given["torque"]
        means = np.zeros((*shapes.shape[:2], 1))
    else:
        shapes[-1] = angle
        means = segment_means(shapes.reshape(-1), len(shapes) * len(delays)).reshape(len(shapes), -1, 1)
        shapes -= means
    transient, steady, explained = _amplitudes(shapes, masses)
    column, row = divmod(int(explained.argmax()), len(delays))
    of_g, of_square, mean = transient.item(column, row), steady.item(column, row), means[:, row, 0].tolist()
    rate = float(rates[column]) / length
    together, extra = 2 * of_square, of_g * rate**2
    if not together + extra > 0:
        return _Found(0.0, None, False)
    inertia = 1 / (together + extra)
    contents = inertia * max(extra, 1e-3 * together) / max(together, 1e-3 * extra)
    start = {
        "inertia": inertia,
        "damping": rate / (1 / inertia + (1 / contents if masses == 2 else 0.0)),
        "contents_inertia": contents,
        "offset": given["torque"] * (mean[-1] - of_g * mean[column] - of_square * mean[-2]),
        "delay": float(delays[row]),
    }
    inside = 0 < column < len(rates) - 1 and (masses < 2 or min(together, extra) > 1e-3 * (together + extra))
    return _Found(explained.item(column, row), start, inside)


def _amplitudes(shapes: Floats, masses: int) -> tuple[Floats, Floats, Floats]:
    """For each rate and delay: the least-squares amplitudes of g and of the parabola, and the sum of
    squares that they explain. With two masses neither is negative."""
    squares = np.vecdot(shapes, shapes) + 1e-300
    with_data = shapes.reshape(squares.size, -1).dot(shapes[-1, 0]).reshape(squares.shape)
    gg, gy, pp, py = squares[:-2], with_data[:-2], squares[-2:-1], with_data[-2:-1]
    if masses == 0:
        return 0 * py, py / pp, py * np.abs(py) / pp
    alone = gy / gg
    if masses == 1:
        return alone, 0 * gy, alone * np.abs(gy)
    gp = np.vecdot(shapes[:-2], shapes[-2])
    share = gp / gg
    steady = np.fmin(np.fmax((py - share * gy) / (pp - share * gp), 0.0), py / pp)
    transient = np.fmax(alone - share * steady, 0.0)
    return transient, steady, transient * gy + steady * py
