"""What a plot shows, apart from how it is drawn. The terminal, the TUI and reports all draw these."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from models import units

Floats = NDArray[np.float64]

_CLOUD_DEPTH = 8


@dataclass(frozen=True)
class Axis:
    label: str
    unit: str = "1"
    shown: str | None = None
    log: bool = False
    marks: tuple[tuple[float, str], ...] = ()  # of a scale that is neither linear nor log: places and labels

    @property
    def title(self) -> str:
        unit = units.plain_label(self.unit)
        return f"{self.label} ({unit})" if unit else self.label


@dataclass(frozen=True)
class Series:
    label: str
    x: Floats
    y: Floats
    # "arrows" are points whose true x lies further right; "bars" are pairs of ends, with NaN between pairs.
    style: Literal["line", "points", "arrows", "bars"] = "line"

    def thinned(self, columns: int) -> "Series":
        """The least and greatest sample of each of `columns` stretches, so that no spike is lost."""
        width = -(-len(self.y) // columns)
        if width <= 2:
            return self
        rows = np.pad(self.y, (0, -len(self.y) % width), mode="edge").reshape(-1, width)
        missing = np.isnan(rows)
        starts = np.arange(len(rows)) * width
        least = starts + np.where(missing, np.inf, rows).argmin(axis=1)
        greatest = starts + np.where(missing, -np.inf, rows).argmax(axis=1)
        # A line fills the space between its extremes; a cloud of points needs a sample of what lies there.
        stride = max(width // _CLOUD_DEPTH, 1) if self.style != "line" else len(self.y)
        keep = np.unique(
            np.concatenate([least, greatest, np.arange(0, len(self.y), stride), [len(self.y) - 1]])
        )
        return replace(self, x=self.x[keep], y=self.y[keep])


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    series: tuple[Series, ...]

    def for_display(self, system: units.System, columns: int) -> "Chart":
        """The same chart, thinned for a width, with its numbers and axes in display units."""
        x_unit, x_scale, x_offset = units.display(self.x.unit, system, self.x.shown)
        y_unit, y_scale, y_offset = units.display(self.y.unit, system, self.y.shown)
        thin = (series.thinned(columns) for series in self.series)
        return Chart(
            self.title,
            replace(self.x, unit=x_unit, shown=None),
            replace(self.y, unit=y_unit, shown=None),
            tuple(replace(s, x=(s.x - x_offset) / x_scale, y=(s.y - y_offset) / y_scale) for s in thin),
        )

    def places(self, series: Series) -> tuple[Floats, Floats]:
        """Where its points lie on these axes, less those that have no place."""
        with np.errstate(divide="ignore", invalid="ignore"):
            x = np.log10(series.x) if self.x.log else series.x
            y = np.log10(series.y) if self.y.log else series.y
        finite = np.isfinite(x) & np.isfinite(y)
        return x[finite], y[finite]
