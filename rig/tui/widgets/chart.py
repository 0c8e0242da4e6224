"""Charts. What is drawn is thinned afresh for each zoom, so a million rows cost what a thousand do."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Grid, Vertical
from textual.content import Content
from textual.widgets import Static
from textual_plot import HiResMode, NumericAxisFormatter, PlotWidget

from models.chart import Chart, Floats
from models.units import display
from rig.tui.base_app import BaseApp
from rig.tui.text import literal
from rig.tui.themes import SERIES_COLOURS

Span = tuple[float, float]
_LEAST_SIZE = (37, 9)  # of a chart that can still be read
_AMPLE_SIZE = (60, 12)


class _Ticks(NumericAxisFormatter):
    """Few enough for a small chart, and in exponent form where decimals would be long."""

    def __init__(self, most: int, log: bool) -> None:
        self._most, self._log = max(most, 3), log

    def get_ticks(self, min_: float, max_: float, max_ticks: int = 8) -> list[float]:
        least = (max_ - min_) / self._most
        steps = (factor * 10.0 ** math.floor(math.log10(least)) for factor in (1, 2, 2.5, 5, 10))
        step = next(step for step in steps if step >= least)
        return [count * step for count in range(math.ceil(min_ / step), math.floor(max_ / step) + 1)]

    def get_labels_for_ticks(self, ticks: Sequence[float]) -> list[str]:
        return [f"{10**tick:.3g}" if self._log else f"{tick:.10g}" for tick in ticks]


class Plot(PlotWidget, inherit_bindings=False, can_focus=False):
    """Its view takes the keys, and zooms along x only: y then follows the data."""


class ChartView(Vertical, can_focus=True):
    app: BaseApp
    ALLOW_MAXIMIZE = True
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("plus,equals_sign", "zoom(0.5)", "Zoom", key_display="+ -", tooltip="Zoom in and out"),
        Binding("minus", "zoom(2)", "Zoom out", show=False),
        Binding("left", "pan(-0.25)", "Pan", key_display="← →", show=False, tooltip="Move along when zoomed"),
        Binding("right", "pan(0.25)", "Pan right", show=False),
        Binding("0", "whole", "Whole", show=False, tooltip="Show the whole chart again"),
        Binding(
            "enter", "enlarge", "Enlarge", show=False, tooltip="Fill the screen with the chart, or go back"
        ),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.chart: Chart | None = None
        self.window: Span | None = None  # along x, in SI units or their logarithm
        self._caption, self._plot = Static(classes="caption"), Plot()

    def compose(self) -> ComposeResult:
        yield self._caption
        yield self._plot

    def on_mount(self) -> None:
        self._plot.margin_top, self._plot.margin_bottom = 0, 1
        self._plot.visible = False  # until it has axes of its own
        self.watch(self.app, "system", self.redraw, init=False)
        self.app.theme_changed_signal.subscribe(self, lambda _: self.redraw())

    def on_resize(self) -> None:
        self.redraw()

    def show(self, chart: Chart | None) -> None:
        if chart is self.chart:
            return
        if not (chart and self.chart and (chart.title, chart.y) == (self.chart.title, self.chart.y)):
            self.window = None
        self.chart, self.display = chart, chart is not None
        self.redraw()

    def redraw(self) -> None:
        if not self.chart or not self.size.area:
            return
        chart = self._zoomed(self.chart).for_display(self.app.system, 2 * self.size.width)
        colours = [getattr(self.app.current_theme, name) or "" for name in SERIES_COLOURS]
        plot, points = self._plot, [chart.places(series) for series in chart.series]
        plot.visible = True
        plot.clear()
        for index, (series, (x, y)) in enumerate(zip(chart.series, points, strict=True)):
            colour = colours[index % len(colours)]
            if series.style == "line" and len(x) > 1:
                plot.plot(x, y, colour, HiResMode.BRAILLE)
            else:
                plot.scatter(x, y, marker_style=colour, hires_mode=HiResMode.BRAILLE)
        across, up = (np.concatenate(axis) for axis in zip(*points, strict=True))
        y_span, y_ticks = _rounded(_span(up, 0.04)), _Ticks((self.size.height - 3) // 2, chart.y.log)
        plot.margin_left = 1 + max(map(len, [*y_ticks.get_ticks_and_labels(*y_span)[1], "-0.00"]))
        plot.set_xlimits(*(x_span := _span(across, 0.005)))
        plot.set_ylimits(*y_span)
        plot.set_x_formatter(x_ticks := _Ticks(self.size.width // 11, chart.x.log))
        cell = (x_span[1] - x_span[0]) / max(self.size.width - plot.margin_left, 1)
        # A label that ran over the edge would lose its last digits.
        labelled = zip(*x_ticks.get_ticks_and_labels(*x_span), strict=True)
        plot.set_xticks([tick for tick, label in labelled if tick + cell * (len(label) // 2) <= x_span[1]])
        plot.set_y_formatter(y_ticks)
        self._caption.update(self._words(chart), layout=False)

    def action_zoom(self, factor: float) -> None:
        low, high = self.window or self._extent()
        self._look_at((low + high) / 2, (high - low) * factor)

    def action_pan(self, fraction: float) -> None:
        low, high = self.window or self._extent()
        self._look_at((low + high) / 2 + fraction * (high - low), high - low)

    def action_whole(self) -> None:
        self.window = None
        self.redraw()

    def action_enlarge(self) -> None:
        if self.is_maximized:
            self.screen.minimize()
        else:
            self.screen.maximize(self, container=False)

    def on_plot_widget_scale_changed(self, moved: PlotWidget.ScaleChanged) -> None:
        """The mouse has dragged or scrolled, in the units shown."""
        assert self.chart
        _, scale, offset = display(self.chart.x.unit, self.app.system, self.chart.x.shown)
        middle, width = (moved.x_min + moved.x_max) / 2, moved.x_max - moved.x_min
        if self.chart.x.log:
            self._look_at(middle + math.log10(scale), width)
        else:
            self._look_at(middle * scale + offset, width * scale)

    def _extent(self) -> Span:
        assert self.chart
        return _span(np.concatenate([self.chart.places(each)[0] for each in self.chart.series]), 0)

    def _look_at(self, middle: float, width: float) -> None:
        first, last = self._extent()
        width = max(width, (last - first) * 1e-6)
        low = min(max(middle - width / 2, first), last - width)
        self.window = (low, low + width) if width < last - first else None
        self.redraw()

    def _zoomed(self, chart: Chart) -> Chart:
        if self.window is None:
            return chart
        low, high = (10**end if chart.x.log else end for end in self.window)
        inside = ((each, (each.x >= low) & (each.x <= high)) for each in chart.series)
        return replace(chart, series=tuple(replace(s, x=s.x[rows], y=s.y[rows]) for s, rows in inside))

    def _words(self, chart: Chart) -> Content:
        """As much as fits, giving up the title first and then the x axis."""
        legend = [
            literal(f"  {'━' if each.style == 'line' else '∴'} {each.label}", f"${SERIES_COLOURS[index % 6]}")
            for index, each in enumerate(chart.series)
            if len(chart.series) > 1
        ]
        y, x = literal(chart.y.title, "bold"), literal(f" vs {chart.x.title}", "$muted")
        zoom = literal(" zoomed" if self.window else "", "italic $accent")
        title = literal(f"  {chart.title}", "$muted")
        for parts in ((y, x, zoom, *legend, title), (y, x, zoom, *legend), (y, zoom, *legend)):
            words = Content.assemble(*parts)
            if words.cell_length <= self.size.width:
                break
        return words


class ChartGrid(Grid):
    """As many of its charts as can be read at this size. `next_page` brings the next ones."""

    def __init__(self, heading: str = "Charts", most: int = 4, id: str | None = None) -> None:
        super().__init__(id=id, classes="panel")
        self.charts: Sequence[Chart] = ()
        self.heading = heading
        self._first = 0
        self._most = most
        self._views: list[ChartView] = []  # made when first needed, since each is nine widgets
        self._empty = Static("Nothing to plot.", classes="empty")

    def compose(self) -> ComposeResult:
        yield self._empty

    def on_resize(self) -> None:
        self.show(self.charts)

    def show(self, charts: Sequence[Chart]) -> None:
        self.charts = charts
        columns, rows = self._shape()
        if self._first >= len(charts):
            self._first = 0
        page = charts[self._first : self._first + min(columns * rows, self._most)]
        while len(self._views) < len(page):
            self._views.append(ChartView())
            self.mount(self._views[-1])
        self.styles.grid_size_columns = columns if len(page) > rows else 1
        for index, view in enumerate(self._views):
            view.show(page[index] if index < len(page) else None)
        self._empty.display = not charts
        numbers = f"{self._first + 1}" + f"–{self._first + len(page)}" * (len(page) > 1)
        more = f" · {numbers} of {len(charts)} · F9 for more" if len(page) < len(charts) else ""
        if self.border_title != self.heading + more:
            self.border_title = self.heading + more

    def next_page(self) -> None:
        self._first += sum(view.chart is not None for view in self._views)
        self.show(self.charts)

    def _shape(self) -> tuple[int, int]:
        width, height = self.size
        rows = max(min(height // _AMPLE_SIZE[1], self._most), 2 if height >= 2 * _LEAST_SIZE[1] else 1)
        return (2 if width >= 2 * (_LEAST_SIZE if rows == 1 else _AMPLE_SIZE)[0] else 1), rows


def _span(values: Floats, margin: float) -> Span:
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    flat = high - low <= 1e-9 * abs(high)
    extra = (abs(high) * 0.05 or 1.0) if flat else (high - low) * margin
    return low - extra, high + extra


def _rounded(span: Span) -> Span:
    """So that the last bit of a computed value cannot move a tick to the next row."""
    digits = 6 - math.floor(math.log10(span[1] - span[0]))
    return round(span[0], digits), round(span[1], digits)
