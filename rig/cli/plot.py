"""A chart as a few lines of braille dots."""

import numpy as np
from rich.text import Text

from models.chart import Chart, Floats
from models.units import System
from rig.text import console, printable

_COLOURS = ("cyan", "yellow", "magenta", "green", "blue", "red")
_DOT_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])
_MARGIN = 11


def show(chart: Chart, system: System, height: int = 10) -> None:
    terminal = console()
    terminal.print(draw(chart, system, min(terminal.width, 100) - _MARGIN - 1, height), soft_wrap=True)


def draw(chart: Chart, system: System, width: int, height: int) -> Text:
    chart = chart.for_display(system, 2 * width)
    points = [chart.places(series) for series in chart.series]
    text = Text(printable(f"{chart.title}: {chart.y.title}"), "bold")
    if not any(len(x) for x, _ in points):
        return text.append("\n  nothing to plot", "not bold")
    x_span, y_span = (_span(np.concatenate(axis)) for axis in zip(*points, strict=True))
    dots = np.zeros((height, width), dtype=int)
    owner = np.zeros((height, width), dtype=int)
    for index, (series, (x, y)) in enumerate(zip(chart.series, points, strict=True)):
        across = np.interp(x, x_span, (0, 2 * width - 1))
        down = np.interp(y, y_span, (4 * height - 1, 0))
        if series.style == "line":
            across, down = _joined(across, down)
        column, row = np.rint(across).astype(int), np.rint(down).astype(int)
        np.bitwise_or.at(dots, (row // 4, column // 2), _DOT_BITS[row % 4, column % 2])
        owner[row // 4, column // 2] = index
        if len(chart.series) > 1:
            text.append(printable(f"   ⣿ {series.label}"), f"not bold {_colour(index)}")
    text = Text.assemble(text)
    ticks = {0: _tick(y_span[1], chart.y.log), height - 1: _tick(y_span[0], chart.y.log)}
    if chart.y.marks:
        rows = ((np.interp(at, y_span, (height - 0.5, -0.5), np.nan, np.nan), s) for at, s in chart.y.marks)
        ticks = {round(row): label for row, label in rows if np.isfinite(row)}
    for line in range(height):
        text.append(f"\n{ticks.get(line, ''):>{_MARGIN - 1}}{'┤' if line in ticks else '│'}", "dim")
        for bits, index in zip(dots[line], owner[line], strict=True):
            text.append(chr(0x2800 + bits) if bits else " ", _colour(index) if bits else None)
    left, right = (_tick(end, chart.x.log) for end in x_span)
    middle = printable(chart.x.title).center(max(width - len(left) - len(right), 0))
    return text.append(f"\n{'':{_MARGIN}}{left}{middle}{right}", "dim")


def _colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def _span(values: Floats) -> tuple[float, float]:
    low, high = float(values.min()), float(values.max())
    margin = (abs(low) or 1.0) * 0.05 if low == high else 0.0
    return low - margin, high + margin


def _joined(across: Floats, down: Floats) -> tuple[Floats, Floats]:
    """Dots along the path, at most one dot apart."""
    if len(across) < 2:
        return across, down
    along = np.concatenate([[0], np.cumsum(np.hypot(np.diff(across), np.diff(down)))])
    steps = np.linspace(0, along[-1], int(2 * along[-1]) + 2)
    return np.interp(steps, along, across), np.interp(steps, along, down)


def _tick(value: float, log: bool) -> str:
    return f"{10**value if log else value:.4g}"
