"""Ranked fits: those of `rig fit`, and a run's own."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import PurePath
from typing import TYPE_CHECKING

from logs.store import StoredRun
from models.chart import Chart
from models.errors import InputError
from models.fitting import Fit
from models.fitting.dataset import Dataset
from models.quantity import Quantity, format_number
from models.units import System, display
from rig.results.blocks import Block, Page, Plot, Section, Table, warnings

if TYPE_CHECKING:
    import pyarrow as pa

Charts = Callable[[Fit], Sequence[Chart]]  # data with fit, then residual

_IN_FULL = 6
_UNCERTAINTY = (
    "The standard error allows for noise alone. The uncertainty also allows for structure in the residuals, "
    "for calibration and for the known inputs. The lowest AICc is the best."
)


def stored_fits(run: StoredRun) -> dict[str, list[Fit]]:
    """By the table that was fitted."""
    found: dict[str, list[Fit]] = {}
    for fit in run.manifest.fits:
        found.setdefault(fit["table"], []).append(Fit.from_json(fit))
    return found


def stored_charts(table: "pa.Table | None", fit: Fit) -> list[Chart]:
    """There are none if the table is lost, or if rows that were logged after the fit do not suit it."""
    try:
        return [] if table is None else Dataset.from_table(table).charts(fit)
    except InputError:
        return []


def rankings(fits: Sequence[Fit]) -> list[list[Fit]]:
    """The fits of each source and repeat, best first."""
    return [list(group) for _, group in groupby(fits, lambda fit: (fit.source, fit.repeat))]


def heading(fit: Fit) -> str:
    words = [f"Fit of {fit.signal}" + (f" in {fit.source}" if fit.source else ""), f"{fit.points:,} points"]
    if fit.repeat is not None:
        words.insert(1, f"repeat {fit.repeat}")
    return ", ".join(words) + (" (SIMULATED data)" if fit.simulated else "")


def winners_table(winners: Sequence[Fit], system: System) -> Table:
    """Of many sources or repeats, each one's best fit."""
    rows = [_winner_row(fit, system) for fit in winners]
    return Table(("source", "best model", "rms", "main parameters", "warnings"), rows, quantities=[3])


def ranking_table(ranking: Sequence[Fit], system: System) -> Table:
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
                _rms(fit, system),
                f"{gap:,.1f}" if math.isfinite(gap) else "too few points",
                standing if fit.converged else f"{standing} (not converged)".strip(),
            ]
        )
    headings = ("model", "free", "sum of squares (SI)", "rms", "ΔAICc", "")
    return Table(headings, rows, numbers=(1, 2, 3, 4), strong=[0])


def parameter_table(fit: Fit, system: System) -> Table:
    rows = []
    for name, quantity in (fit.parameters | fit.inputs).items():
        kind = "given" if name in fit.inputs else "fixed" if name in fit.fixed else "derived"
        exact = quantity.uncertainty == 0
        shown = replace(quantity, stderr=None, uncertainty=None) if exact else quantity
        rows.append(
            [name, shown.format(system), _stderr(quantity, system), "" if name in fit.correlations else kind]
        )
    return Table((fit.model, "value ± uncertainty (1σ)", "stderr", ""), rows, quantities=[1])


def fit_page(fits: Sequence[Fit], charts: Charts, failures: Mapping[str, str], system: System) -> Page:
    sources = list(dict.fromkeys([*(fit.source or "" for fit in fits), *failures]))
    simulated = list(dict.fromkeys(fit.source or "" for fit in fits if fit.simulated))
    mixed = simulated and not all(fit.simulated for fit in fits)
    return Page(
        "Model fit",
        sources[0] if len(sources) == 1 else f"{len(sources):,} sources",
        bool(simulated),
        [
            Section("Not fitted", [Table((), [[message] for message in failures.values()])]),
            *fit_sections(fits, charts, system),
        ],
        [("Simulated", f"Only {', '.join(simulated)}. The other sources are real." if mixed else "")],
    )


def fit_sections(fits: Sequence[Fit], charts: Charts, system: System) -> list[Section]:
    """Of many records, each has a row, and the first few and the one that fits worst are shown in full."""
    shown = rankings(fits)
    several_sources = len({fit.source for fit in fits}) > 1
    sections, remark = [], ""
    if len(shown) > 1:
        overview = winners_table([ranking[0] for ranking in shown], system)
        if len(shown) > _IN_FULL:
            shown = [*shown[:2], max(shown[2:], key=lambda ranking: ranking[0].rms)]
            remark = "Shown in full: the first two and, of the others, the one with the largest residual."
        sections.append(Section("Fits", [overview, remark]))
    for ranking in shown:
        best = ranking[0]
        source = f" in {PurePath(best.source).name}" if several_sources and best.source else ""
        repeat = "" if best.repeat is None else f", repeat {best.repeat}"
        drawn = [
            replace(chart, title=f"{best.signal}{source}{repeat}: data and fit") for chart in charts(best)
        ]
        blocks = _ranking_blocks(ranking, drawn, system) + [_UNCERTAINTY] * (ranking is shown[0])
        sections.append(Section(f"Fit of {best.signal}{source}{repeat}", blocks))
    return sections


def _ranking_blocks(ranking: Sequence[Fit], charts: Sequence[Chart], system: System) -> list[Block]:
    best = ranking[0]
    span = " from {} to {} s".format(*map(format_number, best.span)) if best.span and not best.formula else ""
    parameters = parameter_table(best, system)
    title = f"{best.formula or best.model}, fitted to {best.points:,} points{span}"
    return [
        Plot(charts, (2.3, 1.0)) if charts else "The data cannot be drawn with this fit. 'rig fit' says why.",
        *warnings(best.warnings),
        replace(parameters, headings=("parameter", *parameters.headings[1:]), title=title),
        replace(ranking_table(ranking, system), title="Model ranking"),
    ]


def _rms(fit: Fit, system: System) -> str:
    label, scale, _ = display("delta_K" if fit.signal_unit == "K" else fit.signal_unit, system)
    return f"{fit.rms / scale:.3g} {label}".rstrip()


def _winner_row(fit: Fit, system: System) -> list[str]:
    repeat = "" if fit.repeat is None else f" #{fit.repeat}"
    return [
        f"{fit.source or fit.signal}{repeat}{' (SIMULATED)' * fit.simulated}",
        fit.model + " (tied)" * bool(fit.tied),
        _rms(fit, system),
        "\n".join(f"{name} = {fit.parameters[name].format(system)}" for name in list(fit.correlations)[:3]),
        str(len(fit.warnings) or ""),
    ]


def _stderr(quantity: Quantity, system: System) -> str:
    if not quantity.stderr or not math.isfinite(quantity.stderr):
        return ""
    scale = display(quantity.unit, system, quantity.shown)[1]
    return format_number(float(f"{quantity.stderr / scale:.2g}"))
