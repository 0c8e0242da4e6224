"""`rig life`."""

from pathlib import Path
from typing import Annotated

import typer

from models.life.analysis import LifeAnalysis
from models.units import System
from rig.api import lifetimes
from rig.cli import options, output, plot
from rig.report import files
from rig.results import life as life_results

_SPECIMENS_LISTED = 20


def _column(flag: str, meaning: str) -> object:
    return typer.Option(flag, metavar="COLUMN", help=meaning)


def life(
    sources: Annotated[
        list[str], typer.Argument(metavar="FILE|RUN...", help="Tables of lives, or fatigue runs.")
    ],
    life: Annotated[str | None, _column("--life", "Cycles, hours or distance.")] = None,
    status: Annotated[str | None, _column("--status", "Failed or run-out.")] = None,
    count: Annotated[str | None, _column("--count", "Specimens in each row.")] = None,
    stress: Annotated[str | None, _column("--stress", "Load, stress or strain.")] = None,
    at: Annotated[
        list[str] | None, typer.Option("--at", metavar="LOAD", help="Also give the lives at this load.")
    ] = None,
    confidence: Annotated[
        str, typer.Option("--confidence", metavar="PERCENT", help="Of two-sided bounds.")
    ] = "95%",
    out: options.Report = None,
    sheet: options.Sheet = None,
    separator: options.Separator = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    runs: options.Runs = None,
    system: options.Units = "si",
    as_json: options.Json = False,
) -> None:
    if out:
        files.check(out, *map(Path, sources))
    analysis = lifetimes.life(
        sources,
        life=life,
        status=status,
        count=count,
        stress=stress,
        confidence=confidence,
        at=at or (),
        runs=runs,
        sheet=sheet,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
    )
    if out:
        files.write(life_results.life_page(analysis, sources, system), out, system)
    if as_json:
        output.print_json(analysis.to_json() | {"output": out and str(out)})
        return
    _show(analysis, system)
    if out:
        output.say(f"Wrote {out}")


def _show(analysis: LifeAnalysis, system: System) -> None:
    output.say(f"{'Simulated. ' if analysis.simulated else ''}{life_results.counts(analysis)}", "bold")
    for note in analysis.notes:
        output.say(f"Note: {note}", "dim")
    for fit in analysis.fits:
        output.say(f"\n{life_results.fit_heading(fit)}", "bold")
        output.show(*life_results.fit_tables(analysis, fit, system))
    if not analysis.fits:
        output.say()
        output.show(life_results.specimen_table(analysis, system, _SPECIMENS_LISTED))
    if analysis.damage:
        output.say(f"\n{life_results.DAMAGE_HEADING}", "bold")
        output.show(life_results.damage_table(analysis, system))
    for chart in analysis.charts[: 1 + analysis.sample.loads_differ]:
        output.say()
        plot.show(chart, system)
    if analysis.warnings:
        output.say()
        output.warn(analysis.warnings)
