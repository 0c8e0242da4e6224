import math

import numpy as np
import pytest
from scipy.integrate import odeint, solve_bvp
from scipy.special import erfc

from models.solvers.rod import STEFAN_BOLTZMANN as SIGMA
from models.solvers.wall import front_view_factor
from tests.models.solvers.helpers import scattered, seeds, si, solve

VARIED = "length section_area conductivity density radiator_area end_power"
PROBES = np.array([0, 0.1, 0.5, 1])


def constants(v):
    """Conductance and heat capacity."""
    volume = v["section_area"] * v["length"]
    return v["conductivity"] * volume / v["length"] ** 2, v["density"] * v["specific_heat"] * volume


def method_of_lines(v, time, n=400):
    conductance, capacity = constants(v)
    weights, ambient = np.append(np.append(0.5, np.ones(n - 1)), 0.5) / n, v["environment_temperature"]

    def warming(temperature, _):
        radiated = v["emissivity"] * SIGMA * v["radiator_area"] * (temperature[0] ** 4 - ambient**4)
        flow = np.diff(conductance * n * np.diff(temperature), prepend=radiated, append=v["end_power"])
        return (
            flow / weights + v["distributed_power"] - v["side_conductance"] * (temperature - ambient)
        ) / capacity

    start = np.full(n + 1, v["initial_temperature"])
    return odeint(warming, start, [0, *time], ml=1, mu=1, rtol=1e-10, mxstep=10_000)[
        1:, (PROBES * n).astype(int)
    ]


@seeds
def test_the_history_matches_the_method_of_lines(seed):
    v = scattered("rod-temperature", seed, VARIED, by=0.8, given="distributed_power=3 W")
    v |= {"side_conductance": 0.2 * (seed % 3), "environment_temperature": [266.5, 0.0][seed % 2]}
    time = np.array([0.01, 0.1, 1, 10]) * solve("rod-temperature", v).diffusion_time
    found = solve("rod-temperature", v, time=time[:, None], position_fraction=PROBES)
    assert found.probe_temperature == pytest.approx(method_of_lines(v, time), abs=0.002)


def test_a_red_hot_rod_cools_as_the_method_of_lines_says():
    v = si("rod-temperature", "initial_temperature=1000 K; environment_temperature=0 K; end_power=0 W")
    time = np.array([3e3, 3e4, 3e5])
    fine, finer = (method_of_lines(v, time, n) for n in (400, 800))
    found = solve("rod-temperature", v, time=time[:, None], position_fraction=PROBES)
    assert found.probe_temperature == pytest.approx((4 * finer - fine) / 3, abs=0.002)


@pytest.mark.parametrize("fourier", [1e-12, 1e-6, 0.0019, 0.0021, 0.3, 2])
def test_without_losses_it_is_the_sum_of_images_at_any_time(fourier):
    v = si("rod-temperature", "emissivity=0; end_power=4000 W; initial_temperature=1 K")
    conductance, capacity = constants(v)
    x = 1 - np.minimum(np.array([0, 0.5, 2, 1e9]) * math.sqrt(fourier), 1)
    z = np.abs(1 - x + 2 * np.arange(-20, 21)[:, None])
    images = 2 * math.sqrt(fourier / math.pi) * np.exp(-(z**2) / (4 * fourier)) - z * erfc(
        z / 2 / math.sqrt(fourier)
    )
    rise = 4000 / conductance * images.sum(axis=0)
    found = solve("rod-temperature", v, time=fourier * capacity / conductance, position_fraction=x)
    assert found.probe_temperature - 1 == pytest.approx(rise, abs=1e-7 * rise[0])
    assert found.mean_rise == pytest.approx(4000 / conductance * fourier, rel=1e-6)


@seeds
def test_stored_heat_is_what_came_in_less_what_left(seed):
    v = scattered(
        "rod-temperature", seed, VARIED, by=0.8, given="distributed_power=3 W; side_conductance=0.1 W/K"
    )
    time = 10.0 ** (seed + 1) * np.linspace(0, 1, 4001) ** 2
    found = solve("rod-temperature", v, time=time)
    lost = found.radiated_power + 0.1 * (found.mean_temperature - v["environment_temperature"])
    gained = np.trapezoid(v["end_power"] + 3 - lost, time)
    assert constants(v)[1] * found.mean_rise[-1] == pytest.approx(gained, abs=1e-5 * np.trapezoid(lost, time))


