import math

import numpy as np
import pytest

from models.inputs import arguments
from models.solvers.drive_profile import Timing
from models.solvers.scissor_linkage import Bays, Crank, pose
from tests.models.solvers.helpers import derivative, scattered, seeds, si, solve

TURN = np.linspace(0, math.tau, 25)
TIMES = np.array([3.0, 11.0, 40.0, 77.0, 112.0])  # clear of the corners of the speed profile
ARRAY = "panel_half_length scissor_half_length extension_length stroke"


@seeds
@pytest.mark.parametrize("branch", [1, -1])
def test_the_skew_loop_closes_and_its_rates_and_moments_agree(seed, branch):
    varied = "offset_x offset_y offset_z skew_angle driver_length follower_length coupler_length"
    v = scattered("skew-four-bar", seed, varied, by=0.08) | {"branch": branch}
    found = solve("skew-four-bar", v, driver_angle=TURN)
    beta, alpha, c = found.follower_angle, v["skew_angle"], v["follower_length"]
    p = -v["driver_length"] * np.column_stack([0 * TURN, np.cos(TURN), np.sin(TURN)])
    arm = c * np.column_stack([-math.sin(alpha) * np.cos(beta), math.cos(alpha) * np.cos(beta), np.sin(beta)])
    rod = arm + np.array([v["offset_x"], v["offset_y"], v["offset_z"]]) - p
    assert np.linalg.norm(rod, axis=1) == pytest.approx(v["coupler_length"], rel=1e-12)

    pull = found.coupler_force[:, None] * rod / v["coupler_length"]
    assert np.cross(arm, -pull) @ [math.cos(alpha), math.sin(alpha), 0] == pytest.approx(v["follower_torque"])
    assert -np.cross(p, pull)[:, 0] == pytest.approx(found.driver_torque)

    def moved(t):
        w, e = v["driver_rate"], v["driver_acceleration"]
        return solve("skew-four-bar", v, driver_angle=TURN + w * t + e * t**2 / 2, driver_rate=w + e * t)

    assert derivative(lambda t: moved(t).follower_angle, 0, 1e-6) == pytest.approx(
        found.follower_rate, abs=1e-7
    )
    assert derivative(lambda t: moved(t).follower_rate, 0, 1e-6) == pytest.approx(
        found.follower_acceleration, abs=1e-6
    )


@seeds
def test_the_crank_rocker_is_the_plane_case_of_the_skew_linkage(seed):
    v = scattered("crank-rocker", seed, "crank_length coupler_length rocker_length ground_length", by=0.1)
    turn = np.linspace(0, math.tau, 20001)
    plane = solve("crank-rocker", v, crank_angle=turn)
    skew = solve(
        "skew-four-bar",
        **dict.fromkeys(["skew_angle", "offset_x", "offset_z", "driver_acceleration"], 0.0),
        offset_y=v["ground_length"],
        driver_length=v["crank_length"],
        coupler_length=v["coupler_length"],
        follower_length=v["rocker_length"],
        driver_angle=turn + math.pi,
        driver_rate=v["crank_speed"],
    )
    np.testing.assert_allclose(plane.rocker_angle, skew.follower_angle, atol=1e-10)
    np.testing.assert_allclose(plane.rocker_rate, skew.follower_rate, atol=1e-8)
    np.testing.assert_allclose(plane.rocker_acceleration, skew.follower_acceleration, atol=1e-6)
    assert (plane.hinge_angle.min(), plane.hinge_angle.max()) == pytest.approx(
        (0, plane.swing_angle), abs=1e-6
    )
    rising = np.mean(plane.rocker_rate > 0)
    assert plane.time_ratio == pytest.approx(rising / (1 - rising), rel=1e-3)


@seeds
def test_the_profile_integrates_to_its_stroke_and_times_its_fractions(seed):
    v = scattered("drive-profile", seed, "stroke duration acceleration_factor", by=0.6)
    time = np.linspace(0, 1.1 * v["duration"], 20001)
    assert np.trapezoid(solve("drive-profile", v, time=time).speed, time) == pytest.approx(v["stroke"])
    for fraction in (0, 0.01, 0.4, 0.7, 0.99, 1):
        when = solve("drive-profile", v, stroke_fraction=fraction).time_at_fraction
        assert solve("drive-profile", v, time=when).position == pytest.approx(fraction * v["stroke"])
    mean = v["stroke"] / v["duration"]
    assert solve("drive-profile", v, acceleration_factor=1).peak_speed == pytest.approx(2 * mean)
    assert solve("drive-profile", v, acceleration_factor=1e12).peak_speed == pytest.approx(mean)


