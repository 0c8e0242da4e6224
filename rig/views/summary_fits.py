"""Fits in words. The console, the TUI and reports all show these."""

import math
from collections.abc import Sequence
from dataclasses import replace

from models.fitting import Fit
from models.quantity import Quantity, format_number
from models.units import System, display

RANKING_HEADINGS = ("model", "free", "sum of squares (SI)", "rms", "ΔAICc", "")
PARAMETER_HEADINGS = ("value ± uncertainty (1σ)", "stderr", "")  # after that of the names
WINNER_HEADINGS = ("source", "best model", "rms", "main parameters", "warnings")


def heading(fit: Fit) -> str:
    words = [f"Fit of {fit.signal}" + (f" in {fit.source}" if fit.source else ""), f"{fit.points:,} points"]
    if fit.repeat is not None:
        words.insert(1, f"repeat {fit.repeat}")
    return ", ".join(words) + (" (SIMULATED data)" if fit.simulated else "")


def rms_text(fit: Fit, system: System) -> str:
    label, scale, _ = display("delta_K" if fit.signal_unit == "K" else fit.signal_unit, system)
    return f"{fit.rms / scale:.3g} {label}".rstrip()


def winner_row(fit: Fit, system: System) -> list[str]:
    """Of many sources or repeats, each one's best fit."""
    repeat = "" if fit.repeat is None else f" #{fit.repeat}"
    return [
        f"{fit.source or fit.signal}{repeat}{' (SIMULATED)' * fit.simulated}",
        fit.model + " (tied)" * bool(fit.tied),
        rms_text(fit, system),
        "\n".join(f"{name} = {fit.parameters[name].format(system)}" for name in list(fit.correlations)[:3]),
        str(len(fit.warnings) or ""),
    ]


def ranking_rows(ranking: Sequence[Fit], system: System) -> list[list[str]]:
    best = ranking[0]
    rows = []
    for fit in ranking:
        gap = max(fit.aicc - best.aicc, 0.0)  # among equals, the simpler model is ranked first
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
    return rows


def parameter_rows(fit: Fit, system: System) -> list[list[str]]:
    rows = []
    for name, quantity in (fit.parameters | fit.inputs).items():
        kind = "given" if name in fit.inputs else "fixed" if name in fit.fixed else "derived"
        exact = quantity.uncertainty == 0
        shown = replace(quantity, stderr=None, uncertainty=None) if exact else quantity
        rows.append(
            [name, shown.format(system), _stderr(quantity, system), "" if name in fit.correlations else kind]
        )
    return rows


def _stderr(quantity: Quantity, system: System) -> str:
    if not quantity.stderr or not math.isfinite(quantity.stderr):
        return ""
    scale = display(quantity.unit, system, quantity.shown)[1]
    return format_number(float(f"{quantity.stderr / scale:.2g}"))