@seeds
def test_long_times_give_the_steady_gradient_or_a_fin(seed):
    v = scattered("rod-temperature", seed, VARIED, by=0.8, given="distributed_power=3 W") | {"time": 1e9}
    late, steady = solve("rod-temperature", v), solve("rod-gradient", v, target_temperature=300.0)
    for output in ("radiating_end_temperature", "heated_end_temperature", "mean_temperature"):
        assert getattr(late, output) == pytest.approx(getattr(steady, output), abs=1e-7)
    held = solve("rod-gradient", v, target_temperature=300.0, radiator_area=steady.required_radiator_area)
    assert held.radiating_end_temperature == pytest.approx(300)
    ends = {
        f"{end}_end_temperature": getattr(steady, f"{end}_end_temperature") for end in ("radiating", "heated")
    }
    three_point = solve("rod-expansion", **ends, middle_temperature=float(late.probe_temperature))
    assert three_point.mean_temperature == pytest.approx(steady.mean_temperature, abs=1e-7)

    fin = solve("rod-temperature", v, emissivity=0.0, distributed_power=0.0, side_conductance=2.0)
    b = math.sqrt(2 / steady.conductance)
    assert fin.heated_end_temperature - 266.5 == pytest.approx(
        v["end_power"] / (steady.conductance * b * math.tanh(b))
    )


def test_the_history_is_smooth_enough_to_difference():
    def slope(step):
        up, down = (
            solve("rod-temperature", conductivity=167 + s, time=np.linspace(0, 4e4, 50))
            for s in (step, -step)
        )
        return (up.heated_end_temperature - down.heated_end_temperature) / (2 * step)

    assert slope(1e-5) == pytest.approx(slope(1e-2), abs=2e-7)


@pytest.mark.parametrize("square", [False, True])
def test_view_factors_match_ray_casting(square):
    sines = (np.arange(20_000) + 0.5) / 10_000 - 1  # rays of equal weight
    for x in (0.0, 0.1, 0.3, 0.5, 0.6, 0.9):
        normal = math.pi * (round(2 * x) / 2 if square else x)
        along = 2 * (x - round(2 * x) / 2) if square else 0
        point, rays = np.exp(1j * normal) * (0.5 + 1j * along), np.exp(1j * (normal + np.arcsin(sines)))
        hits = (rays.real > 0) & (np.abs(point.imag + (1 - point.real) * rays.imag / rays.real) <= 1)
        assert front_view_factor(np.array(x), square) == pytest.approx(hits.mean(), abs=1e-4)


@seeds
def test_the_wall_matches_collocation_and_radiates_what_it_receives(seed):
    v = scattered(
        "wall-gradient", seed, "conductivity wall_thickness front_temperature back_temperature", by=0.8
    )
    found = solve("wall-gradient", v)
    front, side, back = (
        (v[f"{w}_temperature"] / found.equilibrium_temperature) ** 4 for w in ("front", "side", "back")
    )

    def curvature(x, y):
        received = (
            side
            + (front - side) * front_view_factor(x, False)
            + (back - side) * front_view_factor(1 - x, False)
        )
        return [y[1], found.conduction_parameter * (y[0] ** 4 - received)]

    mesh = np.linspace(0, 1, 101)
    other = solve_bvp(curvature, lambda a, b: [a[1], b[1]], mesh, [1 + 0 * mesh, 0 * mesh], tol=1e-6).y[0]
    assert found.wall_difference == pytest.approx(
        found.equilibrium_temperature * (other[0] - other[-1]), rel=1e-5
    )
    profile = found.curves[0]().series[0].y
    assert np.mean(profile**4) == pytest.approx(found.equilibrium_temperature**4, rel=1e-5)


@pytest.mark.parametrize(("square", "factor"), [(0, 0.08231), (1, 0.08451)])
def test_the_limits_of_a_wall_that_conducts_well_or_is_evenly_lit(square, factor):
    found = solve("wall-gradient", square_section=square, conductivity=1e7)
    limit = factor * found.conduction_parameter * (320**4 - 260**4) / found.equilibrium_temperature**3
    assert found.wall_difference == pytest.approx(limit, rel=1e-4)
    even = solve("wall-gradient", square_section=square, front_temperature=290.0, back_temperature=290.0)
    assert even.wall_difference == pytest.approx(0, abs=1e-10)
