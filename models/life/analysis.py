"""What a sample of lives can say, and what it cannot."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from models.chart import Chart
from models.errors import InputError
from models.life import charts
from models.life.distributions import DISTRIBUTIONS
from models.life.fits import Estimate, LifeFit, fit
from models.life.miner import Damage, Line, damage, lines_through
from models.life.specimens import Sample
from models.quantity import Quantity, json_number

_MOST_LOADS = 8  # at which lives are quoted
_FEW_FAILURES = 6


@dataclass(frozen=True)
class LifeAnalysis:
    sample: Sample
    confidence: float
    fits: tuple[LifeFit, ...] = ()  # likeliest first; none if the sample cannot determine one
    exponents: tuple[float, ...] = ()  # those that two failures allow, where they determine no curve
    damage: tuple[Damage, ...] = ()  # Miner's sum for each specimen whose load was stepped
    charts: tuple[Chart, ...] = ()
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # how the sources were read
    simulated: bool = False

    def to_json(self) -> dict[str, Any]:
        unit = self.sample.load_unit or "1"
        return {
            "specimens": self.sample.total,
            "failures": self.sample.failures,
            "run_outs": self.sample.total - self.sample.failures,
            "life_unit": self.sample.life_unit,
            "load_unit": self.sample.load_unit,
            "confidence": self.confidence,
            "simulated": self.simulated,
            "fits": [fit.to_json() for fit in self.fits],
            "exponents": list(self.exponents),
            "damage": [
                {
                    "specimen": item.specimen.name,
                    "failed": item.specimen.failed,
                    "exponent": item.exponent,
                    "sum": json_number(item.total),
                    "stages": [
                        {"load": Quantity(load, unit).to_json(), "damage": json_number(share)}
                        for load, share in item.by_load.items()
                    ],
                }
                for item in self.damage
            ],
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }


def analyse(sample: Sample, confidence: float = 0.95, at: Sequence[float] = ()) -> LifeAnalysis:
    """Fit each distribution, on a Basquin line if loads differ. Lives are also given `at` other loads."""
    if not 0.5 <= confidence <= 0.999:
        raise InputError(
            f"The confidence must be from 50% to 99.9%, not {confidence:.1%}. Write it like 90%."
        )
    if at and not sample.loads_differ:
        raise InputError("Life at another load needs specimens tested at two loads or more. Leave out ‹at=›.")
    empty = LifeAnalysis(sample, confidence)
    if sample.failures < 2 + sample.loads_differ:
        return _too_few(empty)
    if not _failures_span_loads(sample):
        return _undetermined(empty, _no_peak(sample))
    loads = sorted({*_quoted_loads(sample), *at})
    tried = (fit(sample, distribution, loads, confidence) for distribution in DISTRIBUTIONS)
    fits = sorted(filter(None, tried), key=lambda fit: -fit.log_likelihood)
    if not fits:
        return _undetermined(empty, _no_peak(sample))
    best = fits[0]
    median = Line(best.exponent, best.load, float(best.life(0.5, best.load)))
    plots = [charts.probability_plot(sample, fit) for fit in fits]
    return replace(
        empty,
        fits=tuple(fits),
        damage=tuple(damage(specimen, median) for specimen in sample.specimens if specimen.stepped),
        charts=(charts.fitted_curve(sample, best), *plots) if sample.loads_differ else tuple(plots),
        warnings=tuple(_cautions(sample, fits, at)),
    )


def _quoted_loads(sample: Sample) -> list[float]:
    loads = np.unique(sample.last_load).tolist()
    return loads if len(loads) <= _MOST_LOADS else [loads[0], sample.middle_load, loads[-1]]


def _failures_span_loads(sample: Sample) -> bool:
    loads = {stage.load for specimen in sample.specimens if specimen.failed for stage in specimen.stages}
    return len(loads) > 1 or not sample.loads_differ


def _no_peak(sample: Sample) -> str:
    if not sample.loads_differ:
        return "The failures have no scatter, so they cannot determine a distribution. Test more specimens."
    if not _failures_span_loads(sample):
        return (
            "Every failure is at one load, so they cannot determine an S-N curve. "
            "Test to failure at another load, or give that load's specimens alone."
        )
    return "These failures cannot determine an S-N curve and its scatter. Test more, at loads far apart."


def _undetermined(analysis: LifeAnalysis, reason: str, lines: Sequence[Line] = ()) -> LifeAnalysis:
    sample = analysis.sample
    return replace(
        analysis,
        exponents=tuple(line.exponent for line in lines),
        damage=tuple(damage(s, line) for line in lines for s in sample.specimens if s.stepped),
        charts=(charts.possible_curves(sample, lines),) if sample.loads_differ else (),
        warnings=(reason,),
    )


def _too_few(analysis: LifeAnalysis) -> LifeAnalysis:
    sample = analysis.sample
    goal = "an S-N curve" if sample.loads_differ else "a life distribution"
    if sample.failures < 2:
        who = "One failure" if sample.failures else "Run-outs alone"
        needed = "three failures, over two loads" if sample.loads_differ else "two failures"
        return _undetermined(analysis, f"{who} cannot determine {goal}. That takes at least {needed}.")
    failed = [specimen for specimen in sample.specimens if specimen.failed]
    lines = lines_through(failed[0], failed[-1])
    exponents = " and ".join(f"{line.exponent:.4g}" for line in lines)
    if len(lines) > 1:
        finding = f"By Miner's rule the exponents {exponents} fit them equally well"
    elif lines:
        finding = f"The exponent {exponents} passes through both"
    else:
        finding = "No exponent fits both"
    reason = (
        f"Two failed specimens cannot determine an S-N curve. {finding}, and nothing is left to show "
        "scatter or confidence. Test three or more specimens at each of several loads."
    )
    return _undetermined(analysis, reason, lines)


def _cautions(sample: Sample, fits: Sequence[LifeFit], at: Sequence[float]) -> list[str]:
    best = fits[0]
    cautions = []
    if sample.failures < _FEW_FAILURES:
        cautions.append(f"With only {sample.failures} failures the estimates are rough. Quote the bounds.")
    if len(fits) > 1 and best.log_likelihood - fits[1].log_likelihood < 2:
        cautions.append("These lives do not tell Weibull from lognormal. Design to the lower B10.")
    exponent = best.parameters.get("exponent")
    if isinstance(exponent, Estimate) and exponent.lower <= 0:
        cautions.append(
            "These lives do not show that a higher load shortens life: the exponent may be zero or less."
        )
    if best.rival_exponents:
        rivals = " or ".join(f"{rival:g}" for rival in best.rival_exponents)
        cautions.append(f"An exponent of {rivals} fits nearly as well. Add specimens at constant loads.")
    broke_at = sample.last_load[sample.failed]
    if any(not broke_at.min() <= load <= broke_at.max() for load in (*at, *_quoted_loads(sample))):
        cautions.append("Lives at loads beyond those at which specimens failed are extrapolated.")
    return cautions
