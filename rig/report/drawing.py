"""Charts drawn by matplotlib. Without pyplot, so that no window, backend or global figure is involved."""

import io
import math
import textwrap
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Scale
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from models.chart import Axis, Chart, Floats, Series
from models.units import System
from rig.results.blocks import Plot
from rig.text import shortened, typeset, visible

_WIDTH = 7.2  # inches: the text of an A4 or Letter sheet
_TITLE_ROW, _KEY_ROW, _AXIS_ROW, _LETTER = 0.28, 0.18, 0.48, 0.064
_LETTERS_ACROSS, _LONGEST_KEY = 110, 45
_COLUMNS = 700
_CLOUD = 400  # more points than this are embedded as a picture, which is far smaller
_LARGEST = 1e150  # matplotlib overflows in scaling an axis beyond about this
# Okabe and Ito's colours, which colour-blind readers can tell apart. Dashes do the same on a grey printer.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#222222")
_PALE, _GREY = "#5fa8d8", "#555e68"  # a curve has to show through a cloud of points
_DASHES = ("-", "--", "-.", ":")
_SHAPES = "osD^v"
_ARROW = [(0, 0), (1, 0), (0.6, 0.25), (1, 0), (0.6, -0.25), (1, 0), (0, 0), (0, 0.3), (0, -0.3), (0, 0)]
_STYLE = {
    "text.parse_math": False,
    "font.size": 8.5,
    "font.sans-serif": ["Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"],
    "axes.edgecolor": "#66707a",
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0.02,
    "axes.ymargin": 0.07,
    "grid.color": "#e1e5e9",
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.borderpad": 0,
    "legend.borderaxespad": 0.4,
    "legend.labelspacing": 0.4,
    "legend.handletextpad": 0.5,
    "svg.fonttype": "none",
    "svg.hashsalt": "rig",
}
_ONE_AT_A_TIME = threading.Lock()  # matplotlib's settings are global


def picture(plots: Sequence[Plot], system: System, kind: str, *, simulated: bool, heading: str = "") -> bytes:
    """The plots one above another, as a 'png' or an 'svg'."""
    with _settings():
        figure = Figure()
        sheet = _Sheet(figure, _TITLE_ROW if heading else 0.0)
        for plot in plots:
            _draw_plot(sheet, plot, system, simulated)
        sheet.place()
        if heading:
            figure.text(0.01, 1 - 0.08 / sheet.depth, _label(heading, 110), va="top", color=_GREY)
        content = io.BytesIO()
        unstamped = dict.fromkeys(("Creator", "Date", "Format", "Type")) if kind == "svg" else None
        figure.savefig(content, format=kind, dpi=200, metadata=unstamped)
    return content.getvalue()


@contextmanager
def _settings() -> Iterator[None]:
    """The user's own matplotlibrc is set aside: with `text.usetex` it would hand their text to TeX."""
    with _ONE_AT_A_TIME, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # Of a glyph that the font lacks, or a log axis with nothing on it.
        warnings.simplefilter("ignore", UserWarning)
        yield


@dataclass
class _Sheet:
    """Panels laid down the page, in inches. matplotlib's own layout would draw everything twice."""

    figure: Figure
    depth: float
    panels: list[tuple[Axes, float, float]] = field(default_factory=list)  # each with its foot and height

    def add(self, above: float, height: float, shared: Axes | None) -> Axes:
        self.depth += above + height
        axes = self.figure.add_axes((0, 0, 1, 1), sharex=shared)
        self.panels.append((axes, self.depth, height))
        return axes

    def place(self) -> None:
        self.figure.set_size_inches(_WIDTH, self.depth)
        scales = [axes.yaxis for axes, _, _ in self.panels]
        labels = (
            label
            for y in scales
            for label in y.get_major_formatter().format_ticks(list(y.get_majorticklocs()))
        )
        numbers = 0.16 + _LETTER * max(map(len, labels), default=0)
        left = max(0.8, numbers + 0.04 + 0.15 * max(len(y.get_label_text().splitlines()) for y in scales))
        width = _WIDTH - left - 0.3
        for axes, foot, height in self.panels:
            axes.set_position((left / _WIDTH, 1 - foot / self.depth, width / _WIDTH, height / self.depth))
            axes.yaxis.set_label_coords(-numbers / width, 0.5)


def _draw_plot(sheet: _Sheet, plot: Plot, system: System, simulated: bool) -> None:
    first = None
    for index, chart in enumerate(plot.charts):
        repeated = first is not None and chart.title == plot.charts[0].title
        title = "" if repeated else _label(chart.title.removesuffix(" (simulated)"), 80)
        abreast = _keys_abreast(chart)
        key = _KEY_ROW * math.ceil(len(chart.series) / abreast) if len(chart.series) > 1 else 0.0
        axes = sheet.add(key + (_TITLE_ROW if title or not first else 0.12), plot.height_of(index), first)
        _draw_chart(axes, chart.for_display(system, _COLUMNS), plot.height_of(index), abreast)
        if index < len(plot.charts) - 1:
            axes.tick_params(labelbottom=False)
            axes.set_xlabel("")
        raised: dict[str, Any] = {"y": 1, "pad": 5 + 72 * key, "fontweight": "normal" if first else "bold"}
        axes.set_title(title, loc="left", fontsize=8.5 if first else 9.5, **raised)
        if simulated and not first:
            axes.set_title("SIMULATED", loc="right", fontsize=8.5, color="#7a3db8", **raised)
        first = first or axes
    sheet.depth += _AXIS_ROW


