"""Life statistics in the terminal."""

from models.life.analysis import LifeAnalysis
from models.units import System
from rig.cli import output, plot
from rig.results import life

_SPECIMENS_LISTED = 20


def show(analysis: LifeAnalysis, system: System) -> None:
    output.say(f"{'Simulated. ' if analysis.simulated else ''}{life.counts(analysis)}", "bold")
    for note in analysis.notes:
        output.say(f"Note: {note}", "dim")
    for fit in analysis.fits:
        output.say(f"\n{life.fit_heading(fit)}", "bold")
        output.show(*life.fit_tables(analysis, fit, system))
    if not analysis.fits:
        output.say()
        output.show(life.specimen_table(analysis, system, _SPECIMENS_LISTED))
    if analysis.damage:
        output.say(f"\n{life.DAMAGE_HEADING}", "bold")
        output.show(life.damage_table(analysis, system))
    for chart in analysis.charts[: 1 + analysis.sample.loads_differ]:
        output.say()
        plot.show(chart, system)
    if analysis.warnings:
        output.say()
        output.warn(analysis.warnings)
