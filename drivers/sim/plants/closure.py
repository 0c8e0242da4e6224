"""Linkages, closed by brute force: the follower goes wherever the rod's two ends are its length apart."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from models.chart import Floats

Point = Callable[[Floats], tuple[Any, ...]]

_DRIVER = np.linspace(0, math.tau, 3601)
_SCAN = np.linspace(-math.pi, math.pi, 121)
_HALVINGS = 36


def bisect(gap: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Where a gap that is negative at `low` and positive at `high` closes."""
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        short = gap(middle) < 0
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return (low + high) / 2


def four_bar(driver_pin: Point, follower_pin: Point, rod: float, sense: int) -> Callable[[Floats], Floats]:
    """The follower's angle at each of the driver's; NaN where the rod cannot join them.

    It is the assembly in which the pins part (`sense` 1) or close (−1) as the follower turns.
    """
    pin = driver_pin(_DRIVER[:, None])

    def gap(follower: Floats) -> Floats:
        squares = sum((a - b) ** 2 for a, b in zip(pin, follower_pin(follower), strict=True))
        return np.asarray(sense * (np.sqrt(squares) - rod))

    gaps = gap(_SCAN)
    crossings = (gaps[:, :-1] < 0) & (gaps[:, 1:] >= 0)
    first, closes = crossings.argmax(axis=1)[:, None], crossings.any(axis=1)
    angles = np.full(len(_DRIVER), math.nan)
    angles[closes] = np.unwrap(bisect(gap, _SCAN[first], _SCAN[first + 1])[closes, 0])
    return lambda driver: (np.interp(driver % math.tau, _DRIVER, angles) + math.pi) % math.tau - math.pi
