"""Probability plots and S-N curves."""

from collections.abc import Sequence

import numpy as np

from models.chart import Axis, Chart, Floats, Series
from models.life.fits import LifeFit
from models.life.miner import Line
from models.life.specimens import Sample

_PERCENTS = (0.001, 0.01, 0.1, 0.5, 1, 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.9)


def plotting_positions(lives: Floats, sample: Sample) -> tuple[Floats, Floats]:
    """Each failure's life and the fraction failed by then: Johnson's ranks in Benard's approximation."""
    order = np.lexsort((~sample.failed, lives))
    counts, failed = sample.counts[order], sample.failed[order]
    at_risk = sample.total - np.cumsum(counts) + counts
    remaining = np.cumprod(np.where(failed, (at_risk + 1 - counts) / (at_risk + 1), 1.0))
    last_rank = (sample.total + 1) * (1 - remaining)
    middle_rank = last_rank - np.diff(last_rank, prepend=0) / counts * (counts - 1) / 2
    return lives[order][failed], ((middle_rank - 0.3) / (sample.total + 0.4))[failed]


def probability_plot(sample: Sample, fit: LifeFit) -> Chart:
    """On these axes the fitted distribution is a straight line."""
    score, every_life = fit.distribution.score, np.exp(sample.equivalent(fit.exponent, fit.load)[0])
    lives, fractions = plotting_positions(every_life, sample)
    ends = np.array([min(fractions[0], 0.1), max(fractions[-1], 0.5)])
    series = [
        Series("fit", fit.life(ends, fit.load), score(ends)),
        Series("failures", lives, score(fractions), "points"),
    ]
    unbroken = np.unique(every_life[~sample.failed])
    if len(unbroken):  # they have no rank, so they lie along the foot
        foot = np.full(len(unbroken), score(ends[0]) - 0.07 * np.ptp(score(ends)))
        series.append(
            Series(f"run-outs: {sample.total - sample.failures:,} (life only)", unbroken, foot, "arrows")
        )
    label = "life, scaled to the middle load" if sample.loads_differ else "life"
    marks = tuple((float(score(percent / 100)), f"{percent:g}") for percent in _PERCENTS)
    axes = Axis(label, sample.life_unit, log=True), Axis("failed", "%", marks=marks)
    return Chart(f"{fit.distribution.name.capitalize()} probability plot", *axes, tuple(series))


def fitted_curve(sample: Sample, fit: LifeFit) -> Chart:
    loads = _ends(sample)
    lines = [
        Series(name, fit.life(fraction, loads), loads) for name, fraction in (("median", 0.5), ("B10", 0.1))
    ]
    return _curve(sample, lines, fit.exponent)


def possible_curves(sample: Sample, lines: Sequence[Line]) -> Chart:
    loads = _ends(sample)
    return _curve(
        sample, [Series(f"exponent {line.exponent:.3g}", line.life(loads), loads) for line in lines], 0.0
    )


def _ends(sample: Sample) -> Floats:
    return np.array([sample.last_load.min(), sample.last_load.max()])


def _curve(sample: Sample, lines: list[Series], exponent: float) -> Chart:
    """A stepped specimen is drawn at its last load, with the cycles there that do the same damage."""
    at_unit_load = sample.equivalent(exponent, 1.0)[0]
    lives = np.exp(at_unit_load - exponent * np.log(sample.last_load))
    points = [
        Series(label, lives[chosen], sample.last_load[chosen], "points" if failed else "arrows")
        for label, failed in (("failures", True), ("run-outs", False))
        if (chosen := sample.failed == failed).any()
    ]
    axes = Axis("life", sample.life_unit, log=True), Axis("load", sample.load_unit or "1", log=True)
    return Chart("S-N curve", *axes, (*lines, *points))
