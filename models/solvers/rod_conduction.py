"""Transient conduction in a rod that radiates from one end, in units of its length and diffusion time.

    dT/dτ = d²T/dX² + source - side (T - Te)
    dT/dX = radiation (T⁴ - Te⁴) at X = 0        dT/dX = heating at X = 1

Space is a Legendre-Galerkin series, whose modes decay on their own and are advanced exactly. Only the
radiated flux is approximated, as linear over each step. The steps are not adaptive, so the result is a smooth
function of the inputs, as a fit by finite differences needs.
"""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.polynomial.legendre import legvander

from models.chart import Floats
from models.errors import InputError
from models.solvers.answer import require

_MODES = 64
_STEPS = 400
_UNFELT = 0.002  # until this Fourier number, neither end has warmed the middle by 1e-13 of its own rise
_TOO_COLD = "This cooling load takes the rod to 0 K. Reduce it, or ask for an earlier time."


@dataclass(frozen=True)
class Rod:
    initial: float
    environment: float
    heating: float  # Q / K
    source: float  # Qd / K
    side: float  # U / K
    radiation: float  # ε σ Ar / K

    def rise(self, fourier: Floats, positions: Floats) -> Floats:
        """T - T0, with a row for each time and a column for each position, then a column for the mean."""
        last = float(fourier.max())
        if last == 0:
            return np.zeros((len(fourier), len(positions) + 1))
        if last >= _UNFELT:
            return self._rise(fourier, positions)
        # The middle is still uniform, so cut it out and spend the modes on the ends.
        kept = math.sqrt(last / _UNFELT)
        short = replace(
            self,
            heating=self.heating * kept,
            radiation=self.radiation * kept,
            source=self.source * kept**2,
            side=self.side * kept**2,
        )
        from_end = np.minimum(np.minimum(positions, 1 - positions) / kept, 0.5)
        rise = short._rise(
            fourier / kept**2, np.append(np.where(positions < 0.5, from_end, 1 - from_end), 0.5)
        )
        middle, mean = rise[:, -2], rise[:, -1]
        return np.column_stack([rise[:, :-2], middle + kept * (mean - middle)])

    def _rise(self, fourier: Floats, positions: Floats) -> Floats:
        from scipy.interpolate import make_interp_spline

        # Steps grow as the square root of time at first, like the end temperatures, and then geometrically.
        last = float(fourier.max())
        film = 4 * self.radiation * max(self.initial, self.environment) ** 3
        early = 0.01 / (1 / last + 1 + self.side + film + film**2)
        grid = np.linspace(0, math.asinh(math.sqrt(last / early)), _STEPS + 1)
        times = early * np.sinh(grid) ** 2
        fine, coarse = self._march(np.diff(times))[::2], self._march(np.diff(times[::2]))
        amplitudes = fine + (fine - coarse) / 3  # Richardson: the error goes as the step squared
        if min(self.heating, self.source) < 0:
            require(self.initial + amplitudes @ _shapes(np.linspace(0.0, 1.0, 33)).T > 0, _TOO_COLD)
        columns = np.column_stack([amplitudes @ _shapes(positions).T, amplitudes[:, 0]])
        return np.asarray(make_interp_spline(grid[::2], columns, k=5)(np.arcsinh(np.sqrt(fourier / early))))

    def _march(self, steps: Floats) -> Floats:
        """The amplitude of each mode at the start and after each step."""
        cold_end, hot_end = _shapes(np.array([0.0, 1.0]))
        load = self.heating * hot_end
        load[0] += self.source - self.side * (self.initial - self.environment)
        z = steps[:, None] * (_modes()[0] + self.side)
        # What a step adds to a mode for a unit load that is steady, and for one that rises from zero.
        safe = np.maximum(z, 1e-4)
        ramp = np.where(z < 1e-4, 1 / 2 - z / 6 + z**2 / 24, (1 + np.expm1(-safe) / safe) / safe)
        steady = np.where(z < 1e-4, 1 - z * ramp, -np.expm1(-safe) / safe)
        decay, gained = np.exp(-z), steps[:, None] * steady * load
        by_old_flux, by_new_flux = (steps[:, None] * share * cold_end for share in (steady - ramp, ramp))

        amplitudes = np.zeros((len(steps) + 1, _MODES))
        end, ambient = self.initial, self.environment**4
        flux = self.radiation * (end**4 - ambient)
        for step, weight in enumerate((self.radiation * by_new_flux @ cold_end).tolist()):
            ahead = decay[step] * amplitudes[step] + gained[step] - flux * by_old_flux[step]
            end = _quartic_root(weight, self.initial + float(ahead @ cold_end) + weight * ambient, end)
            flux = self.radiation * (end**4 - ambient)
            amplitudes[step + 1] = ahead - flux * by_new_flux[step]
        return amplitudes


def _quartic_root(weight: float, total: float, guess: float) -> float:
    """The T > 0 with T + weight T⁴ = total. The left side is convex, so Newton's method cannot fail."""
    if total <= 0:
        raise InputError(_TOO_COLD)
    change = math.inf
    while abs(change) > 1e-9 * guess:
        change = (guess + weight * guess**4 - total) / (1 + 4 * weight * guess**3)
        guess -= change
    return guess


@cache
def _modes() -> tuple[Floats, Floats]:
    """Decay rate and Legendre coefficients of each mode of an insulated rod. The first is the mean."""
    order = np.arange(1, _MODES)
    lower, norm = np.minimum.outer(order, order), np.sqrt(2 * order + 1)
    stiffness = 2 * np.outer(norm, norm) * lower * (lower + 1) * (np.add.outer(order, order) % 2 == 0)
    rates, vectors = np.linalg.eigh(stiffness)
    coefficients = np.eye(_MODES)
    coefficients[1:, 1:] = norm[:, None] * vectors
    return np.append(0.0, rates), coefficients


def _shapes(positions: Floats) -> Floats:
    return np.asarray(legvander(2 * positions - 1, _MODES - 1) @ _modes()[1], dtype=float)
