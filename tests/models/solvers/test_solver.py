import json
import subprocess
import sys

import numpy as np
import pytest

from models.errors import InputError
from models.solvers import all_solvers, find_solver
from tests.models.solvers.helpers import si, words

every_solver = pytest.mark.parametrize("solver", all_solvers().values(), ids=list(all_solvers()))
TWO_MASS = "inertia=2.197 in*lbf*s^2; damping=55.234 in*lbf*s; contents_inertia=30.318 in*lbf*s^2"


@every_solver
def test_the_stored_inputs_give_the_same_answer_and_every_curve_draws(solver):
    solution = solver()
    stored = json.loads(json.dumps(solution.to_json(), allow_nan=False))
    assert solver(stored["inputs"]).to_json() == stored
    for chart in solution.charts:
        assert all(len(series.x) > 2 and np.isfinite(series.y).all() for series in chart.series)


@every_solver
def test_extreme_input_gets_finite_numbers_or_a_reason(solver):
    defaults = solver.resolve({})
    for name, declared in solver.inputs.items():
        for value in (0.0, -1.0, 1e-300, 1e-9, 1e9, 1e300) if declared.kind in (float, tuple) else (0, 1, 2):
            try:
                stored = solver(defaults | {name: value}).to_json()
            except InputError as refusal:
                assert 20 < len(str(refusal)) < 320, (name, value)
            else:
                assert all(np.isfinite(result["value"]).all() for result in stored["results"].values())


ARRAY_INPUTS = [
    (s.name, name) for s in all_solvers().values() for name, i in s.inputs.items() if i.takes_arrays
]


@pytest.mark.parametrize(("name", "varied"), ARRAY_INPUTS)
def test_an_array_gives_what_its_points_give(name, varied):
    solver, values = find_solver(name), si(name)
    points = values[varied] * np.array([0.0, 0.4, 1.0, 1.7])
    together = solver.evaluate(values | {varied: points})
    for index, point in enumerate(points):
        for output, alone in solver(values | {varied: point}).results.items():
            column = np.broadcast_to(getattr(together, output), points.shape)
            assert column[index] == pytest.approx(alone.value, rel=1e-6, abs=1e-5 * np.abs(column).max())


def test_the_lean_call_keeps_the_limits():
    solver = find_solver("rod-temperature")
    for change in ({"conductivity": -1.0}, {"time": np.array([1.0, -1.0])}, {"time": np.array([np.nan])}):
        with pytest.raises(InputError, match=next(iter(change))):
            solver.evaluate(si("rod-temperature") | change)


def test_points_that_are_refused_are_gaps():
    angles = np.radians([116.10, 116.11, 261.07, 261.08])
    table = find_solver("skew-four-bar").over(
        si("skew-four-bar", "coupler_length=6.5 in"), "driver_angle", angles
    )
    assert np.isnan(table["follower_angle"]).tolist() == [False, True, True, False]


def test_a_stroke_is_an_angle_or_a_length():
    solver = find_solver("drive-profile")
    assert solver({"stroke": "90 deg"}).results["speed"].unit == "rad/s"
    sliding = solver({"stroke": "2 m"})
    assert sliding.results["acceleration"].unit == "m/s^2"
    assert solver(sliding.to_json()["inputs"]).results["position"].unit == "m"
    with pytest.raises(InputError, match="cannot be converted"):
        solver({"stroke": "2 kg"})


def test_listing_loads_neither_scipy_nor_pint():
    script = (
        "import sys; from models.solvers import all_solvers;"
        "print(len([s.summary for s in all_solvers().values()]), {'scipy', 'pint'} & set(sys.modules))"
    )
    listed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert listed.stdout.split() == [str(len(all_solvers())), "set()"]


