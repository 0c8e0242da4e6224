"""Keeping a linkage clear of a lock-up: by its design before it moves, and by its motion as it does."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from drivers.errors import SafetyFault
from models.errors import InputError
from models.solvers import find_solver


class Kind(NamedTuple):
    """A linkage, by its solver's names."""

    driver: str
    follower: str
    arms: tuple[str, str]
    free: tuple[str, ...]  # angles fix only ratios, so some lengths must be held
    results: tuple[str, ...] = ()


LINKAGES = {
    "skew-four-bar": Kind(
        "driver_angle",
        "follower_angle",
        ("driver_length", "follower_length"),
        ("coupler_length", "skew_angle"),
    ),
    "crank-rocker": Kind(
        "crank_angle",
        "rocker_angle",
        ("crank_length", "rocker_length"),
        ("crank_length", "coupler_length"),
        ("swing_angle", "time_ratio"),
    ),
}
_LOOKS = 1441
_STEPS_AHEAD = 2


class LockUp:
    """The transmission index is the cosine between the rod and the follower's path; at 0 the linkage locks.

    The follower turns at most (driver arm / follower arm) / index times as far as the driver. So a follower
    that moves faster than that shows a low index, whatever the real rod's length.
    """

    def __init__(self, linkage: str, design: Mapping[str, Any], start: float, stop: float, least: float):
        kind, solver = LINKAGES[linkage], find_solver(linkage)
        values = solver.resolve(design)
        angles = np.linspace(start, stop, _LOOKS)
        answers = solver.over(values, kind.driver, angles)
        index = answers.get("transmission_index")
        index = np.sin(answers["transmission_angle"]) if index is None else index
        if (near := ~(index >= least)).any():
            solver.evaluate(values | {kind.driver: start})  # it may say why it cannot be assembled at all
            raise InputError(
                f"By its design the linkage nears a lock-up at {math.degrees(angles[near][0]):.1f} deg, "
                f"where its transmission falls under {least:g}. Keep start and stop short of that."
            )
        self._most = values[kind.arms[0]] / values[kind.arms[1]] / least
        self._last: tuple[float, float] | None = None
        self._ratio: float | None = None

    def check(self, driver: float, follower: float) -> None:
        """The ratio climbs steeply at the last, so it is judged by where its trend will take it."""
        last, self._last = self._last, (driver, follower)
        if last is None or driver == last[0]:
            return
        ratio = math.remainder(follower - last[1], math.tau) / (driver - last[0])
        ahead = ratio if self._ratio is None else ratio + _STEPS_AHEAD * (ratio - self._ratio)
        self._ratio = ratio
        if max(abs(ratio), abs(ahead)) > self._most:
            raise SafetyFault(
                f"At {math.degrees(driver):.1f} deg the follower is speeding up: the linkage is nearing "
                "a lock-up. Check its lengths, and turn it back by hand."
            )
