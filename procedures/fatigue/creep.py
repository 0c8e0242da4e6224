"""Creep makes the sag a straight line against log(cycles). Damage bends it away, well before the break."""

import math
import statistics

_ONSET = 1000  # cycles
_LEAST_BLOCK, _GROWTH = 20, 1.02
_LEAST_POINTS = 4


class CreepTrend:
    """Keeps the means of blocks that grow with the count, so a million cycles take some 400 points."""

    def __init__(self) -> None:
        self._points: list[tuple[float, float]] = []  # cycles, sag
        self._block: list[float] = [0, 0, 0]  # samples, and their sums of cycles and of sag
        self._block_end: float = _LEAST_BLOCK

    def departure(self, cycles: int, sag: float) -> float:
        """Take a sample, `cycles` after the trend began. At a block's end, its distance from the trend.

        The trend is fitted to the first half of those cycles, so that the damage does not drag it along.
        """
        block = self._block
        block[0] += 1
        block[1] += cycles
        block[2] += sag
        if cycles < self._block_end:
            return 0.0
        self._block, self._block_end = [0, 0, 0], max(cycles + _LEAST_BLOCK, cycles * _GROWTH)
        middle, mean = block[1] / block[0], block[2] / block[0]
        early = [point for point in self._points if point[0] <= middle / 2]
        self._points.append((middle, mean))
        if len(early) < _LEAST_POINTS:
            return 0.0
        line = statistics.linear_regression([_age(n) for n, _ in early], [sag for _, sag in early])
        return mean - line.intercept - line.slope * _age(middle)


def _age(cycles: float) -> float:
    return math.log10(1 + cycles / _ONSET)
