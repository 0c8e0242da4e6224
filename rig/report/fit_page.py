"""Ranked fits on a page: those of `rig fit`, and a run's own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath

from models.chart import Chart
from models.fitting import Fit
from models.quantity import format_number
from models.units import System
from rig.report.page import Block, Page, Plot, Section, Table, typeset, warnings
from rig.views import summary_fits
from rig.views.review import Fitted

Charts = Callable[[Fit], Sequence[Chart]]  # data with fit, then residual

_IN_FULL = 6
_UNCERTAINTY = (
    "The standard error allows for noise alone. The uncertainty also allows for structure in the residuals, "
    "for calibration and for the known inputs. The lowest AICc is the best."
)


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
    rankings = Fitted(fits).rankings
    several_sources = len({fit.source for fit in fits}) > 1
    sections, remark = [], ""
    if len(rankings) > 1:
        rows = [summary_fits.winner_row(ranking[0], system) for ranking in rankings]
        overview = Table(summary_fits.WINNER_HEADINGS, [[*row[:3], typeset(row[3]), row[4]] for row in rows])
        if len(rankings) > _IN_FULL:
            rankings = [*rankings[:2], max(rankings[2:], key=lambda ranking: ranking[0].rms)]
            remark = "Shown in full: the first two and, of the others, the one with the largest residual."
        sections.append(Section("Fits", [overview, remark]))
    for ranking in rankings:
        best = ranking[0]
        source = f" in {PurePath(best.source).name}" if several_sources and best.source else ""
        repeat = "" if best.repeat is None else f", repeat {best.repeat}"
        drawn = [
            replace(chart, title=f"{best.signal}{source}{repeat}: data and fit") for chart in charts(best)
        ]
        blocks = _ranking_blocks(ranking, drawn, system) + [_UNCERTAINTY] * (ranking is rankings[0])
        sections.append(Section(f"Fit of {best.signal}{source}{repeat}", blocks))
    return sections


def _ranking_blocks(ranking: Sequence[Fit], charts: Sequence[Chart], system: System) -> list[Block]:
    best = ranking[0]
    span = " from {} to {} s".format(*map(format_number, best.span)) if best.span and not best.formula else ""
    parameters = [
        [name, typeset(value), *rest] for name, value, *rest in summary_fits.parameter_rows(best, system)
    ]
    return [
        Plot(charts, (2.3, 1.0)) if charts else "The data cannot be drawn with this fit. 'rig fit' says why.",
        *warnings(best.warnings),
        Table(
            ("parameter", *summary_fits.PARAMETER_HEADINGS),
            parameters,
            f"{best.formula or best.model}, fitted to {best.points:,} points{span}",
        ),
        Table(
            summary_fits.RANKING_HEADINGS,
            summary_fits.ranking_rows(ranking, system),
            "Model ranking",
            (1, 2, 3, 4),
        ),
    ]
