import math

import numpy as np
import pytest
from scipy.integrate import quad, solve_bvp, solve_ivp

from tests.models.solvers.helpers import scattered, seeds, solve

TIGHT = {"method": "DOP853", "rtol": 1e-11, "atol": 1e-13}


@seeds
def test_hinge_damage_adds_in_any_order_and_follows_its_exponent(seed):
    v = scattered("hinge-life", seed, "strength basquin_exponent creep_coefficient", by=0.1)

    def after(*stages):
        prior = {}
        for load, cycles in stages:
            found = solve("hinge-life", v, load=load, cycles=cycles, **prior)
            prior = {"prior_damage": found.damage, "prior_cycles": found.total_cycles}
        return found

    whole, split = after((250.0, 3e5)), after((250.0, 1e5), (250.0, 2e5))
    assert (split.damage, split.sag) == pytest.approx((whole.damage, whole.sag))
    assert after((200.0, 1e5), (280.0, 5e4)).damage == pytest.approx(after((280.0, 5e4), (200.0, 1e5)).damage)
    assert whole.cycles_to_failure / after((500.0, 0)).cycles_to_failure == pytest.approx(
        2 ** v["basquin_exponent"]
    )
    stress = scattered("hinge-stress", seed, "section_area service_force service_width")
    equivalent = solve("hinge-stress", stress).equivalent_load
    assert solve("hinge-stress", stress, load=equivalent).stress_ratio == pytest.approx(1)


def beam_model_stiffness(v):
    """Beam elements between the pins. A joint's two displacements are shared; each link turns on its own."""
    n, d, e = v["bay_count"], v["bay_pitch"], v["youngs_modulus"]
    numbers, stiffness = {}, np.zeros((14 * n + 14, 14 * n + 14))
    for link, (fold, side) in enumerate([(v["panel_fold_angle"], 1), (v["scissor_fold_angle"], -1)]):
        length = d / 2 / math.cos(fold)
        axial, bending = e * v["section_area"] / length, e * v["second_moment"] / length
        for half in range(2 * n + 1):  # from the root, through the centres, to the tip
            bay = half // 2
            sin, cos = side * (-1) ** bay * math.sin(fold), math.cos(fold)
            keys = []
            for station in (half, half + 1):
                joint = (station, "centre" if station % 2 else link)
                keys += [(joint, "x"), (joint, "y"), (link, bay, station)]
            stretch = np.array([-cos, -sin, 0, cos, sin, 0])
            turns = np.eye(6)[[2, 5]] - np.array([sin, -cos, 0, -sin, cos, 0]) / length
            index = [numbers.setdefault(key, len(numbers)) for key in keys]
            stiffness[np.ix_(index, index)] += (
                axial * np.outer(stretch, stretch) + bending * turns.T @ [[4, 2], [2, 4]] @ turns
            )
    free = [number for key, number in numbers.items() if key[0] not in ((0, 0), (0, 1))]
    tip = free.index(numbers[(2 * n + 1, "centre"), "y"])
    return 1 / np.linalg.inv(stiffness[np.ix_(free, free)])[tip, tip]


@seeds
def test_frame_stiffness_matches_beam_elements(seed):
    v = scattered(
        "scissor-stiffness", seed, "bay_pitch panel_fold_angle scissor_fold_angle section_area", by=0.8
    )
    v["bay_count"] = seed + 1
    assert solve("scissor-stiffness", v).frame_stiffness == pytest.approx(beam_model_stiffness(v), rel=1e-7)


@seeds
def test_the_mode_is_the_deflection_under_its_own_inertia(seed):
    compliance = tuple(np.random.default_rng(seed).uniform(1e-4, 5e-4, seed + 2))
    found = solve("scissor-mode", bay_count=seed + 2, bay_compliance=compliance, bay_mass=3.0)
    loads = found.angular_frequency**2 * 3 * np.array(found.mode_shape) * ([1] * (seed + 1) + [0.5])
    moments = np.cumsum(np.cumsum(loads[::-1]))[::-1]
    assert np.cumsum(np.cumsum(moments * compliance)) == pytest.approx(found.mode_shape)


@seeds
def test_friction_decay_matches_integration(seed):
    found = solve("joint-friction", friction_coefficient=0.1 * 2**seed, angular_frequency=2.0)

    def motion(_, y):
        return [y[1], -4 * (y[0] + found.friction_factor * abs(y[0]) * np.sign(y[1]))]

    peak, speed = solve_ivp(motion, (0, found.damped_period), [1, 0], **TIGHT).y[:, -1]
    assert (-math.log(peak), speed) == pytest.approx((found.log_decrement, 0), abs=1e-7)


