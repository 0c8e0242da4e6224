"""The stiffness of plane frames, by beam elements."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from models.chart import Floats

Point = tuple[float, float]

_BENDING = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
_SOFTENING = np.array([[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]) / 30
_BLADE_ELEMENTS = 16


def guided_blade(length: float, rigidity: float, compression: float) -> float:
    """The sideways stiffness of a blade whose two ends cannot turn."""
    size = 2 * _BLADE_ELEMENTS + 2
    matrix = np.zeros((size, size))
    for first in range(0, size - 2, 2):
        matrix[first : first + 4, first : first + 4] += _beam(length / _BLADE_ELEMENTS, rigidity, compression)
    return 1 / float(np.linalg.inv(matrix[2:-1, 2:-1])[-1, -1])


def scissor_frame(bays: int, pitch: float, folds: Sequence[float], rigidity: float, axial: float) -> float:
    """The tip stiffness of crossed links, pinned at their ends and middles, with half a bay at the tip."""
    links = []
    for side, fold in zip((1, -1), folds, strict=True):
        for bay in range(bays + 1):
            rise = side * (-1) ** bay * pitch / 2 * math.tan(fold)
            pins = [(bay * pitch, -rise), ((bay + 0.5) * pitch, 0.0), ((bay + 1) * pitch, rise)]
            links.append(pins[: 2 if bay == bays else 3])
    # Links share the movement of a pin, but each has its own rotation there.
    freedoms: dict[tuple[Point, object], int] = {}
    elements = []
    for number, link in enumerate(links):
        for ends in pairwise(link):
            keys = [(pin, kind) for pin in ends for kind in ("x", "y", number)]
            rows = [freedoms.setdefault(key, len(freedoms)) for key in keys]
            elements.append((rows, _member(*ends, rigidity, axial)))
    matrix = np.zeros((len(freedoms), len(freedoms)))
    for rows, element in elements:
        matrix[np.ix_(rows, rows)] += element
    loose = [row for (pin, kind), row in freedoms.items() if pin[0] > 0 or kind not in ("x", "y")]
    load = np.equal(loose, freedoms[links[-1][-1], "y"]).astype(float)
    return 1 / float(load @ np.linalg.solve(matrix[np.ix_(loose, loose)], load))


def _beam(length: float, rigidity: float, compression: float = 0.0) -> Floats:
    levers = np.array([1, length, 1, length])
    shape = rigidity / length**3 * _BENDING - compression / length * _SOFTENING
    return np.asarray(np.outer(levers, levers) * shape, dtype=float)


def _member(start: Point, end: Point, rigidity: float, axial: float) -> Floats:
    length = math.dist(start, end)
    cos, sin = (end[0] - start[0]) / length, (end[1] - start[1]) / length
    own = np.zeros((6, 6))
    own[np.ix_([0, 3], [0, 3])] = axial / length * np.array([[1, -1], [-1, 1]])
    own[np.ix_([1, 2, 4, 5], [1, 2, 4, 5])] = _beam(length, rigidity)
    turn = np.kron(np.eye(2), [[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
    return np.asarray(turn.T @ own @ turn, dtype=float)
