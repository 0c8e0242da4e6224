"""Reed, Blanton and Wilms (1968): the scissor array, and the telescope's casing."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from models.solvers import find_solver, scissor_structure, wall
from models.solvers.published import Differs, Figure, Printed, answer, derived, figures

_MIRRORED = "A misprint: the printed time at f = 0.9 mirrors ours."
_RAMP = "A misprint: the printed speed over the printed ramp time gives ours."
_TRIANGLE = "A misprint: a triangle of speed must peak at 2 S / T."
_FOLD = "The printed panel fold, 1 deg, is a misprint: the report's own sum of folds needs 4 deg."
_SHEAR = "The print leaves out the mode's constant, 0.7341."
_SHAPE = "A misprint of 0.202, as the printed load at that centre shows."
_PI = "The report takes z for a viscous damping ratio, which is π times too much damping."
_DOCKING = "A misprint: the report's summary has 48 in."
_TORSION = "That equation has w² = 18 k / M, but the report's own result needs 1.5 π² for 18."
_LAG = "The report gives two lags and no threshold; ours is the lasting lag behind the mean, C / 6K."
_TOO_LOW = "The report's own conductance gives 11.7 degF for 4 W at the end."
_SYMMETRY = "A misprint: by symmetry it is π less the first angle."


def published() -> Iterator[Figure]:
    for part in (_deployment, _frame, _mode, _damping, _manoeuvres, _casing):
        yield from part()


def _deployment() -> Iterator[Figure]:
    name = "drive-profile"

    def slider(seconds: int, m: float, f: float | None = None, **printed: Printed) -> Iterator[Figure]:
        given = {
            "stroke": "89.316 in",
            "duration": seconds,
            "acceleration_factor": m,
            "stroke_fraction": f or 0,
        }
        return figures(name, 3e-4, f"slider, {seconds} s, m {m}" + f", f {f}" * bool(f), given, **printed)

    yield from slider(
        120, 1.3, ramp_acceleration="0.03225 in/s^2", ramp_time="31.18 s", peak_speed="1.00555 in/s"
    )
    yield from slider(120, 2, ramp_time="17.57 s", peak_speed="0.87200 in/s")
    for m, f, time in [(2, 0.1, 19.03), (2, 0.2, 29.27), (2, 0.9, 100.97), (3, 0.9, 103.6), (4, 0.9, 104.78)]:
        yield from slider(120, m, f, time_at_fraction=f"{time} s")
    yield from slider(120, 3, 0.1, time_at_fraction=Differs("16.04 s", "16.40", _MIRRORED))
    yield from slider(120, 4, 0.1, time_at_fraction=Differs("13.11 s", "15.22", _MIRRORED))
    ramp = Differs("0.36676 in/s^2", "0.39696", _RAMP)
    yield from slider(60, 4, ramp_acceleration=ramp, ramp_time="4.02 s", peak_speed="1.59548 in/s")
    crank = {"ramp_acceleration": "0.00094 rad/s^2", "ramp_time": "17.660 s", "peak_speed": "0.01656 rad/s"}
    yield from figures(name, 0.006, "crank, 120 s, m 2", **crank)
    triangle = partial(figures, name, 0.006, "crank, 60 s, m 1", {"duration": 60, "acceleration_factor": 1})
    yield from triangle(peak_speed=Differs("0.0584 rad/s", "0.056557", _TRIANGLE))
    deployed = partial(figures, "scissor-deployment")
    when, end = "deployed (by design)", {"time": 120}
    yield from deployed(0.005, when, end, bay_pitch="104.5 in", tip_outboard="574.6 in")
    yield from deployed("0.5 deg", when, end, panel_angle="84.5 deg", scissor_fold_angle="26 deg")


def _frame() -> Iterator[Figure]:
    name = "scissor-stiffness"
    v = find_solver(name).resolve({})
    folds = v["panel_fold_angle"] + v["scissor_fold_angle"]

    def root_link(link: str) -> float:
        lever = v[f"{link}_fold_angle"] - v["pin_offset_ratio"] / 2
        bending = v["bay_count"] * v["bay_pitch"] ** 3 * lever
        return float(bending / (6 * v["youngs_modulus"] * v["second_moment"] * folds))

    figure = partial(derived, name, 0.01)
    yield figure("sum of the folds", "0.523 rad", lambda: folds, "rad")
    yield figure(
        "panel fold", Differs("1.0 deg", "4.0", _FOLD), lambda: 0.523 - v["scissor_fold_angle"], "rad"
    )
    for link, printed in [("panel", "0.0365 in/lbf"), ("scissor", "0.268 in/lbf")]:
        yield derived(name, 0.02, f"bending of the root {link}", printed, partial(root_link, link), "m/N")
    yield figure("tip compliance", "3.50 in/lbf", lambda: 1 / answer(name).small_angle_stiffness, "m/N")
    yield from figures(name, 0.06, small_angle_stiffness="0.3 lbf/in")

    def frequency() -> float:
        rounded = find_solver("array-torsion").inputs["frame_stiffness"].default_value
        return math.sqrt(v["frame_count"] * rounded / answer(name).equivalent_mass)

    yield derived(name, 0.005, "frequency with k 0.3 lbf/in", "1.26 rad/s", frequency, "rad/s")
    root = scissor_structure.CANTILEVER_ROOT
    constant = (math.cos(root) + math.cosh(root)) / (math.sin(root) + math.sinh(root))
    yield figure("root moment, one mass over cantilever", "0.85", lambda: 3 / root**2)
    shear = Differs("0.45", "0.6199", _SHEAR)
    yield figure("root shear, one mass over cantilever", shear, lambda: 3 / (constant * root**3))


def _mode() -> Iterator[Figure]:
    name = "scissor-mode"
    yield from figures(name, 0.002, angular_frequency="1.037 rad/s", natural_frequency="0.165 Hz")
    yield from figures(name, 0.003, vibration_energy="0.04033 in*lbf")

    def shape(index: int) -> float:
        return float(answer(name).mode_shape[index])

    def deflection(index: int) -> float:
        loads = (
            find_solver("joint-friction").inputs["joint_force"].read("0.090, 0.240, 0.459, 0.718, 0.5 lbf")
        )
        compliance = find_solver(name).inputs["bay_compliance"].default_value
        return float(scissor_structure.flexibility_of(compliance, 5)[index] @ np.array(loads))

    shapes: list[Printed] = ["0.0627", Differs("0.292", "0.2077", _SHAPE), "0.413", "0.693"]
    for index, printed in enumerate(shapes):
        yield derived(name, 0.03, f"mode_shape, centre {index + 1}", printed, partial(shape, index))
    for index, inches in enumerate(["0.1295", "0.430", "0.875", "1.446", "2.054"]):
        label = f"deflection under the printed loads, centre {index + 1}"
        yield derived(name, 0.006, label, f"{inches} in", partial(deflection, index), "m")


def _damping() -> Iterator[Figure]:
    yield from figures(
        "joint-friction",
        0.015,
        energy_loss_per_cycle="8.128e-4 in*lbf",
        loss_ratio="0.0202",
        friction_factor="0.00505",
        cycles_to_fraction=Differs("70", "230.69", _PI),
        time_to_fraction=Differs("7 min", "23.297", _PI),
    )


def _manoeuvres() -> Iterator[Figure]:
    name = "array-transient"
    yield from figures(name, 0.02, "docking", peak_deflection="48 in")
    yield from figures(name, 0.02, "docking, eq. 55", peak_deflection=Differs("60.8 in", "48.638", _DOCKING))
    turning = partial(figures, name, 0.01)
    for key, size, peak in [
        ("angular_acceleration", "1 deg/s^2", 13.1),
        ("angular_velocity_step", "7.5 deg/s", 62.5),
    ]:
        yield from turning(size, {"base_acceleration": 0, key: size}, peak_deflection=f"{peak} in")
    name = "array-torsion"
    yield from figures(
        name, 0.01, angular_frequency="1.69 rad/s", peak_twist="0.078 rad", edge_deflection="3.9 in"
    )
    yield from figures(name, 0.01, "eq. 67", angular_frequency=Differs("1.864 rad/s", "1.69053", _TORSION))


def _casing() -> Iterator[Figure]:
    name = "rod-temperature"
    orbit = {"emissivity": 0, "end_power": "1.4 W", "time": "92 min"}
    yield from figures(name, 0.05, "one orbit at 1.4 W (by design)", orbit, mean_rise="0.333 degF")
    lag = partial(derived, name, 0.05, compute=lambda: answer("rod-temperature").diffusion_time / 6, unit="s")
    yield lag("lag from end to end, summary", Differs("75 min", "187.74", _LAG))
    yield lag("lag from end to end, text", Differs("1.75 h", "3.129", _LAG))
    name = "rod-gradient"
    yield from figures(name, 0.005, "by design", conductance="1.17 Btu/(h*degF)")
    spread = {"end_power": 0, "distributed_power": "4 W"}
    yield from figures(name, 0.05, "4 W spread evenly", spread, end_difference="6 degF")
    yield from figures(name, 0.05, "4 W at the end", end_difference=Differs("10 degF", "11.64", _TOO_LOW))
    corners: list[tuple[Printed, int, int]] = [
        ("0.423 rad", -1, 1),
        ("1.145 rad", 3, -1),
        ("1.995 rad", 1, 1),
        (Differs("2.175 rad", "2.71756", _SYMMETRY), 5, -1),
    ]
    for number, (printed, eighths, side) in enumerate(corners, 1):
        angle = partial(math.fsum, [eighths * math.pi / 4, side * wall.CORNER_HORIZON])
        yield derived(
            "wall-gradient", 0.003, f"angle {number} at which a corner rises or sets", printed, angle, "rad"
        )