@seeds
def test_the_transient_matches_integration(seed):
    given = "angular_acceleration=-1 deg/s^2; angular_velocity_step=2 deg/s; participation_factor=1.5"
    varied = "angular_frequency pulse_duration angular_acceleration angular_velocity_step"
    v = scattered("array-transient", seed, varied, by=1.2, given=given)
    w, r, end = v["angular_frequency"], v["lever_arm"], v["pulse_duration"]
    state, times, deflections = [0, -1.5 * r * v["angular_velocity_step"]], [], []
    for span, push in [
        ((0, end), v["base_acceleration"] + r * v["angular_acceleration"]),
        ((end, end + 7 / w), 0),
    ]:
        leg = solve_ivp(
            lambda _, y, a=push: [y[1], -(w**2) * y[0] - 1.5 * a],
            span,
            state,
            t_eval=np.linspace(*span, 4000),
            **TIGHT,
        )
        state, times, deflections = leg.y[:, -1], [*times, *leg.t], [*deflections, *leg.y[0]]
    found = solve("array-transient", v, time=np.array(times))
    np.testing.assert_allclose(found.deflection, deflections, atol=1e-7)
    assert found.peak_deflection == pytest.approx(np.abs(deflections).max(), rel=1e-4)
    one_period = solve("array-transient", v, pulse_duration=math.tau / w, angular_velocity_step=0.0)
    assert one_period.residual_amplitude == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("seed", "part_of_buckling"), list(enumerate([-3, -0.3, -1e-5, 3e-4, 5e-4, 0.4, 0.9]))
)
def test_the_flexure_matches_a_numerical_beam_column(seed, part_of_buckling):
    v = scattered("mirror-flexure", seed, "blade_length blade_width blade_thickness elastic_modulus")
    load = part_of_buckling * solve("mirror-flexure", v).buckling_load
    found = solve("mirror-flexure", v, axial_load=load)
    length, b, t = v["blade_length"], v["blade_width"], v["blade_thickness"]
    rigidity = v["elastic_modulus"] * b * t**3 / 12
    p = load / 2 * length**2 / rigidity

    def clamped(a, z):
        return [a[0], a[1], z[0] - 1, z[1]]

    mesh = np.linspace(0, 1, 200)
    shape = solve_bvp(lambda _, y: [*y[1:], -p * y[2]], clamped, mesh, np.zeros((4, 200)), tol=1e-8).y[:, 0]
    assert found.lateral_stiffness == pytest.approx(-2 * rigidity * shape[3] / length**3, rel=1e-7)
    bending = v["elastic_modulus"] * t / 2 * shape[2] * v["deflection"] / length**2
    assert found.peak_stress == pytest.approx(1.5 * (bending + abs(load) / (2 * b * t)), rel=1e-7)


@seeds
def test_the_required_width_puts_the_flexure_at_the_allowable(seed):
    v = scattered(
        "mirror-flexure-width", seed, "mirror_weight blade_length blade_thickness allowable_stress", by=1
    )
    v["axial_load_factor"] = 2.0 * seed
    loads = {
        "axial_load": 4 * seed * v["mirror_weight"] / 3,
        "extra_lateral_load": v["mirror_weight"] * 1.8 / 2**0.5,
    }
    blade = {name: v[name] for name in ("blade_length", "blade_thickness")}
    width = solve("mirror-flexure-width", v).required_width
    found = solve("mirror-flexure", blade_width=width, deflection=0.0, **blade, **loads)
    assert found.peak_stress == pytest.approx(v["allowable_stress"])


@seeds
def test_socket_clamp_and_contact_scale_as_they_must(seed):
    v = scattered(
        "mirror-clamp", seed, "mirror_weight load_factor socket_angle edge_thickness stem_diameter", by=0.25
    )
    clamp = solve("mirror-clamp", v)
    x = np.linspace(0, 5 * clamp.head_peak_position, 501)
    depth = v["edge_thickness"] + x * math.tan(v["socket_angle"])
    along = 2 * v["load_factor"] * v["mirror_weight"] * x / (v["contact_width"] * depth**2)
    assert (along.max(), x[along.argmax()]) == pytest.approx((clamp.head_stress, clamp.head_peak_position))
    sockets = [solve("mirror-socket", socket_angle=angle) for angle in (v["socket_angle"], math.pi / 2)]
    first, second = (math.hypot(each.normal_force, each.tangential_force) for each in sockets)
    assert first == pytest.approx(second)
    light, heavy = (
        solve("mirror-contact", socket_angle=v["socket_angle"], normal_force=f) for f in (100.0, 400.0)
    )
    assert heavy.contact_stress == pytest.approx(2 * light.contact_stress)


@seeds
def test_bearing_loads_are_the_integrals_of_their_films(seed):
    v = scattered("gas-bearing", seed, "inner_radius outer_radius film_thickness cone_half_angle")
    a, b, h, sin = v["inner_radius"], v["outer_radius"], v["film_thickness"], math.sin(v["cone_half_angle"])
    found, jets = solve("gas-bearing", v), math.sqrt(a * b)
    area = quad(
        lambda r: math.tau * r * (1 - abs(math.log(r / jets)) / math.log(b / jets)), a, b, points=[jets]
    )[0]
    torque = quad(lambda r: v["viscosity"] * v["rotor_speed"] * r / (h * sin) * r * math.tau * r / sin, a, b)[
        0
    ]
    assert (found.effective_area, found.friction_torque) == pytest.approx((area, torque))
    assert solve("gas-bearing", v, film_thickness=2 * h).mass_flow == pytest.approx(8 * found.mass_flow)

    e = 0.1 + 0.15 * seed
    gap = 1 + e * np.cos(np.linspace(0, math.tau, 500, endpoint=False))
    trapped = math.sqrt(np.mean(gap**3) / np.mean(gap)) * np.mean(1 / gap) - 1
    assert solve("squeeze-film", excursion_ratio=e).load_coefficient == pytest.approx(trapped)


def test_small_angle_and_small_excursion_limits():
    assert solve("squeeze-film", excursion_ratio=1e-9).load_coefficient / 1e-18 == pytest.approx(1.25)
    small = solve("hinge-moment", centrifugal_force=1000.0, coning_angle=1e-9, hinge_thickness=0.002)
    assert small.hinge_moment / 1e-9 == pytest.approx(1000 * 4 * 0.002 / 2)
    slow, fast = (solve("blade-loads", rotor_speed=speed).centrifugal_force for speed in (10.0, 30.0))
    assert fast == pytest.approx(9 * slow)
