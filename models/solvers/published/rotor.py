"""Rayfield (1969): the hinge's fatigue test, and the bearings, blades and indicator of the rotor hub."""

import math
from collections.abc import Iterator
from functools import partial

from models import units
from models.solvers.published import Differs, Figure, Printed, answer, derived, figures

_AREA = "This fits a web of 0.067 in^2, but the one stress that is stated outright gives 0.06135 in^2."
_SITTING = "Two sittings of 315 min at 250 rpm are printed as 77,750 cycles each, not 78,750."
_NO_FACTOR = "A misprint: the figure is W / (π (b - a)²), without Kg and the logarithm."
_GAP = "The table does not state its gap; its flows imply about 0.003 in, and ours is 0.001 in."
_SLOT = "The printed slot formula leaves out sin θ and takes po + pa for pd + pa; the flow balance agrees."
_LIGHT = "The printed angle is that of the lightest blade."
_NINE = "The printed radius is that for 9 deg, not 8, and even that would give a moment of 5.26."


def published() -> Iterator[Figure]:
    yield from _hinge_test()
    yield from _bearings()
    yield from _blades()


def _break_count(strength: str, stages: list[tuple[str, int]], last_load: str) -> int:
    """The cycle on which a specimen breaks, if its last load is held until it does."""
    so_far: dict[str, float] = {}
    for load, cycles in [*stages, (last_load, 0)]:
        stage = answer("hinge-life", strength=strength, load=load, cycles=cycles, **so_far)
        so_far = {"prior_damage": float(stage.damage), "prior_cycles": float(stage.total_cycles)}
    return math.ceil(float(stage.total_cycles + stage.remaining_cycles))


def _hinge_test() -> Iterator[Figure]:
    yield from figures(
        "hinge-stress", 0.001, "10 lbf (sets the area)", {"load": "10 lbf"}, tensile_stress="163 psi"
    )
    yield from figures("hinge-stress", 0.001, service_stress="1096 psi")
    average = {"service_force": "210 lbf"}
    yield from figures("hinge-stress", 0.001, "on average", average, service_stress="175 psi")
    yield from figures("hinge-stress", 0.01, "on average", average, stress_ratio=Differs("5", "5.59", _AREA))
    yield from figures("hinge-stress", 0.01, equivalent_load=Differs("73 lbf", "67.2", _AREA))
    breaks = partial(derived, "hinge-life", "1")
    first = partial(_break_count, "57.7290123 lbf", last_load="70 lbf")
    by_cycles = partial(first, [("10 lbf", 558_750), ("30 lbf", 200_500)])
    by_minutes = partial(first, [("10 lbf", 2235 * 250), ("30 lbf", 810 * 250)])
    second = partial(_break_count, "59.9152030 lbf", [], "60 lbf")
    yield breaks("break of specimen 1 (sets its strength)", "973000", by_cycles)
    yield breaks(
        "break of specimen 1, from the minutes logged", Differs("973000", "974998", _SITTING), by_minutes
    )
    yield breaks("break of specimen 2 (sets its strength)", "988750", second)
    yield from figures("crank-rocker", 1e-5, "by design", swing_angle="45 deg")


def _bearings() -> Iterator[Figure]:
    gas = "gas-bearing"
    supplies: dict[int, Printed] = {
        3: Differs("47.7 psi", "76.02", _NO_FACTOR),
        5: "27.9 psi",
        9: "9.5 psi",
        12: "5.7 psi",
    }
    for radius, printed in supplies.items():
        yield from figures(
            gas, 0.005, f"b {radius} in", {"outer_radius": f"{radius} in"}, supply_gauge_pressure=printed
        )
    yield from figures(gas, 0.04, mass_flow="2.26e-5 lb/s", gas_mass="0.0113 lb")
    yield from figures(gas, 0.01, slot_factor="1.25")
    yield from figures(
        gas,
        0.005,
        jet_diameter="4.34e-3 in",
        jet_diameter_slot=Differs("4.34e-3 in", "5.57e-3", _SLOT),
        friction_torque="0.902 in*lbf",
    )
    for load, pressure, flow, ours, hours in [
        (50, "0.691 psi", "6.71e-6 lb/s", "2.38e-7", "41.4 h/lb"),
        (37, "0.549 psi", "4.23e-6 lb/s", "1.46e-7", "65.7 h/lb"),
    ]:
        given = {"axial_load": f"{load} lbf"}
        yield from figures(
            gas, 0.002, f"{load} lbf", given, discharge_pressure=pressure, mass_flow=Differs(flow, ours, _GAP)
        )
        life = partial(lambda text: 1 / units.parse(text, "kg/s"), flow)
        yield derived(gas, 0.002, f"gas life at the printed flow, {load} lbf", hours, life, "s/kg")
    yield from figures("squeeze-film", 0.07, "given as roughly 1/3", load_coefficient="0.333")
    yield from figures(
        "squeeze-film",
        0.015,
        load_capacity="12.74 lbf",
        required_ambient_pressure="0.569 psi",
        required_area="986 in^2",
        required_outer_radius="17.7 in",
    )


def _blades() -> Iterator[Figure]:
    rows: list[tuple[int, int, float, int, Printed]] = [
        (100, 50, 3.67, 125, "8 deg"),
        (100, 50, 3.86, 132, Differs("8 deg", "7.22", _LIGHT)),
        (100, 50, 6.14, 210, Differs("8 deg", "4.55", _LIGHT)),
        (250, 600, 3.67, 784, "14 deg"),
        (250, 600, 3.86, 826, "14 deg"),
        (250, 600, 6.14, 1315, Differs("14 deg", "8.69", _LIGHT)),
    ]
    for speed, thrust, mass, pull, coning in rows:
        when = f"{mass} lb at {speed} rpm"
        given = {"blade_mass": f"{mass} lb", "rotor_speed": f"{speed} rpm", "total_thrust": f"{thrust} lbf"}
        yield from figures("blade-loads", 0.007, when, given, centrifugal_force=f"{pull} lbf")
        yield from figures("blade-loads", "0.5 deg", when, given, coning_angle=coning)
    peak = {"bend_radius": "1.64 in", "hinge_moment": "65.3 in*lbf", "allowable_moment": "78.1 in*lbf"}
    yield from figures("hinge-moment", 0.01, "peak", **peak)
    yield from figures(
        "hinge-moment",
        0.01,
        "average",
        {"centrifugal_force": "210 lbf", "coning_angle": "8 deg"},
        bend_radius=Differs("2.55 in", "2.86479", _NINE),
        hinge_moment=Differs("5.10 in*lbf", "5.9123", _NINE),
        allowable_moment="96.5 in*lbf",
    )
    yield from figures("coning-indicator", 0.001, "by design", full_travel="4.30 in")
    yield from figures("coning-indicator", 0.05, max_separation="2.6 in", slide_length="3.46 in")