@pytest.mark.parametrize(
    ("name", "given", "cause"),
    [
        ("basket-drive", "period=0.5", "too soft.*0.854 s"),
        ("basket-drive", TWO_MASS, "too soft.*max_clutch_constant"),
        ("basket-drive", "period=5", "too long"),
        ("basket-drive", "gear_ratio=40", "clutch locked"),
        ("basket-drive", "damping=200 in*lbf*s", "overdamped"),
        ("basket-drive", "max_clutch_constant=20 in*lbf*s", "under the cap"),
        ("basket-cycle", "release_angle=20 rad", "stalls the basket at 390.45"),
        ("basket-cycle", "damping=60 in*lbf*s", "overdamped"),
        ("viscous-clutch", "engagement=0.21 in", "bottom out"),
        ("viscous-clutch", "viscosity=1 Pa*s; clutch_constant=1 N*m*s", "not both"),
        ("hinge-life", "load=307 lbf", "yields"),
        ("hinge-life", "prior_damage=1", "below 1"),
        ("skew-four-bar", "coupler_length=6.5 in; driver_angle=180 deg", "cannot close.*too long"),
        ("skew-four-bar", "coupler_length=0.5 in", "too short"),
        ("skew-four-bar", "branch=0", "one of 1, -1"),
        ("crank-rocker", "crank_length=2.9 in", "cannot turn fully"),
        ("drive-profile", "acceleration_factor=0.9", "at least 1"),
        ("scissor-deployment", "extension_length=1 in", "cannot be assembled"),
        ("scissor-deployment", "dogleg_angle=60 deg", "fold through"),
        ("scissor-deployment", "panel_count=2.5", "whole number"),
        (
            "slider-deployment",
            "track_axial=3 m; extension_length=1 m; panel_half_length=2 m; time=0",
            "dead point",
        ),
        ("scissor-mode", "bay_count=4", "5 values for 4 bays"),
        ("joint-friction", "joint_force=1, 2 lbf", "12, 2 and 12"),
        ("joint-friction", "joint_force=0 lbf", "nothing damps"),
        ("joint-friction", "friction_coefficient=30", "stick"),
        ("rod-temperature", "end_power=-2000 W", "0 K"),
        ("rod-temperature", "distributed_power=-2000 W", "0 K"),
        ("rod-gradient", "emissivity=0", "no steady state"),
        ("rod-gradient", "target_temperature=260 K", "Raise target"),
        ("rod-expansion", "expansion_coefficient=0 /K", "does not expand"),
        ("wall-gradient", "wall_thickness=0.125 m", "fill the tube"),
        ("wall-gradient", "front_temperature=0 K; side_temperature=0 K; back_temperature=0 K", "all round"),
        ("mirror-contact", "contact_width=0.56 in", "wider than the stem"),
        ("mirror-clamp", "socket_angle=90 deg", "no roof"),
        ("mirror-flexure", "axial_load=1776 lbf", "buckle"),
        ("gas-bearing", "outer_radius=1 in", "no face"),
        ("squeeze-film", "outer_radius=0.5 in", "no face"),
        ("hinge-moment", "centrifugal_force=6001 lbf", "yields"),
        ("coning-indicator", "spar_length=10 in", "do not reach"),
        ("coning-indicator", "horn_offset_angle=80 deg", "does not rise"),
        ("coning-indicator", "blade_angle_2=91 deg", "at most 90 deg"),
    ],
)
def test_refusals_give_the_cause(name, given, cause):
    with pytest.raises(InputError, match=cause):
        find_solver(name)(words(given))


@pytest.mark.parametrize(
    ("name", "given", "cause"),
    [
        ("basket-release", "weight=1 lbf", "falling weight"),
        ("basket-drive", "gear_ratio=6", "breakdown speed"),
        ("basket-drive", "gear_ratio=6", "cannot start"),
        ("viscous-clutch", "viscosity=0.001 Pa*s", "2300"),
        ("viscous-clutch", "grooves=40", "overlap"),
        ("clutch-warm-up", "clutch_loss=4000 Btu/h", "has stopped"),
        ("hinge-stress", "load=310 lbf", "yields"),
        ("hinge-life", "load=9 lbf", "extrapolation"),
        ("hinge-life", "swing_angle=30 deg", "extrapolation"),
        ("skew-four-bar", "coupler_length=6.5 in; driver_angle=115 deg", "lock-up"),
        ("crank-rocker", "crank_length=2.2 in", "40 deg"),
        ("slider-deployment", "stroke=106 in", "jams"),
        ("array-transient", "base_acceleration=0.2 g", "tenth of the span"),
        ("rod-temperature", "side_conductance=120 W/K", "0.3"),
        ("rod-expansion", "middle_temperature=1000 K", "1 %"),
        ("wall-gradient", "wall_thickness=0.03 m", "not thin"),
        ("mirror-socket", "friction_coefficient=1.4", "never slips"),
        ("mirror-contact", "angle_error=1.1 deg", "over 1 deg"),
        ("mirror-clamp", "edge_thickness=0.3 in", "overhang"),
        ("mirror-clamp", "stem_diameter=0.3 in", "however short"),
        ("mirror-flexure", "extra_lateral_load=127 lbf", "microyield"),
        ("mirror-flexure", "deflection=-0.2 in", "L / 10"),
        ("mirror-flexure", "blade_thickness=0.2 in", "10 thicknesses"),
        ("gas-bearing", "pressure_factor=0.4", "choked"),
        ("blade-loads", "rotor_speed=100 rpm", "20 deg"),
        ("hinge-moment", "flex_length_ratio=3", "design limit"),
        (
            "coning-indicator",
            "blade_angle_1=0 deg; blade_angle_2=0 deg; blade_angle_3=90 deg",
            "end of its slot",
        ),
    ],
)
def test_flags_give_the_cause_and_the_defaults_raise_none(name, given, cause):
    assert cause in " ".join(find_solver(name)(words(given)).warnings)
    assert find_solver(name)().warnings == []
