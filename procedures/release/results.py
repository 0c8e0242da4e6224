"""The results of one or more releases, beside the published ones."""

import math
import statistics
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from models.quantity import Quantity
from procedures.engine.run import Run

if TYPE_CHECKING:
    from models.fitting import Fit

_STRETCHES = 20
_LONG_DELAY = 0.05
_INCH_POUND = 0.112984829
_REPORTED = ("inertia", "damping", "contents_inertia", "basket_inertia")
# Bair (1974), in inches, pounds-force and seconds.
_PUBLISHED = {
    "one-mass-undamped": {"inertia": 11.31},
    "one-mass": {"inertia": 4.509, "damping": 31.949},
    "two-mass": {"inertia": 2.197, "damping": 55.234, "contents_inertia": 30.318},
}


def report(run: Run, fits: Sequence["Fit"]) -> list["Fit"]:
    """Record the parameters of the model that is best over all releases, and return its fits."""
    winners = {fit.repeat: fit.model for fit in reversed(fits)}
    releases = len(winners)
    by_model = [[fit for fit in fits if fit.model == name] for name in _PUBLISHED]
    chosen = min((own for own in by_model if len(own) == releases), key=lambda own: sum(f.aicc for f in own))
    model = chosen[0].model
    if set(winners.values()) != {model}:
        run.warn(
            f"The releases differ on the best model. The results are those of {model}, the best over all."
        )
    measured = {n: [fit.parameters[n] for fit in chosen] for n in _REPORTED if n in chosen[0].parameters}
    if min(map(float, measured["basket_inertia"])) <= 0:  # the fit has said why
        del measured["basket_inertia"]
    for name, values in measured.items():
        printed = _PUBLISHED[model].get(name)
        published = None if printed is None else Quantity(printed * _INCH_POUND, values[0].unit)
        run.result(name, mean_of(values), published=published)
    if releases > 1:
        for name, values in measured.items():
            run.result(f"{name}_spread", statistics.stdev(map(float, values)), values[0].unit)
    for fit in chosen:
        _check_timing(run, fit)
    return chosen


def misfit(run: Run, fits: Sequence["Fit"]) -> Quantity:
    """The worst release's rms residual as a share of its swing, once the noise has been averaged away."""
    table = run.logged("capture")
    time, angle, release = (table[name].to_numpy() for name in ("time", "angle", "release"))
    shares = []
    for fit in fits:
        own = release == (fit.repeat or 1)
        curve = fit.predict(time[own])
        width = max(len(curve) // _STRETCHES, 1)
        residual = (angle[own] - curve)[: len(curve) // width * width].reshape(-1, width).mean(axis=1)
        shares.append(float(np.sqrt(np.mean(residual**2)) / np.ptp(curve)))
    return Quantity(max(shares), shown="%")


def _check_timing(run: Run, fit: "Fit") -> None:
    """A trigger in the instant between the scope's last word and the catch shows only in the delay."""
    delay = fit.parameters["delay"].value
    if delay > _LONG_DELAY:
        run.warn(
            f"The basket started {delay * 1000:.0f} ms after the trigger: an early trigger, or a slow catch. "
            "The fit allows for it, but has that much less of the swing."
        )
    elif fit.span and delay < fit.span[0]:
        run.warn("The basket was moving before the record began. Check the trigger's switch on the catch.")


def mean_of(values: Sequence[Quantity]) -> Quantity:
    """Repeating averages the scatter away. Calibration and torque are the same each time, so they stay."""
    if (count := len(values)) == 1:
        return values[0]
    mean, unit = statistics.fmean(map(float, values)), values[0].unit
    noise = statistics.fmean((value.stderr or 0) ** 2 for value in values)
    total = statistics.fmean((value.uncertainty or 0) ** 2 for value in values)
    if not math.isfinite(total):
        return Quantity(mean, unit, math.inf, math.inf)
    scatter = max(noise, statistics.variance(map(float, values))) / count
    return Quantity(mean, unit, math.sqrt(scatter), math.sqrt(total - noise + scatter))
