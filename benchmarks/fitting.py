"""The two-mass fit, delay and offset free, beside scipy's curve_fit and lmfit.

The peers start within a factor of two of the truth and run with their default settings; rig gets no start.
Each also computes its covariance. The records differ in noise and delay (3 to 60 ms), and on each rig must
reach as low a sum of squares as the peers.
"""

from functools import partial

import lmfit
import numpy as np
from scipy.optimize import curve_fit

import rig
from benchmarks.harness import Result, best_times

TORQUE = 7.4796
TRUTH = {"inertia": 0.24823, "damping": 6.2406, "contents_inertia": 3.4255, "offset": 0.01}


def two_mass(t, inertia, damping, contents_inertia, offset, delay):
    total = inertia + contents_inertia
    rate = -damping * (1 / inertia + 1 / contents_inertia)
    u = np.maximum(t - delay, 0.0)
    x = rate * u
    transient = contents_inertia * TORQUE / (inertia * total * rate**2)
    return offset + transient * (np.expm1(x) - x) + TORQUE / (2 * total) * u**2


def record(points, seed):
    random = np.random.default_rng(seed)
    time = np.linspace(0, 0.7, points)
    truth = TRUTH | {"delay": 0.003 * 20 ** random.uniform(0, 1)}
    start = {name: value * 2 ** random.uniform(-1, 1) for name, value in truth.items()}
    return time, two_mass(time, **truth) + random.normal(0, 0.003, points), start


def with_rig(time, angle, start):
    return {
        name: float(value)
        for name, value in rig.fit((time, angle), "two-mass", torque=TORQUE)[0].parameters.items()
    }


def with_curve_fit(time, angle, start):
    return dict(zip(start, curve_fit(two_mass, time, angle, list(start.values()))[0], strict=True))


def with_lmfit(time, angle, start, model=lmfit.Model(two_mass)):  # noqa: B008  (built once, outside the timing)
    return model.fit(angle, t=time, **start).best_values


def fit_all(fitter, records):
    return [fitter(*one) for one in records]


def times(fitters, points, count, rounds):
    """Each fitter's mean time for one record."""
    records = [record(points, seed) for seed in range(count)]
    for time, angle, start in records:
        sums = [np.sum((two_mass(time, **fitter(time, angle, start)) - angle) ** 2) for fitter in fitters]
        if sums[0] > min(sums) * (1 + 0.1 / points):
            raise AssertionError(f"rig missed the optimum on a record of {points} points: {sums}")
    jobs = (partial(fit_all, fitter, records) for fitter in fitters)
    return np.array(best_times(*jobs, rounds=rounds)) / count


def measure() -> list[Result]:
    results = []
    fitters = (with_rig, with_curve_fit, with_lmfit)
    for points, records, rounds, targets in ((1200, 20, 80, (3, 6)), (1_000_000, 3, 2, (20, 20))):
        own, *peers = times(fitters, points, records, rounds)
        for name, peer, target in zip(("curve_fit", "lmfit"), peers, targets, strict=True):
            detail = f"{peer * 1e3:,.2f} ms against {own * 1e3:,.2f} ms"
            results.append(
                Result(f"{name} / rig, {points:,} points", peer / own, at_least=target, detail=detail)
            )
    sizes = (10_000, 100_000, 1_000_000, 10_000_000)
    own = best_times(*(partial(with_rig, *record(points, 0)) for points in sizes), rounds=3)
    for points, smaller, larger in zip(sizes[1:], own, own[1:], strict=False):
        detail = f"{larger * 1e3:,.1f} ms against {smaller * 1e3:,.1f} ms"
        results.append(
            Result(f"fit of {points:,} points / a tenth of them", larger / smaller, at_most=12, detail=detail)
        )
    return results
