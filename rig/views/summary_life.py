"""Life statistics in words. The console and reports both show these."""

import math

from models.life.analysis import LifeAnalysis
from models.life.fits import Estimate, LifeFit
from models.quantity import Quantity, format_number
from models.units import System, plain_label

Rows = tuple[list[str], list[list[str]]]  # the headings, and the rows under them

DAMAGE_HEADING = "Miner's sum for stepped loads"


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


def fit_tables(analysis: LifeAnalysis, fit: LifeFit, system: System) -> list[Rows]:
    """The parameters and, where loads differ, the lives at each."""
    bounds = bounds_heading(analysis)
    tables = [(["", "estimate", bounds], [[name, *_cells(value)] for name, value in fit.parameters.items()])]
    if "B10" not in fit.parameters:
        rows = [
            [lives.load.format(system) if lives.load else "", *_cells(lives.b10), *_cells(lives.median)]
            for lives in fit.lives
        ]
        tables.append((["load", "B10", bounds, "median", bounds], rows))
    return tables


def specimen_table(analysis: LifeAnalysis, system: System, most: int) -> Rows:
    rows = []
    for specimen in analysis.sample.specimens[:most]:
        loads = dict.fromkeys(_load(analysis, stage.load, system) for stage in specimen.stages)
        total = format_number(sum(stage.cycles for stage in specimen.stages))
        status = ("failed" if specimen.failed else "run-out") + f" × {specimen.count:,}" * (
            specimen.count > 1
        )
        rows.append([specimen.name, total, status, ", ".join(loads)])
    return ["specimen", "life", "status", "load" if analysis.sample.load_unit else ""], rows


def damage_table(analysis: LifeAnalysis, system: System) -> Rows:
    rows = []
    for item in analysis.damage:
        shares = (f"{share:.3g} at {_load(analysis, load, system)}" for load, share in item.by_load.items())
        rows.append([item.specimen.name, f"{item.exponent:.4g}", f"{item.total:.3f}", ", ".join(shares)])
    return ["specimen", "exponent", "sum", "damage"], rows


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