def _keys_abreast(chart: Chart) -> int:
    letters = [min(len(series.label), _LONGEST_KEY) + 9 for series in chart.series] or [0]
    return len(letters) if sum(letters) <= _LETTERS_ACROSS else _LETTERS_ACROSS // max(letters)


def _draw_chart(axes: Axes, chart: Chart, height: float, abreast: int) -> None:
    axes.set(xscale="log" if chart.x.log else "linear", yscale="log" if chart.y.log else "linear")
    # Measurements come first, so that they have the same colour in every plot and lie under the curves.
    ordered = sorted(chart.series, key=lambda series: series.style in ("line", "bars"))
    drawn = [_draw_series(axes, series, ordered[:index]) for index, series in enumerate(ordered)]
    if any(series.style == "arrows" for series in ordered):
        axes.set_xmargin(0.04)
    if len(drawn) > 1:
        labels = [_label(series.label, _LONGEST_KEY) for series in ordered]
        legend = axes.legend(drawn, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=abreast)
        for handle in legend.get_lines():
            handle.set(markersize=max(handle.get_markersize(), 4), alpha=1)
    _mark(axes.xaxis, chart.x, axes.get_xlim(), 100)
    _mark(axes.yaxis, chart.y, axes.get_ylim(), max(round(16 * height), 12))


def _draw_series(axes: Axes, series: Series, earlier: Sequence[Series]) -> Line2D:
    count, styles = len(series.x), [each.style for each in earlier]
    turn, alike = styles.count("line") + styles.count("points"), styles.count(series.style)
    colour = _COLOURS[turn % len(_COLOURS)]
    # A curve among several sets of points is black: a colour would seem to pair it with one of them.
    looks: dict[str, dict[str, Any]] = {
        "line": {
            "color": "#222222" if styles.count("points") > 1 else colour,
            "linewidth": 0.8 if count > _CLOUD and not turn else 1.2,
            "linestyle": _DASHES[alike % len(_DASHES)],
        },
        "points": {
            "color": _PALE if count > _CLOUD and not turn else colour,
            "linestyle": "",
            "marker": _SHAPES[alike % len(_SHAPES)],
            "markersize": 4.5 if count < 150 else 2.8 if count < 1500 else 1.8,
            "markeredgewidth": 0,
            "alpha": 0.85,
            "rasterized": count > _CLOUD,
        },
        "arrows": {"color": "#222222", "linestyle": "", "marker": _ARROW, "markersize": 18},
        "bars": {"color": _GREY, "linewidth": 1.0, "marker": "|", "markersize": 7},
    }
    style = "points" if series.style == "line" and count == 1 else series.style
    return axes.plot(_drawable(series.x), _drawable(series.y), **looks[style])[0]


def _drawable(values: Floats) -> Floats:
    return np.where(np.abs(values) < _LARGEST, values, np.nan)


def _mark(scale: Scale, axis: Axis, limits: tuple[float, float], room: int) -> None:
    title = Axis(_label(axis.label, 50), typeset(_label(axis.unit, 30))).title
    scale.set_label_text(textwrap.fill(title, room))
    low, high = limits
    if axis.marks:
        scale.set_major_locator(ticker.FixedLocator([place for place, _ in axis.marks]))
        scale.set_major_formatter(ticker.FixedFormatter([label for _, label in axis.marks]))
    elif axis.log and high > 4 * low:
        if high < 1000 * low:
            scale.set_major_locator(
                ticker.LogLocator(subs=(1, 2, 5) if high > 20 * low else (1, 1.5, 2, 3, 5, 7))
            )
        scale.set_major_formatter(lambda value, _: _number(value))
        scale.set_minor_formatter(ticker.NullFormatter())
        scale.grid(True, which="minor", color="#f0f2f4")
    else:
        scale.set_major_locator(ticker.MaxNLocator(min(max(room // 5, 4), 8), steps=[1, 2, 2.5, 5, 10]))
        scale.set_minor_locator(ticker.NullLocator())
        scale.set_major_formatter(lambda value, _: _number(value if abs(value) > 1e-9 * (high - low) else 0))


def _number(value: float) -> str:
    """Written in full: an offset or a power of ten in the corner is easily overlooked."""
    text = f"{value:,.12g}"
    return (f"{value:g}" if text.endswith(",000,000,000") else text).replace("-", "−")


def _label(text: str, most: int) -> str:
    return shortened(" ".join(visible(text).split()), most)
