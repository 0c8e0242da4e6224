"""A washing-machine basket let go under the torque of a hung weight (Bair, 1974)."""

from dataclasses import dataclass

import numpy as np

from models.chart import Floats
from models.inputs import given
from models.solvers.answer import Answer, Curve, Real, flag, gives
from models.solvers.solver import FromFit, Solver
from models.units import GRAVITY


@dataclass
class Release(Answer):
    angle: Real = gives("rad", "θ")
    speed: Real = gives("rad/s", "θ'")
    basket_inertia: Real | None = gives("kg*m^2", "I less the falling weight's m r²")


def basket_release(
    torque: float = given("66.2 in*lbf", "T", above=0),
    inertia: float = given("2.197 in*lbf*s^2", "Basket and falling weight, I", above=0),
    damping: float = given("55.234 in*lbf*s/rad", "c; 0 for an undamped basket", at_least=0),
    contents_inertia: float | None = given("30.318 in*lbf*s^2", "W; none for one mass", above=0),
    time: Floats = given("0.7 s", "Since the release, t", at_least=0),
    weight: float = given("20 lbf", "The falling weight, m g, which acts at r = T / (m g)", above=0),
) -> Release:
    """Angle of a basket that starts from rest under a constant torque.

        one mass:    I θ'' + c θ' = T                             θ = (T I / c²) g(-c t / I)
        two masses:  I θ'' + c (θ' - ψ') = T,  W ψ'' = c (θ' - ψ')
                     θ = (Λ / q²) g(q t) + T t² / (2 (I + W))
        g(x) = exp(x) - 1 - x        q = -c (1/I + 1/W)        Λ = W T / (I (I + W))

    ψ is the angle of the water and the load. The defaults are the published two-mass fit.
    """
    yielding = 0.0 if contents_inertia is None else 1 / contents_inertia  # one mass is W without bound
    together = torque * yielding / (1 + inertia * yielding)
    slipping = torque / inertia - together
    x = -damping * (1 / inertia + yielding) * time
    large = np.minimum(x, -1e-3)
    ramp = np.where(x > -1e-3, 1 / 2 + x / 6 + x**2 / 24 + x**3 / 120, (np.expm1(large) - large) / large**2)
    step = np.where(x > -1e-3, 1 + x * ramp, np.expm1(large) / large)
    basket = inertia - torque**2 / (weight * GRAVITY)
    return Release(
        angle=(slipping * ramp + together / 2) * time**2,
        speed=(slipping * step + together) * time,
        basket_inertia=basket if basket > 0 else None,
        warnings=flag(basket <= 0, "The falling weight alone has more inertia than this. Check weight."),
        curves=[Curve("Angle", ["angle"], "time", 0, float(time.max()) or 1.0)],
    )


SOLVERS = (Solver(basket_release, from_fit=FromFit("inertia", {"damping": 0.0, "contents_inertia": None})),)
