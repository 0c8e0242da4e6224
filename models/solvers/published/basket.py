"""Bair (1974): the release experiment, the drive and its clutch."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from models.chart import Floats
from models.solvers import find_solver
from models.solvers.published import Differs, Figure, derived, figures

_TRAPEZOID = "The print is a ten-panel trapezoid rule over a sharp peak; ours is the exact integral."
_NO_READINGS = "The eight readings are not printed, so ours is fitted to eight points of the two-mass curve."
_NOT_A_FIT = "The print is (T/2) Σt² / Σθ, which is not the least-squares value."
_GROOVES = "The printed sum over the grooves is 8 % high, and the viscosity and Reynolds number follow it."

# K, N; printed V, φ'max, Tmax, release time and angle; power and loss, each as printed and recomputed
DESIGNS = [
    (150, 14, 76.1, 13.75, 1047, "0.7230", "4.160", ("0.5551", "0.54330"), ("0.3212", "0.29966")),
    (150, 16, 98.5, 12.05, 1187, "0.7196", "4.150", ("0.4872", "0.47308"), ("0.2566", "0.23151")),
    (150, 18, 128.8, 10.73, 1381, "0.7162", "4.139", ("0.4363", "0.41824"), ("0.2086", "0.17830")),
    (125, 16, 118.3, 12.11, 1432, "0.6138", "4.211", ("0.4137", "0.39647"), ("0.1871", "0.15766")),
    (112, 16, 163.3, 12.14, 1982, "0.5272", "4.202", ("0.3791", "0.35666"), ("0.1505", "0.11283")),
]
_READ_AT = np.linspace(0.0, 0.7, 8)


def published() -> Iterator[Figure]:
    yield from _release()
    for spring, gear, constant, speed, torque, time, angle, power, loss in DESIGNS:
        when, given = f"K {spring}, N {gear}", {"spring_rate": f"{spring} in*lbf/rad", "gear_ratio": gear}
        # The thesis stops iterating within 0.005 s of the period, which leaves V good to 2 %.
        yield from figures("basket-drive", 0.02, when, given, clutch_constant=f"{constant} in*lbf*s")
        drive = partial(figures, "basket-drive", 0.003, when, given)
        yield from drive(release_angle=f"{angle} rad")
        yield from drive(motor_power=Differs(f"{power[0]} hp", power[1], _TRAPEZOID))
        yield from drive(clutch_loss=Differs(f"{loss[0]} hp", loss[1], _TRAPEZOID))
        built = given | {"clutch_constant": f"{constant} in*lbf*s", "release_angle": f"{angle} rad"}
        when += f", V {constant}"
        yield from figures("basket-cycle", "0.005 s", when, built, period="1.40 s")
        motion = {"max_clutch_speed": f"{speed} rad/s", "max_torque": f"{torque} in*lbf"}
        yield from figures(
            "basket-cycle", 0.003, when, built, arc="270 deg", release_time=f"{time} s", **motion
        )
    yield from figures(
        "viscous-clutch",
        0.01,
        groove_sum=Differs("1601 in^3", "1479.3", _GROOVES),
        face_sum="611 in^4",
        viscosity=Differs("3.71e-4 lbf*s/in^2", "3.895e-4", _GROOVES),
        reynolds=Differs("1.47", "1.40", _GROOVES),
    )
    water = {"heat_transfer_coefficient": "800 Btu/(h*ft^2*degF)", "surface_area": "2.29 ft^2"}
    yield from figures("clutch-warm-up", 0.005, "in water", water, final_rise="0.209 degF")
    yield from figures("clutch-warm-up", 0.005, "in air", final_rise="14.2 degF", time_constant="17.9 min")


def _release() -> Iterator[Figure]:
    solver = find_solver("basket-release")
    two_mass = solver.resolve({})
    half_torque = two_mass["torque"] / 2

    def angles(**changes: float | None) -> Floats:
        return np.asarray(solver.evaluate(two_mass | changes | {"time": _READ_AT}).angle)

    def one_mass(index: int) -> float:
        from scipy.optimize import least_squares

        def residuals(x: Floats) -> Floats:
            return angles(inertia=x[0], damping=x[1], contents_inertia=None) - angles()

        return float(least_squares(residuals, [two_mass["inertia"], two_mass["damping"]]).x[index])

    def by_least_squares() -> float:
        return float(half_torque * np.sum(_READ_AT**4) / (_READ_AT**2 @ angles()))

    def by_the_thesis() -> float:
        return float(half_torque * np.sum(_READ_AT**2) / np.sum(angles()))

    inertia, damping = (partial(derived, solver.name, 0.01, unit=unit) for unit in ("kg*m^2", "N*m*s/rad"))
    yield inertia(
        "one-mass inertia", Differs("4.509 in*lbf*s^2", "4.7269", _NO_READINGS), lambda: one_mass(0)
    )
    yield damping(
        "one-mass damping", Differs("31.949 in*lbf*s", "31.0122", _NO_READINGS), lambda: one_mass(1)
    )
    printed = "11.31 in*lbf*s^2"
    yield inertia(
        "undamped inertia, by least squares", Differs(printed, "12.493", _NOT_A_FIT), by_least_squares
    )
    yield inertia("undamped inertia, by the thesis's rule", printed, by_the_thesis)
