"""How a solver's answer shows in a signal, where the signal is not simply one of its outputs."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from models.chart import Floats
from models.solvers.basket_legs import ANGLE

# Given changes to the inputs, it returns the fields of the solver's answer.
Solve = Callable[..., Mapping[str, Any]]

_SQUARE_RAMPS = 1e12


def _slope(solve: Solve, x: Floats, output: str) -> Any:
    """The output is a rate, such as a stiffness."""
    return solve()[output] * x


def _cycle(solve: Solve, x: Floats, output: str) -> Any:
    """The basket's angle, x seconds after the clutch engages."""
    return solve()["cycle"].states(x)[:, ANGLE]


def _envelope(solve: Solve, x: Floats, output: str) -> Any:
    """The share of a vibration that is left after x seconds."""
    answer = solve()
    return np.exp(-answer["log_decrement"] * x / answer["damped_period"])


def _turned(solve: Solve, x: Floats, output: str) -> Any:
    """The output once a crank has turned by x. At a steady 1 rad/s, the time is that angle."""
    turn = float(x.max()) * (1 + 1e-9)
    return solve(stroke=turn, duration=turn, acceleration_factor=_SQUARE_RAMPS, time=np.maximum(x, 0))[output]


FORMS: dict[str, Callable[[Solve, Floats, str], Any]] = {
    "slope": _slope,
    "cycle": _cycle,
    "envelope": _envelope,
    "turned": _turned,
}
