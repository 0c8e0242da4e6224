"""Ranked fits in the terminal."""

from collections.abc import Sequence

from models.chart import Chart
from models.fitting import Fit
from models.fitting.dataset import best_fits
from models.units import System
from rig.cli import output, plot
from rig.results.fits import heading, parameter_table, ranking_table, rankings, winners_table

_SUMMARY_ROWS = 30


def show_fits(fits: Sequence[Fit], system: System, charts: Sequence[Chart] = ()) -> None:
    """For each source and repeat: the ranking, then the winner's parameters and warnings. Then the charts."""
    for ranking in rankings(fits):
        output.say(heading(ranking[0]), "bold")
        output.show(ranking_table(ranking, system))
        output.say()
        output.show(parameter_table(ranking[0], system))
        output.warn(ranking[0].warnings)
        output.say()
    for index, chart in enumerate(charts):
        plot.show(chart, system, height=5 if index % 2 else 10)


def show_summary(fits: Sequence[Fit], system: System) -> None:
    """A line for the winner of each source and repeat."""
    best = best_fits(fits)
    output.show(winners_table(best[:_SUMMARY_ROWS], system))
    more = f" The first {_SUMMARY_ROWS} are shown." if len(best) > _SUMMARY_ROWS else ""
    output.say(f"Fitted {len(best):,}.{more} -o FILE.csv and --json give every model, parameter and warning.")
