"""A body at rest is released under a constant torque T (Bair, 1974).

With u = max(t − delay, 0) and g(x) = expm1(x) − x, all three models are

    θ = offset + A u² / 2 + Λ g(q u) / q²

                        A              Λ                    q
    one-mass-undamped   T / I          0
    one-mass            0              T / I                −c / I
    two-mass            T / (I + W)    T W / (I (I + W))    −c (1/I + 1/W)

which is linear in all but q and the delay. So a scan over those two, with the rest solved for, finds the
start. `masses` counts the inertias that the damper acts on: 0, 1 or 2.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from models.chart import Floats
from models.errors import InputError
from models.fitting.model import SIGNAL, Model, Parameter, Values
from models.fitting.samples import segment_means

# A, Λ and q, followed by their derivatives with respect to each physical parameter.
Terms = list[tuple[float, float, float]]

_SERIES_BELOW = 0.02
_LEAST_FACTOR = 0.15
# Rates are −q times the length of the motion.
_QUICK_POINTS, _QUICK_RATES = 24, np.geomspace(0.7, 120, 13)
_FINE_POINTS, _FINE_RATES = 200, np.geomspace(0.05, 1000, 20)
_LEADS = (1.0, 0.8, 0.6, 0.4, 0.2, 0.0)
_ZOOMS = 6
_FINE_STARTS = 3


def _undamped(v: Values) -> Terms:
    inertia = v["inertia"]
    pull = v["torque"] / inertia
    return [(pull, 0.0, -1.0), (-pull / inertia, 0.0, 0.0)]


def _one_mass(v: Values) -> Terms:
    inertia = v["inertia"]
    pull, rate = v["torque"] / inertia, -v["damping"] / inertia
    return [(0.0, pull, rate), (0.0, -pull / inertia, -rate / inertia), (0.0, 0.0, -1 / inertia)]


def _two_mass(v: Values) -> Terms:
    inertia, damping, contents, torque = v["inertia"], v["damping"], v["contents_inertia"], v["torque"]
    total, mobility = inertia + contents, 1 / inertia + 1 / contents
    together = torque / total
    change = together / total
    return [
        (together, together * contents / inertia, -damping * mobility),
        (-change, change - torque / inertia**2, damping / inertia**2),
        (0.0, 0.0, -mobility),
        (-change, change, damping / contents**2),
    ]


def _basis(time: Floats, delay: float, rate: float) -> Floats:
    """Rows 1, x, x², expm1(x), g(x) and x expm1(x), for x = q u."""
    basis = np.empty((6, len(time)))
    x, grown = basis[1], basis[3]
    basis[0] = 1.0
    np.subtract(time, delay, x)
    x *= rate
    np.minimum(x, 0.0, out=x)
    np.square(x, basis[2])
    np.expm1(x, grown)
    if len(x) and x[-1] > -_SERIES_BELOW and x.min() > -_SERIES_BELOW:
        basis[4] = basis[2] * np.polyval([1 / math.factorial(n) for n in range(8, 1, -1)], x)
    else:
        np.subtract(grown, x, basis[4])
    np.multiply(x, grown, basis[5])
    return basis


def _curve(terms: Callable[[Values], Terms], time: Floats, v: Values) -> Floats:
    steady, transient, rate = terms(v)[0]
    weights = [v["offset"], 0.0, steady / (2 * rate**2), 0.0, transient / rate**2, 0.0]
    curve: Floats = np.dot(weights, _basis(time, v["delay"], rate))
    return curve


def _derivatives(terms: Callable[[Values], Terms], time: Floats, v: Values) -> Floats:
    (steady, transient, rate), *changes = terms(v)
    square = rate * rate
    weights: list[float] = []
    for of_steady, of_transient, of_rate in changes:
        bend = of_rate * transient / (square * rate)
        weights += (0.0, 0.0, of_steady / (2 * square), 0.0, of_transient / square - 2 * bend, bend)
    weights += (1.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    weights += (0.0, -steady / rate, 0.0, -transient / rate, 0.0, 0.0)
    weights += (v["offset"], 0.0, steady / (2 * square), 0.0, transient / square, 0.0)
    rows: Floats = np.array(weights, float).reshape(-1, 6).dot(_basis(time, v["delay"], rate))
    return rows


def _advance(point: list[float], step: list[float]) -> list[float]:
    """A two-mass step, taken in the final acceleration A, the lead in speed −Λ/q and the lag −1/q.

    The data fix the first two, and the sum of lag and delay. That valley is straight in these terms and bent
    in I, c and W, where it takes four times as many steps.
    """
    inertia, damping, contents, offset, delay = point
    total = inertia + contents
    share = contents / total
    of_total = (step[0] + step[2]) / total
    of_share, of_damping = step[2] / contents - of_total, step[1] / damping
    together = max(1 - of_total, _LEAST_FACTOR) / total
    lead = max(1 + 2 * of_share - of_damping, _LEAST_FACTOR) * share**2 / damping
    lag = max(1 + step[0] / inertia + of_share - of_damping, _LEAST_FACTOR) * inertia * share / damping
    inertia = 1 / (together + lead / lag)
    share = inertia * lead / lag
    return [inertia, share**2 / lead, share / together, offset + step[3], delay + step[4]]


class _Found(NamedTuple):
    explained: float  # of the sum of squares
    start: Values | None  # None if the best curve runs against the torque
    inside: bool  # neither an amplitude nor the rate is at the end of its range


def _quick_starts(masses: int, time: Floats, angle: Floats, given: Values) -> Sequence[Values]:
    few_times, few, delays = _prepared(time, angle, given, _QUICK_POINTS)
    found = _scan(masses, few_times, few, given, delays, _QUICK_RATES)
    if found.start is not None and (found.inside or not masses):
        return [found.start]
    return _fine_starts(masses, time, angle, given)


def _fine_starts(masses: int, time: Floats, angle: Floats, given: Values) -> Sequence[Values]:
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


def _derive(v: Values) -> Values:
    derived = {}
    if "weight_inertia" in v:
        derived["basket_inertia"] = v["inertia"] - v["weight_inertia"]
    if "damping" in v and "contents_inertia" not in v:
        derived["time_constant"] = v["inertia"] / v["damping"]
    return derived


def _caveats(time: Floats, v: Values) -> list[str]:
    if v["inertia"] > v.get("weight_inertia", 0.0):
        return []
    return [
        "The fitted inertia is less than the falling weight's alone. Check weight_inertia and the torque."
    ]


_PHYSICAL = (
    Parameter("inertia", "kg*m^2", positive=True),
    Parameter("damping", "N*m*s/rad", positive=True),
    Parameter("contents_inertia", "kg*m^2", positive=True),
)


def _model(name: str, summary: str, terms: Callable[[Values], Terms], masses: int) -> Model:
    return Model(
        name,
        "release",
        summary,
        (
            *_PHYSICAL[: masses + 1],
            Parameter("offset", SIGNAL, location=True),
            Parameter("delay", "s", location=True),
        ),
        partial(_curve, terms),
        partial(_quick_starts, masses),
        partial(_derivatives, terms),
        inputs=(Parameter("torque", "N*m", required=True), Parameter("weight_inertia", "kg*m^2", lower=0.0)),
        outputs=(Parameter("basket_inertia", "kg*m^2"), Parameter("time_constant", "s")),
        derive=_derive,
        finer_starts=partial(_fine_starts, masses) if masses else None,
        advance=_advance if masses == 2 else None,
        caveats=_caveats,
        signal_unit="rad",
        smooth=True,
    )


MODELS = (
    _model("one-mass-undamped", "One inertia released under constant torque", _undamped, 0),
    _model("one-mass", "One inertia with viscous damping, released under constant torque", _one_mass, 1),
    _model("two-mass", "An inertia that drags its contents along through a viscous coupling", _two_mass, 2),
)
