"""A body at rest is released under a constant torque T (Bair, 1974).

With u = max(t − delay, 0) and g(x) = expm1(x) − x, all three models are

    θ = offset + A u² / 2 + Λ g(q u) / q²

                        A              Λ                    q
    one-mass-undamped   T / I          0
    one-mass            0              T / I                −c / I
    two-mass            T / (I + W)    T W / (I (I + W))    −c (1/I + 1/W)

which is linear in all but q and the delay.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from models.chart import Floats
from models.fitting.families.release_start import fine_starts, quick_starts
from models.fitting.model import SIGNAL, Model, Parameter, Values

# A, Λ and q, followed by their derivatives with respect to each physical parameter.
Terms = list[tuple[float, float, float]]

_SERIES_BELOW = 0.02
_LEAST_FACTOR = 0.15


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
        partial(quick_starts, masses),
        partial(_derivatives, terms),
        inputs=(Parameter("torque", "N*m", required=True), Parameter("weight_inertia", "kg*m^2", lower=0.0)),
        outputs=(Parameter("basket_inertia", "kg*m^2"), Parameter("time_constant", "s")),
        derive=_derive,
        finer_starts=partial(fine_starts, masses) if masses else None,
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
