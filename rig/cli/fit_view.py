"""Ranked fits in the terminal."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from models.chart import Chart
from models.fitting import Fit
from models.quantity import Quantity, format_number
from models.units import System, display
from procedures.analysis import best_fits
from rig.cli import output, plot

_SUMMARY_ROWS = 30


def show_fits(fits: Sequence[Fit], system: System, charts: Sequence[Chart] = ()) -> None:
    """For each source and repeat: the ranking, then the winner's parameters and warnings. Then the charts."""
    for _, group in groupby(fits, lambda fit: (fit.source, fit.repeat)):
        ranking = list(group)
        output.say(heading(ranking[0]), "bold")
        _show_ranking(ranking, system)
        output.say()
        _show_parameters(ranking[0], system)
        output.warn(ranking[0].warnings)
        output.say()
    for index, chart in enumerate(charts):
        plot.show(chart, system, height=5 if index % 2 else 10)


def show_summary(fits: Sequence[Fit], system: System) -> None:
    """A line for the winner of each source and repeat."""
    best = best_fits(fits)
    rows = [
        [
            f"{fit.source}{'' if fit.repeat is None else f' #{fit.repeat}'}{' (SIMULATED)' * fit.simulated}",
            fit.model + " (tied)" * bool(fit.tied),
            rms_text(fit, system),
            "\n".join(
                f"{name} = {fit.parameters[name].format(system)}" for name in list(fit.correlations)[:3]
            ),
            str(len(fit.warnings) or ""),
        ]
        for fit in best[:_SUMMARY_ROWS]
    ]
    if rows:
        output.table(["source", "best model", "rms", "main parameters", "warnings"], rows)
    more = f" The first {_SUMMARY_ROWS} are shown." if len(best) > _SUMMARY_ROWS else ""
    output.say(f"Fitted {len(best):,}.{more} -o FILE.csv and --json give every model, parameter and warning.")


def heading(fit: Fit) -> str:
    words = [f"Fit of {fit.signal}" + (f" in {fit.source}" if fit.source else ""), f"{fit.points:,} points"]
    if fit.repeat is not None:
        words.insert(1, f"repeat {fit.repeat}")
    return ", ".join(words) + (" (SIMULATED data)" if fit.simulated else "")


def rms_text(fit: Fit, system: System) -> str:
    label, scale, _ = display("delta_K" if fit.signal_unit == "K" else fit.signal_unit, system)
    return f"{fit.rms / scale:.3g} {label}".rstrip()


def _show_ranking(ranking: Sequence[Fit], system: System) -> None:
    best = ranking[0]
    rows = []
    for fit in ranking:
        gap = fit.aicc - best.aicc
        standing = "tied" if fit.tied else ""
        if fit is best and len(ranking) > 1:
            standing = "best, tied" if fit.tied else "best"
        rows.append(
            [
                fit.formula or fit.model,
                str(len(fit.correlations)),
                f"{fit.sse:.6g}",
                rms_text(fit, system),
                f"{gap:,.1f}" if math.isfinite(gap) else "too few points",
                standing if fit.converged else f"{standing} (not converged)".strip(),
            ]
        )
    output.table(["model", "free", "sum of squares (SI)", "rms", "ΔAICc", ""], rows)


def _show_parameters(fit: Fit, system: System) -> None:
    rows = []
    for name, quantity in (fit.parameters | fit.inputs).items():
        kind = "given" if name in fit.inputs else "fixed" if name in fit.fixed else "derived"
        exact = quantity.uncertainty == 0
        shown = replace(quantity, stderr=None, uncertainty=None) if exact else quantity
        rows.append(
            [name, shown.format(system), _stderr(quantity, system), "" if name in fit.correlations else kind]
        )
    output.table([fit.model, "value ± uncertainty (1σ)", "stderr", ""], rows)


def _stderr(quantity: Quantity, system: System) -> str:
    if not quantity.stderr or not math.isfinite(quantity.stderr):
        return ""
    scale = display(quantity.unit, system, quantity.shown)[1]
    return format_number(float(f"{quantity.stderr / scale:.2g}"))
