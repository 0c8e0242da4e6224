"""A run's tables on a page. Short ones are printed and long ones plotted, whatever procedure made them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from logs.journal import Column
from logs.tables import columns_of
from models import units
from models.chart import Axis, Chart, Floats
from models.quantity import Quantity, format_number
from models.units import System
from rig.results import summary
from rig.results.blocks import Block, Plot, Table
from rig.text import shortened, typeset

_MOST_PRINTED = 120
_FEWEST_PLOTTED = 25
_WIDEST = 8  # columns that fit across a sheet
_TALLEST = 5.2  # inches of panels in one plot
_MOST_PLOTTED = 12  # columns
_HOURS_FROM = 7200
_CLOSE_UP = 5  # times, at least


def table_blocks(
    name: str, table: pa.Table, system: System, drawn: Collection[str | None] = ()
) -> list[Block]:
    """The columns in `drawn` are plotted elsewhere."""
    plots = _plots(name, table, drawn) if table.num_rows >= _FEWEST_PLOTTED else []
    if table.num_rows <= _MOST_PRINTED:
        return [*plots, *printed(name, table, system)]
    return [*plots, _extremes(name, table, system)]


def _plots(name: str, table: pa.Table, drawn: Collection[str | None]) -> list[Block]:
    """Against the count, where a table counts its `cycles`: a test may stand still for days."""
    flags = [each.name for each in table.schema if each.type == pa.bool_()]
    as_numbers = pa.schema(
        each.with_type(pa.int64()) if each.name in flags else each for each in table.schema
    )
    every = summary.time_charts(table.cast(as_numbers), name) if "time" in table.column_names else {}
    charts = {key: chart for key, chart in every.items() if key not in drawn and _varies(chart.series[0].y)}
    counter = []
    if "cycles" in charts and len(charts) > 1 and (np.diff(count := charts["cycles"].series[0].y) >= 0).all():
        counter = [Plot([replace(charts.pop("cycles"), title=f"{name}: cycles against time")], (1.3,))]
        for key, chart in charts.items():
            charts[key] = replace(chart, x=Axis("cycles"), series=(replace(chart.series[0], x=count),))
    plots = _packed([_panels(chart, key in flags) for key, chart in list(charts.items())[:_MOST_PLOTTED]])
    left_out = f"Of the {len(charts)} columns that vary, the first {_MOST_PLOTTED} are plotted."
    return [*plots, *counter, left_out if len(charts) > _MOST_PLOTTED else ""]


def _panels(chart: Chart, is_flag: bool) -> Plot:
    chart = replace(chart, title=f"{chart.title} against {chart.x.label}")
    if is_flag:
        yes_or_no = Axis(chart.y.label.replace("_", " "), marks=((0, "no"), (1, "yes")))
        return Plot([replace(chart, y=yes_or_no)], [0.5])
    return Plot(panels := _with_close_up(chart), [1.15] * len(panels))


def _packed(columns: Sequence[Plot]) -> list[Plot]:
    """As many columns in each plot as its height allows."""
    plots: list[Plot] = []
    for column in columns:
        if plots and sum(heights := [*plots[-1].heights, *column.heights]) <= _TALLEST:
            plots[-1] = Plot([*plots[-1].charts, *column.charts], heights)
        else:
            plots.append(column)
    return plots


def _varies(values: Floats) -> bool:
    finite = values[np.isfinite(values)]
    return bool(len(finite) and finite.min() < finite.max())


def _with_close_up(chart: Chart) -> list[Chart]:
    """A few far readings, such as those at a break, flatten all the others. Those get a second panel."""
    (series,) = chart.series
    finite = series.y[np.isfinite(series.y)]
    few = max(2, len(finite) // 500)
    if len(finite) < 10 * few:
        return [chart]
    low, high = map(float, np.partition(finite, (few, -few - 1))[[few, -few - 1]])
    if not 0 < _CLOSE_UP * (high - low) < float(finite.max()) - float(finite.min()):
        return [chart]
    near = (series.y >= low - (high - low) / 4) & (series.y <= high + (high - low) / 4)
    close = replace(series, x=series.x[near], y=series.y[near])
    return [chart, replace(chart, y=replace(chart.y, label=f"{chart.y.label}, close up"), series=(close,))]


def printed(name: str, table: pa.Table, system: System, shown: Mapping[str, str | None] = {}) -> list[Block]:
    """`shown` has the units that suit columns, where the table does not say."""
    columns = {key: replace(c, shown=shown.get(key, c.shown)) for key, c in columns_of(table.schema).items()}
    for key, column in columns.items():
        if column.unit == "s" and not column.shown and (table[key].to_numpy() > _HOURS_FROM).any():
            columns[key] = replace(column, shown="h")
    cells = {
        key: [_cell(v, column, system) for v in table[key].to_pylist()] for key, column in columns.items()
    }
    blocks: list[Block] = []
    for start in range(0, len(columns), _WIDEST):
        keys = list(columns)[start : start + _WIDEST]
        headings = [_heading(key, columns[key], system) for key in keys]
        rows: list[Sequence[str]] = list(zip(*(cells[key] for key in keys), strict=True))
        is_number = [columns[key].kind != "text" for key in keys]
        abreast = min(_WIDEST // len(columns), -(-len(rows) // 12)) if all(is_number) else 1
        if abreast <= 1:
            headings, is_number = ["row", *headings], [True, *is_number]
            rows = [(str(number), *row) for number, row in enumerate(rows, 1)]
        blocks.append(Table(headings, rows, name, np.flatnonzero(is_number).tolist(), max(abreast, 1)))
    return blocks


def _extremes(name: str, table: pa.Table, system: System) -> Table:
    rows = []
    for key, column in columns_of(table.schema).items():
        ends = [table[key][0].as_py(), table[key][-1].as_py()]
        if column.kind == "text":
            ends += [None, None]
        else:
            values = table[key].to_numpy()
            ends += [extreme.reduce(values).item() for extreme in (np.fmin, np.fmax)]
        rows.append([_heading(key, column, system), *(_cell(value, column, system) for value in ends)])
    title = f"{name}: {table.num_rows:,} rows"
    return Table(("column", "first", "last", "least", "greatest"), rows, title, (1, 2, 3, 4))


def _heading(name: str, column: Column, system: System) -> str:
    return Axis(name, typeset(units.display(column.unit or "1", system, column.shown)[0])).title


def _cell(value: Any, column: Column, system: System) -> str:
    if value is None or isinstance(value, str):
        return "–" if value is None else shortened(value, 300)
    if column.kind != "float":
        return Quantity(value).format()
    _, scale, offset = units.display(column.unit or "1", system, column.shown)
    return format_number((value - offset) / scale)
