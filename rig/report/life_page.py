"""Life statistics on a page."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from models.chart import Chart, Series
from models.life.analysis import LifeAnalysis
from models.life.fits import LifeFit
from models.quantity import Quantity
from models.units import System
from rig.report.page import Block, Page, Plot, Section, Table, warnings
from rig.views import summary_life

_MOST_SPECIMENS = 300
_METHOD = (
    "Maximum likelihood, with run-outs as censored lives. Bounds are two-sided, from the likelihood ratio. "
    "Failures are plotted at Johnson's adjusted ranks, in Benard's positions."
)


def life_page(analysis: LifeAnalysis, sources: Sequence[str], system: System) -> Page:
    sample, loads_differ = analysis.sample, analysis.sample.loads_differ
    curves, probability_plots = analysis.charts[:loads_differ], analysis.charts[loads_differ:]
    if curves and analysis.fits:
        curves = (replace(curves[0], title=f"{curves[0].title}, {analysis.fits[0].model}"),)
    summary: list[Block] = [*warnings(analysis.warnings), *(Plot([curve], (3.2,)) for curve in curves)]
    sections = [Section("Findings", summary)]
    for fit, chart in zip(analysis.fits, probability_plots, strict=True):
        best = fit is analysis.fits[0]
        tables = summary_life.fit_tables(analysis, fit, system)
        blocks: list[Block] = [Table(headings, rows, numbers=(1, 2, 3, 4)) for headings, rows in tables]
        blocks += [Plot([_annotated(chart, fit, analysis, system)], (3.0,)), _METHOD if best else ""]
        likelier = " (the likelier)" if best and len(analysis.fits) > 1 else ""
        sections.append(Section(summary_life.fit_heading(fit) + likelier, blocks))
    headings, rows = summary_life.specimen_table(analysis, system, _MOST_SPECIMENS)
    listed = Table(headings, rows, numbers=(1,), abreast=2 if len(rows) > 12 else 1)
    more = f"The first {_MOST_SPECIMENS} are listed." if len(sample.specimens) > _MOST_SPECIMENS else ""
    sections += [
        Section(summary_life.DAMAGE_HEADING, [Table(*summary_life.damage_table(analysis, system))]),
        Section("Specimens", [listed, more, *analysis.notes]),
    ]
    return Page(
        "Life statistics",
        sources[0] if len(sources) == 1 else f"{len(sources):,} sources",
        analysis.simulated,
        sections,
        [("Sample", summary_life.counts(analysis)), ("Sources", ", ".join(sources) * (len(sources) > 1))],
    )


def _annotated(chart: Chart, fit: LifeFit, analysis: LifeAnalysis, system: System) -> Chart:
    """With the bounds that the tables quote, and the load to which lives were scaled."""
    sample = analysis.sample
    if sample.loads_differ:
        load = Quantity(fit.load, sample.load_unit or "1").format(system)
        chart = replace(chart, x=replace(chart.x, label=f"life, scaled to a load of {load}"))
    ends = [
        (end, float(fit.distribution.score(fraction)))
        for lives in fit.lives
        if lives.load is None or lives.load.value == fit.load
        for fraction, life in ((0.1, lives.b10), (0.5, lives.median))
        if life.lower > 0 and math.isfinite(life.upper)
        for end in (life.lower, life.upper, math.nan)
    ]
    if not ends:
        return chart
    x, y = np.array(ends).T
    bars = Series(f"{summary_life.bounds_heading(analysis)} on B10 and median", x, y, "bars")
    return replace(chart, series=(*chart.series, bars))
