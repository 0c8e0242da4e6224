"""Life statistics in the terminal."""

from models.life.analysis import LifeAnalysis
from models.units import System
from rig.cli import output, plot
from rig.views import summary_life

_SPECIMENS_LISTED = 20


def show(analysis: LifeAnalysis, system: System) -> None:
    output.say(f"{'Simulated. ' if analysis.simulated else ''}{summary_life.counts(analysis)}", "bold")
    for note in analysis.notes:
        output.say(f"Note: {note}", "dim")
    for fit in analysis.fits:
        output.say(f"\n{summary_life.fit_heading(fit)}", "bold")
        for headings, rows in summary_life.fit_tables(analysis, fit, system):
            output.table(headings, rows)
    if not analysis.fits:
        output.say()
        output.table(*summary_life.specimen_table(analysis, system, _SPECIMENS_LISTED))
    if analysis.damage:
        output.say(f"\n{summary_life.DAMAGE_HEADING}", "bold")
        output.table(*summary_life.damage_table(analysis, system))
    for chart in analysis.charts[: 1 + analysis.sample.loads_differ]:
        output.say()
        plot.show(chart, system)
    if analysis.warnings:
        output.say()
        output.warn(analysis.warnings)
