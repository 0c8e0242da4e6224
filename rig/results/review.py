"""Looking back at a run: all its charts, another fit of its data, and two runs laid over each other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from logs.store import StoredRun
from models.chart import Chart
from models.errors import InputError
from models.fitting import Fit
from models.fitting.analysis import Analysis, read_window
from models.fitting.dataset import Dataset, best_fits
from models.quantity import Quantity
from models.units import System
from rig.results import summary
from rig.results.fits import stored_charts, stored_fits
from rig.results.summary import Event


@dataclass(frozen=True)
class Fitted:
    fits: Sequence[Fit] = ()
    charts: Sequence[Chart] = ()  # for each repeat's winner, data with fit and then residual


@dataclass(frozen=True)
class Review:
    run: StoredRun
    fitted: Fitted
    charts: list[Chart]  # each column against time, the busiest table's first
    events: list[Event]
    rows: dict[str, int]  # in each table

    @property
    def last_readings(self) -> dict[str, Quantity]:
        busiest = (chart for chart in self.charts if chart.title == self.charts[0].title)
        return {c.y.label: Quantity(float(c.series[0].y[-1]), c.y.unit, shown=c.y.shown) for c in busiest}


def review(folder: Path) -> Review:
    run = StoredRun(folder)
    tables = {name: run.table(name) for name in run.table_names}
    fits, drawn = [], []
    for name, own in stored_fits(run).items():
        fits += own
        drawn += [chart for best in best_fits(own) for chart in stored_charts(tables.get(name), best)]
    events = tables.pop("events").to_pylist() if "events" in tables else []
    rows = {name: table.num_rows for name, table in tables.items()}
    charts = [
        chart
        for name in sorted(filter(rows.get, rows), key=lambda name: -rows[name])
        for chart in summary.time_charts(tables[name], name).values()
    ]
    return Review(run, Fitted(fits, drawn), charts, events, rows)


def signals(reviewed: Review) -> list[str]:
    """What can be fitted, each as 'table.column'. What the run itself fitted comes first."""
    own = [f"{table}.{how.get('signal')}" for table, how in reviewed.run.manifest.analyses.items()]
    return sorted((f"{c.title}.{c.y.label}" for c in reviewed.charts), key=lambda name: name not in own)


def refit(run: StoredRun, signal: str, model: str | None, first: float | None, last: float | None) -> Fitted:
    """The run is left as it is. With no `model`, its own family is fitted, or else all that apply."""
    table, _, column = signal.partition(".")
    dataset = Dataset.from_table(run.table(table), Analysis(model, column, window=read_window(first, last)))
    fits = dataset.fit()
    return Fitted(fits, [chart for best in best_fits(fits) for chart in dataset.charts(best)])


def overlay(first: Review, second: Review) -> list[Chart]:
    """The charts that both runs have, with the series 'A' and 'B'."""
    others = {(chart.title, chart.y.label, chart.y.unit): chart for chart in second.charts}
    both = [
        replace(chart, series=(replace(chart.series[0], label="A"), replace(other.series[0], label="B")))
        for chart in first.charts
        if (other := others.get((chart.title, chart.y.label, chart.y.unit)))
    ]
    if not both:
        raise InputError("These two runs logged nothing in common. Choose two of the same procedure.")
    leading = signals(first)
    return sorted(both, key=lambda chart: leading.index(f"{chart.title}.{chart.y.label}"))


def side_by_side(first: StoredRun, second: StoredRun, system: System) -> list[tuple[str, str, str]]:
    """The results of both, then the parameters in which they differ."""
    runs = (first, second)
    results = [{name: value for name, value, _ in summary.result_rows(run, system)} for run in runs]
    given = [dict(summary.parameter_rows(run, system)) for run in runs]
    return [
        *((name, results[0].get(name, ""), results[1].get(name, "")) for name in results[0] | results[1]),
        *(
            (name, given[0].get(name, ""), given[1].get(name, ""))
            for name in given[0] | given[1]
            if given[0].get(name) != given[1].get(name)
        ),
    ]
