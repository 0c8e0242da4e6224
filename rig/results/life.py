"""Life statistics in words, tables and charts."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from models.chart import Chart, Series
from models.life.analysis import LifeAnalysis
from models.life.fits import Estimate, LifeFit
from models.quantity import Quantity, format_number
from models.units import System, plain_label
from rig.results.blocks import Block, Page, Plot, Section, Table, warnings

DAMAGE_HEADING = "Miner's sum for stepped loads"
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
        plot = Plot([_annotated(chart, fit, analysis, system)], (3.0,))
        blocks: list[Block] = [*fit_tables(analysis, fit, system), plot, _METHOD if best else ""]
        likelier = " (the likelier)" if best and len(analysis.fits) > 1 else ""
        sections.append(Section(fit_heading(fit) + likelier, blocks))
    more = f"The first {_MOST_SPECIMENS} are listed." if len(sample.specimens) > _MOST_SPECIMENS else ""
    sections += [
        Section(DAMAGE_HEADING, [damage_table(analysis, system)]),
        Section("Specimens", [specimen_table(analysis, system, _MOST_SPECIMENS), more, *analysis.notes]),
    ]
    return Page(
        "Life statistics",
        sources[0] if len(sources) == 1 else f"{len(sources):,} sources",
        analysis.simulated,
        sections,
        [("Sample", counts(analysis)), ("Sources", ", ".join(sources) * (len(sources) > 1))],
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
    bars = Series(f"{bounds_heading(analysis)} on B10 and median", x, y, "bars")
    return replace(chart, series=(*chart.series, bars))


def counts(analysis: LifeAnalysis) -> str:
    sample = analysis.sample
    unit = plain_label(sample.life_unit)
    return (
        f"Specimens: {sample.total:,}, failed: {sample.failures:,}, "
        f"run-outs: {sample.total - sample.failures:,}.{f' Lives are in {unit}.' if unit else ''}"
    )


def fit_heading(fit: LifeFit) -> str:
    return f"{fit.model}, log-likelihood {fit.log_likelihood:.2f}"


def bounds_heading(analysis: LifeAnalysis) -> str:
    return f"{analysis.confidence * 100:g} % bounds"


def fit_tables(analysis: LifeAnalysis, fit: LifeFit, system: System) -> list[Table]:
    """The parameters and, where loads differ, the lives at each."""
    bounds = bounds_heading(analysis)
    tables = [(["", "estimate", bounds], [[name, *_cells(value)] for name, value in fit.parameters.items()])]
    if "B10" not in fit.parameters:
        rows = [
            [lives.load.format(system) if lives.load else "", *_cells(lives.b10), *_cells(lives.median)]
            for lives in fit.lives
        ]
        tables.append((["load", "B10", bounds, "median", bounds], rows))
    return [Table(headings, rows, numbers=(1, 2, 3, 4)) for headings, rows in tables]


def specimen_table(analysis: LifeAnalysis, system: System, most: int) -> Table:
    rows = []
    for specimen in analysis.sample.specimens[:most]:
        loads = dict.fromkeys(_load(analysis, stage.load, system) for stage in specimen.stages)
        total = format_number(sum(stage.cycles for stage in specimen.stages))
        status = ("failed" if specimen.failed else "run-out") + f" × {specimen.count:,}" * (
            specimen.count > 1
        )
        rows.append([specimen.name, total, status, ", ".join(loads)])
    headings = ["specimen", "life", "status", "load" if analysis.sample.load_unit else ""]
    return Table(headings, rows, numbers=(1,), abreast=2 if len(rows) > 12 else 1)


def damage_table(analysis: LifeAnalysis, system: System) -> Table:
    rows = []
    for item in analysis.damage:
        shares = (f"{share:.3g} at {_load(analysis, load, system)}" for load, share in item.by_load.items())
        rows.append([item.specimen.name, f"{item.exponent:.4g}", f"{item.total:.3f}", ", ".join(shares)])
    return Table(["specimen", "exponent", "sum", "damage"], rows)


def _load(analysis: LifeAnalysis, load: float, system: System) -> str:
    unit = analysis.sample.load_unit
    return Quantity(load, unit).format(system) if unit else ""


def _cells(quantity: Quantity) -> list[str]:
    if not isinstance(quantity, Estimate):
        return [_rounded(quantity.value), ""]
    return [_rounded(quantity.value), f"{_rounded(quantity.lower)} to {_rounded(quantity.upper)}"]


def _rounded(value: float) -> str:
    if math.isinf(value):
        return "no limit"
    return f"{float(f'{value:.5g}'):,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.5g}"