@seeds
@pytest.mark.parametrize("name", ["scissor-deployment", "slider-deployment"])
def test_the_tip_moves_as_its_differences_say(name, seed):
    v = scattered(name, seed, ARRAY, by=0.01) | {"dogleg_angle": 0.004 * seed, "panel_count": seed + 1}

    def tip(time):
        found = solve(name, v, time=time)
        return found.tip_axial + 1j * found.tip_outboard

    found = solve(name, v, time=TIMES)
    assert abs(derivative(tip, TIMES, 1e-4)) == pytest.approx(found.tip_speed, rel=1e-7)
    curvature = (tip(TIMES + 0.01) - 2 * tip(TIMES) + tip(TIMES - 0.01)) / 0.01**2
    assert abs(curvature) == pytest.approx(found.tip_acceleration, rel=1e-4)


@seeds
def test_panels_and_scissors_both_reach_from_centre_to_centre(seed):
    v = scattered("scissor-deployment", seed, ARRAY, by=0.01) | {"time": TIMES}
    crank, bays, timing = (group(**arguments(group, v)) for group in (Crank, Bays, Timing))
    now = pose(crank, bays, timing)
    step = now.center(1).value - now.center(0).value
    for half, fold in (
        (bays.panel_half_length, now.panel_fold),
        (bays.scissor_half_length, now.scissor_fold),
    ):
        links = [np.exp(1j * (now.centerline.value + side * fold.value)) for side in (1, -1)]
        assert half * sum(links) == pytest.approx(step)
    assert abs(now.root_center.value - crank.pin(timing).value) == pytest.approx(crank.extension_length)


def test_a_slider_on_the_axis_has_no_dip():
    angles = solve("slider-deployment", time=np.linspace(0, 120, 50)).centerline_angle
    assert angles == pytest.approx(math.pi / 2)


@seeds
@pytest.mark.parametrize("gravity", [0.0, 0.002])
def test_drive_power_is_the_rate_of_kinetic_and_potential_energy(seed, gravity):
    v = scattered("scissor-reactions", seed, ARRAY, by=0.01)
    v |= {
        "gravity": gravity,
        "dogleg_angle": 0.004 * seed,
        "panel_mass": 20.0 + 30 * seed,
        "panel_count": seed + 1,
    }
    ls, l3, per_length = (
        v["scissor_half_length"],
        v["extension_length"],
        v["scissor_mass"] / 2 / v["scissor_half_length"],
    )

    def energy(time):
        centers = [
            solve("scissor-deployment", v, time=time, panel_count=n + 1) for n in range(v["panel_count"])
        ]
        root = centers[0]
        height = (v["panel_mass"] + v["scissor_mass"]) * sum(center.tip_axial for center in centers)
        height += per_length * (l3 - ls) * root.tip_axial + per_length * l3**2 / 2 * np.cos(
            root.extension_angle
        )
        height += per_length * ls**2 / 2 * np.cos(root.centerline_angle + root.scissor_fold_angle)
        height += v["crank_mass"] * v["crank_length"] / 2 * np.cos(root.crank_angle)
        return solve("scissor-reactions", v, time=time).kinetic_energy + gravity * height

    speed = solve("drive-profile", v, time=TIMES, stroke_fraction=0).speed
    power = solve("scissor-reactions", v, time=TIMES).drive_torque * speed
    assert derivative(energy, TIMES, 1e-4) == pytest.approx(power, rel=1e-6, abs=1e-9)


def test_a_slider_s_power_balances_and_half_the_time_takes_four_times_the_force():
    v = si("slider-reactions")
    found = solve("slider-reactions", time=TIMES)
    rate = derivative(lambda t: solve("slider-reactions", time=t).kinetic_energy, TIMES, 1e-4)
    assert rate == pytest.approx(
        found.drive_force * solve("drive-profile", stroke=v["stroke"], time=TIMES).speed
    )
    assert solve("slider-reactions", time=TIMES / 2, duration=60).hinge_force == pytest.approx(
        4 * found.hinge_force
    )


@seeds
def test_the_indicator_reads_the_angle_that_would_put_its_rod_there(seed):
    v = scattered("coning-indicator", seed, "hinge_radius horn_length spar_length horn_offset_angle", by=0.05)
    names = [f"blade_angle_{n}" for n in (1, 2, 3)]
    angles = np.random.default_rng(seed).uniform(0, math.pi / 2, (3, 20))
    found = solve("coning-indicator", v | dict(zip(names, angles, strict=True)))
    swapped = solve("coning-indicator", v | dict(zip(names, angles[::-1], strict=True)))
    level = solve("coning-indicator", v | dict.fromkeys(names, found.indicated_angle))
    assert level.rod_position == pytest.approx(found.rod_position)
    assert swapped.indicated_angle == pytest.approx(found.indicated_angle)
