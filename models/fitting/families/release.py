"""A body at rest is released under a constant torque T (Bair, 1974).

With u = max(t − delay, 0) and g(x) = expm1(x) − x, all three models are

    θ = offset + A u² / 2 + Λ g(q u) / q²

| model             | A           | Λ                | q              |
| one-mass-undamped | T / I       | 0                |                |
| one-mass          | 0           | T / I            | −c / I         |
| two-mass          | T / (I + W) | T W / (I (I + W)) | −c (1/I + 1/W) |

which is linear in all but q and the delay. A scan over those two, with the rest solved for, finds the start.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from models.chart import Floats
from models.errors import InputError
from models.fitting.model import SIGNAL, Model, Parameter, Values
from models.fitting.samples import segment_means

# A, Λ and q, followed by their derivatives with respect to each physical parameter.
Terms = list[tuple[float, float, float]]

_SERIES_BELOW = 0.02
_SCAN_POINTS = 40
_RATES = np.geomspace(0.4, 150, 10)  # −q times the length of the motion
_LEADS = np.array([0.0, 0.25, 0.45, 0.6, 0.75, 0.9, 1.05, 1.3])  # see `_delays`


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
    """Rows 1, u, u², expm1(x), g(x) and x expm1(x) − 2 g(x), for x = q u."""
    basis = np.empty((6, len(time)))
    one, u, square, grown, g, h = basis
    one.fill(1.0)
    np.maximum(np.subtract(time, delay, u), 0.0, out=u)
    np.multiply(u, u, square)
    x = rate * u
    np.expm1(x, grown)
    if len(x) and x[0] > -_SERIES_BELOW and x[-1] > -_SERIES_BELOW and x.min() > -_SERIES_BELOW:
        g[:] = x**2 * np.polyval([1 / math.factorial(n) for n in range(8, 1, -1)], x)
        h[:] = x**3 * np.polyval([(n - 2) / math.factorial(n) for n in range(9, 2, -1)], x)
    else:
        np.subtract(grown, x, g)
        np.multiply(x, grown, h)
        h -= g
        h -= g
    return basis


def _curve(terms: Callable[[Values], Terms], time: Floats, v: Values) -> Floats:
    steady, transient, rate = terms(v)[0]
    weights = [v["offset"], 0.0, steady / 2, 0.0, transient / rate**2, 0.0]
    curve: Floats = np.dot(weights, _basis(time, v["delay"], rate))
    return curve


def _derivatives(terms: Callable[[Values], Terms], time: Floats, v: Values) -> Floats:
    (steady, transient, rate), *changes = terms(v)
    square = rate * rate
    weights: list[float] = []
    for of_steady, of_transient, of_rate in changes:
        weights += (
            0.0,
            0.0,
            of_steady / 2,
            0.0,
            of_transient / square,
            of_rate * transient / (square * rate),
        )
    weights += (1.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    weights += (0.0, -steady, 0.0, -transient / rate, 0.0, 0.0)
    weights += (v["offset"], 0.0, steady / 2, 0.0, transient / square, 0.0)
    rows: Floats = np.array(weights).reshape(-1, 6).dot(_basis(time, v["delay"], rate))
    return rows


def _delays(time: Floats, angle: Floats) -> Floats:
    """Candidates for the release, back from when a twentieth of the travel is done.

    A parabola starts 0.29 of the remaining time before that moment, and every other curve here starts later.
    """
    rest = angle[0]
    moved = float(time[(angle > rest + 0.05 * (angle[-1] - rest)).argmax()])
    delays: Floats = moved - 0.29 * (float(time[-1]) - moved or float(time[-1] - time[0])) * _LEADS
    return delays


def _starts(masses: int, time: Floats, angle: Floats, given: Values) -> Sequence[Values]:
    """`masses` counts those that the damper acts on."""
    torque = given["torque"]
    if torque == 0:
        raise InputError("torque must not be zero: nothing would move.")
    time, angle = segment_means(time, _SCAN_POINTS), segment_means(angle, _SCAN_POINTS) / torque
    if angle[-1] <= angle[0]:
        raise InputError(
            "The angle does not move the way the torque pulls. Check the column, or change the torque's sign."
        )
    delays = np.array([given["delay"]]) if "delay" in given else _delays(time, angle)
    length = float(time[-1] - delays[len(delays) // 2])
    if length <= 0:
        raise InputError("The delay is later than the last sample. Give it on the record's own clock.")
    # For each delay, the shapes of g for each rate, then the parabola, then the data.
    u = np.maximum(time - delays[:, None, None], 0.0) / length
    x = u * -_RATES[:, None]
    shapes = np.empty((len(delays), len(_RATES) + 2, len(time)))
    np.subtract(np.expm1(x), x, shapes[:, :-2])
    np.multiply(u, u, shapes[:, -2:-1])
    shapes[:, -1] = angle
    if "offset" in given:
        means = np.zeros((*shapes.shape[:2], 1))
        means[:, -1] = given["offset"] / torque
    else:
        means = shapes.sum(axis=2, keepdims=True) / len(time)
    shapes -= means
    transient, steady, explained = _amplitudes(shapes @ shapes.transpose(0, 2, 1), masses)
    row, column = divmod(int(explained.argmax()), explained.shape[1])
    of_g, of_square = float(transient[row, column]), float(steady[row, column])
    mean = means[row, :, 0].tolist()
    rate = float(_RATES[column]) / length
    together, extra = 2 * of_square / length**2, of_g * rate**2
    if not together + extra > 0:
        raise InputError("The angle does not look like a release from rest. Check the column and the window.")
    start = {
        "inertia": 1 / (together + extra),
        "offset": torque * (mean[-1] - of_g * mean[column] - of_square * mean[-2]),
        "delay": float(delays[row]),
    }
    start["damping"] = rate * start["inertia"]
    if masses == 2:
        start["contents_inertia"] = (
            start["inertia"] * max(extra, 1e-3 * together) / max(together, 1e-3 * extra)
        )
        start["damping"] = rate / (1 / start["inertia"] + 1 / start["contents_inertia"])
    return [start]


def _amplitudes(gram: Floats, masses: int) -> tuple[Floats, Floats, Floats]:
    """For each delay and rate: the least-squares amplitudes of g and the parabola, neither negative, and the sum
    of squares that they explain."""
    gg, gp, gy = gram.diagonal(0, 1, 2)[:, :-2], gram[:, -2, :-2], gram[:, -1, :-2]
    pp, py = gram[:, -2, -2:-1], gram[:, -1, -2:-1]
    if masses == 0:
        return 0 * py, py / pp, py * np.abs(py) / pp
    if masses == 1:
        return gy / gg, 0 * gy, gy * np.abs(gy) / gg
    share = gp / gg
    steady = np.minimum(np.maximum((py - share * gy) / (pp - share * gp), 0.0), py / pp)
    transient = np.maximum(gy / gg - share * steady, 0.0)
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
        partial(_starts, masses),
        partial(_derivatives, terms),
        inputs=(Parameter("torque", "N*m", required=True), Parameter("weight_inertia", "kg*m^2", lower=0.0)),
        outputs=(Parameter("basket_inertia", "kg*m^2"), Parameter("time_constant", "s")),
        derive=_derive,
        caveats=_caveats,
        signal_unit="rad",
        smooth=True,
    )


MODELS = (
    _model("one-mass-undamped", "One inertia released under constant torque", _undamped, 0),
    _model("one-mass", "One inertia with viscous damping, released under constant torque", _one_mass, 1),
    _model("two-mass", "An inertia that drags its contents along through a viscous coupling", _two_mass, 2),
)
