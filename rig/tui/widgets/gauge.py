"""An instrument's first reading, large, above its last minute."""

from collections import deque
from collections.abc import Mapping
from time import monotonic

import numpy as np
from textual.app import ComposeResult
from textual.containers import Vertical

from models.chart import Axis, Chart, Series
from models.quantity import Quantity
from rig.tui.base_app import BaseApp
from rig.tui.widgets.big_number import BigNumber
from rig.tui.widgets.chart import ChartGrid

_REMEMBERED = 60.0
_CHART_PERIOD = 1.0


class Gauge(Vertical):
    app: BaseApp

    def __init__(self, id: str) -> None:
        super().__init__(id=id)
        self._source = ("", "")
        self._history: deque[tuple[float, float]] = deque()
        self._drawn_at = 0.0

    def compose(self) -> ComposeResult:
        yield Vertical(BigNumber(), id="count", classes="panel")
        yield ChartGrid("The last minute", 1)

    def show(self, instrument: str, readings: Mapping[str, Quantity]) -> None:
        name = next((name for name, each in readings.items() if not isinstance(each.value, bool)), "")
        self.display = bool(name)
        if (instrument, name) != self._source:
            self._source, self._drawn_at = (instrument, name), 0.0
            self._history.clear()
        if not name:
            return
        reading, now = readings[name], monotonic()
        self.query_one(BigNumber).show(name, reading, self.app.system)
        self._history.append((now, reading.value))
        while self._history[0][0] < now - _REMEMBERED:
            self._history.popleft()
        if now - self._drawn_at >= _CHART_PERIOD:
            self._drawn_at, (times, values) = now, np.array(self._history).T
            axes = Axis("time", "s"), Axis(name, reading.unit, reading.shown)
            self.query_one(ChartGrid).show([Chart(instrument, *axes, (Series(name, times - now, values),))])
