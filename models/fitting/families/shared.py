"""What several families use: exact derivatives of a plain curve, and the search for an oscillation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.chart import Floats
from models.fitting.model import Curve, Parameter, Values

_TINY = 1e-40
_LONGEST_GRID = 2**21
_DECAY_STEP = 2.5
_ENVELOPE_REACH = 7.0  # time constants


def complex_step(curve: Curve, parameters: Sequence[Parameter], time: Floats, values: Values) -> Floats:
    """Derivatives exact to rounding, as Im f(p + ih) / h (Squire and Trapp, 1998).

    The curve must accept a complex value, and branch on real parts only.
    """
    rows = np.empty((len(parameters) + 1, len(time)))
    for row, parameter in zip(rows, parameters, strict=False):
        moved: dict[str, object] = {**values, parameter.name: complex(values[parameter.name], _TINY)}
        signal = curve(time, moved)  # type: ignore[arg-type]
        row[:] = signal.imag / _TINY
    rows[-1] = signal.real
    return rows


@dataclass(frozen=True)
class Oscillation:
    """offset + amplitude exp(−decay t) cos(frequency t + phase)"""

    offset: float
    amplitude: float
    decay: float
    frequency: float
    phase: float


def oscillations(time: Floats, signal: Floats, count: int) -> list[Oscillation]:
    """The damped sines that explain most of the signal, with t counted from zero.

    For each of a ladder of decay rates, one transform of the signal times that envelope scores every
    frequency. Samples are dropped into the cells of an even grid, so gaps and repeated times need no
    interpolation.
    """
    elapsed = time - time[0]
    span, steps = float(elapsed[-1]), np.diff(elapsed)
    cell = max(float(np.median(steps[steps > 0])), span / min(8 * len(time), _LONGEST_GRID))
    if np.ptp(steps) > 0.1 * cell and len(time) < _LONGEST_GRID / 16:
        cell /= 2
    cells = np.rint(elapsed / cell).astype(np.intp)
    level = float(signal[len(signal) // 3 :].mean())
    totals, counts = np.bincount(cells, signal - level), np.bincount(cells)
    peaks = []
    decay = 0.3 / span
    while decay < 0.5 / cell:
        reach = min(len(totals), int(_ENVELOPE_REACH / (decay * cell)) + 1)
        envelope = np.exp(-decay * cell * np.arange(reach))
        size = 2 ** math.ceil(math.log2(3 * reach))
        power = np.abs(np.fft.rfft(totals[:reach] * envelope, size)) ** 2
        # Below a radian per time constant a peak is a drift, which would be counted twice.
        slow = 2 * math.pi / (size * cell) * np.arange(len(power)) < max(decay, 1 / span)
        power[slow] /= 2
        peak = 1 + int(power[1:-1].argmax())
        score = power[peak] / counts[:reach].dot(envelope**2)
        peaks.append((score, decay, 2 * math.pi * peak / (size * cell)))
        decay *= _DECAY_STEP
    best = sorted(peaks, reverse=True)[:count]
    return [_solved(time, signal, decay, frequency) for _, decay, frequency in best]


def _solved(time: Floats, signal: Floats, decay: float, frequency: float) -> Oscillation:
    envelope = np.exp(-decay * np.maximum(time, 0.0))
    basis = np.array(
        [np.ones(len(time)), envelope * np.cos(frequency * time), envelope * np.sin(frequency * time)]
    )
    offset, cosine, sine = np.linalg.lstsq(basis @ basis.T, basis @ signal)[0].tolist()
    return Oscillation(
        offset, math.hypot(cosine, sine) or 1e-300, decay, frequency, math.atan2(-sine, cosine)
    )
