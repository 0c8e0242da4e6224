"""Life statistics in the terminal."""

import math

from models.life.analysis import LifeAnalysis
from models.life.fits import Estimate, LifeFit
from models.quantity import Quantity, format_number
from models.units import System, plain_label
from rig.cli import output, plot

_SPECIMENS_LISTED = 20


def show(analysis: LifeAnalysis, system: System) -> None:
    sample = analysis.sample
    unit = plain_label(sample.life_unit)
    output.say(
        f"{'Simulated. ' if analysis.simulated else ''}Specimens: {sample.total:,}, "
        f"failed: {sample.failures:,}, run-outs: {sample.total - sample.failures:,}."
        f"{f' Lives are in {unit}.' if unit else ''}",
        "bold",
    )
    for note in analysis.notes:
        output.say(f"Note: {note}", "dim")
    for fit in analysis.fits:
        _show_fit(fit, f"{analysis.confidence * 100:g} % bounds", system)
    if not analysis.fits:
        _show_specimens(analysis, system)
    if analysis.damage:
        _show_damage(analysis, system)
    for chart in analysis.charts[: 1 + sample.loads_differ]:
        output.say()
        plot.show(chart, system)
    if analysis.warnings:
        output.say()
        output.warn(analysis.warnings)


def _show_fit(fit: LifeFit, bounds: str, system: System) -> None:
    output.say(f"\n{fit.model}, log-likelihood {fit.log_likelihood:.2f}", "bold")
    output.table(
        ["", "estimate", bounds],
        ([name, _rounded(quantity.value), _bounds(quantity)] for name, quantity in fit.parameters.items()),
    )
    if "B10" not in fit.parameters:
        output.table(
            ["load", "B10", bounds, "median", bounds],
            (
                [
                    lives.load.format(system) if lives.load else "",
                    *(
                        text
                        for life in (lives.b10, lives.median)
                        for text in (_rounded(life.value), _bounds(life))
                    ),
                ]
                for lives in fit.lives
            ),
        )


def _show_specimens(analysis: LifeAnalysis, system: System) -> None:
    output.say()
    rows = []
    for specimen in analysis.sample.specimens[:_SPECIMENS_LISTED]:
        loads = dict.fromkeys(_load(analysis, stage.load, system) for stage in specimen.stages)
        total = format_number(sum(stage.cycles for stage in specimen.stages))
        rows.append([specimen.name, total, "failed" if specimen.failed else "run-out", ", ".join(loads)])
    output.table(["specimen", "life", "status", "load" if analysis.sample.load_unit else ""], rows)


def _show_damage(analysis: LifeAnalysis, system: System) -> None:
    output.say("\nMiner's sum for stepped loads", "bold")
    rows = []
    for item in analysis.damage:
        shares = (f"{share:.3g} at {_load(analysis, load, system)}" for load, share in item.by_load.items())
        rows.append([item.specimen.name, f"{item.exponent:.4g}", f"{item.total:.3f}", ", ".join(shares)])
    output.table(["specimen", "exponent", "sum", "damage"], rows)


def _load(analysis: LifeAnalysis, load: float, system: System) -> str:
    unit = analysis.sample.load_unit
    return Quantity(load, unit).format(system) if unit else ""


def _bounds(quantity: Quantity) -> str:
    return (
        f"{_rounded(quantity.lower)} to {_rounded(quantity.upper)}" if isinstance(quantity, Estimate) else ""
    )


def _rounded(value: float) -> str:
    if math.isinf(value):
        return "no limit"
    return f"{float(f'{value:.5g}'):,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.5g}"
