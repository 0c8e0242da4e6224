"""The solvers against the same problems given to SciPy's integrators, as an engineer would write them."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve
from scipy.sparse import diags

import rig
from benchmarks.harness import Result, best_times
from models.solvers import find_solver
from models.solvers.rod import STEFAN_BOLTZMANN

GRID = {"spring_rate": "110:200 in*lbf/rad:20", "gear_ratio": "12:20:20"}
TIMES = np.arange(1.0, 3601.0)
BENCH_ROD = {
    "length": 0.3,
    "section_area": 1.267e-4,
    "radiator_area": 0.005,
    "side_conductance": 0.03,
    "end_power": 2.0,
    "initial_temperature": 295.0,
    "environment_temperature": 295.0,
}


def shoot_drive(v: dict[str, float], guess: list[float]) -> float:
    """The clutch constant, by shooting on it, the release angle and the state at engagement."""
    n = v["gear_ratio"]

    def leg(time, state, clutch, index, level, direction):
        def motion(_, y):
            slip = clutch * (y[2] - y[1])
            motor = v["motor_intercept"] + v["motor_slope"] * n * y[2]
            basket = slip - v["damping"] * y[1] - v["spring_rate"] * y[0]
            return [y[1], basket / v["inertia"], (motor - slip / n) / (v["flywheel_inertia"] * n)]

        def event(_, y):
            return y[index] - level

        event.terminal, event.direction = True, direction
        found = solve_ivp(motion, (time, time + 5), state, "LSODA", events=event, rtol=1e-8, atol=1e-10)
        return found.t[-1], found.y[:, -1]

    def mismatch(x):
        clutch, release, lowest, speed = x
        top = leg(*leg(0, [lowest, 0, speed], clutch, 0, release, 1), 0, 1, 0, -1)
        period, end = leg(*top, 0, 1, 0, 1)
        return [period - v["period"], top[1][0] - lowest - v["arc"], end[0] - lowest, end[2] - speed]

    return fsolve(mismatch, guess, xtol=1e-6, epsfcn=1e-10)[0]


def rod_by_lines(v: dict[str, float], n: int = 100) -> np.ndarray:
    conductance = v["conductivity"] * v["section_area"] / v["length"]
    capacity = v["density"] * v["specific_heat"] * v["section_area"] * v["length"]
    weights, ambient = np.r_[0.5, np.ones(n - 1), 0.5] / n, v["environment_temperature"]

    def warming(_, temperature):
        radiated = (
            v["emissivity"] * STEFAN_BOLTZMANN * v["radiator_area"] * (temperature[0] ** 4 - ambient**4)
        )
        flow = np.diff(conductance * n * np.diff(temperature), prepend=radiated, append=v["end_power"])
        return (flow / weights - v["side_conductance"] * (temperature - ambient)) / capacity

    start, bands = np.full(n + 1, v["initial_temperature"]), diags([1.0] * 3, [-1, 0, 1], (n + 1, n + 1))
    found = solve_ivp(warming, (0, TIMES[-1]), start, "BDF", TIMES, rtol=1e-8, jac_sparsity=bands)
    return found.y[[0, n // 2, n]].T


def measure() -> list[Result]:
    sweep = rig.solve("basket-drive", sweep=GRID)
    solved = [point for point in sweep.points if point.refusal is None]
    sample = solved[:: len(solved) // 10]

    def shoot() -> None:
        for point in sample:  # started within 2 % of the answer, which flatters the integrator
            names = ("clutch_constant", "release_angle", "min_angle", "max_clutch_speed")
            answer = [point.results[name].value for name in names]
            values = sweep.inputs | {name: value.value for name, value in point.inputs.items()}
            found = shoot_drive(
                values, [factor * x for factor, x in zip((1.02, 1, 1, 1), answer, strict=True)]
            )
            assert abs(found / answer[0] - 1) < 1e-4

    ours, theirs = best_times(lambda: rig.solve("basket-drive", sweep=GRID), shoot, rounds=3)

    rod = find_solver("rod-temperature")
    values = rod.resolve(BENCH_ROD)

    def history() -> np.ndarray:
        probes = {"time": TIMES[:, None], "position_fraction": np.array([0, 0.5, 1])}
        return rod.evaluate(values | probes).probe_temperature

    gap = np.abs(history() - rod_by_lines(values))[60:].max()  # at first, 100 nodes are too few
    modal, lines = best_times(history, lambda: rod_by_lines(values))
    return [
        Result(
            "solve_ivp shooting / rig, a point of a 20 × 20 basket-drive sweep",
            (theirs / len(sample)) / (ours / len(sweep.points)),
            at_least=3,
            detail=f"the sweep takes {ours:.1f} s; {len(solved)} of its points have a cycle",
        ),
        Result(
            "solve_ivp BDF / rig, rod-temperature at 3,600 times and 3 probes",
            lines / modal,
            at_least=1,
            detail=f"{modal * 1e3:.0f} ms; after a minute they agree to {gap:.4f} K",
        ),
    ]
