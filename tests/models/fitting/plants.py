"""Records made by integrating the equations of motion, apart from the closed forms that are fitted."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.linalg import expm

from models.fitting import Samples, fit_models, registry

IN_LBF = 0.112984829
TORQUE = 66.2 * IN_LBF
BASKET = {"inertia": 2.197 * IN_LBF, "damping": 55.234 * IN_LBF, "contents_inertia": 30.318 * IN_LBF}


def linear_step(matrix, time):
    """The first state of x' = matrix x, from rest, where the last state is a constant 1."""
    if len(time) > 300:
        grid = max(time.max(), 1e-9) * np.linspace(0, 1, 300) ** 2
        return np.where(time > 0, CubicSpline(grid, linear_step(matrix, grid))(np.maximum(time, 0)), 0.0)
    return expm(np.array(matrix, dtype=float) * np.maximum(time, 0)[:, None, None])[:, 0, -1]


def release(time, inertia, damping, contents_inertia=np.inf, torque=TORQUE, delay=0.0):
    own, contents = damping / inertia, damping / contents_inertia
    matrix = [[0, 1, 0, 0], [0, -own, own, torque / inertia], [0, contents, -contents, 0], [0, 0, 0, 0]]
    return linear_step(matrix, time - delay)


def ring_down(time, frequency, resistance, first_peak, sticks_within=0.0):
    """q'' + resistance(q, q', direction) + frequency² q = 0 from rest, one half swing at a time."""
    signal, start, peak = np.empty(len(time)), 0.0, first_peak
    while start <= time[-1] and abs(peak) > sticks_within:
        way = -np.sign(peak)

        def turns(t, state, way=way):
            return state[1] * way

        turns.terminal, turns.direction = True, -1
        swing = solve_ivp(
            lambda t, s, way=way: [s[1], -(frequency**2) * s[0] - resistance(s[0], s[1], way)],
            (start, start + 20 / frequency),
            [peak, 0.0],
            "DOP853",
            events=turns,
            dense_output=True,
            rtol=1e-9,
            atol=1e-13,
        )
        during = (time >= start) & (time <= swing.t[-1])
        if during.any():
            signal[during] = swing.sol(time[during])[0]
        start, peak = swing.t[-1], swing.y[0, -1]
    signal[time > start] = peak
    return signal


def fit(name, time, signal, unit="1", error=None, robust=False, **given):
    return fit_models(registry.named(name), Samples(time, signal, unit, error), given, robust=robust)


def values(found, names):
    return {name: found.parameters[name].value for name in names}
