import numpy as np
import pytest
from scipy.optimize import least_squares

from models.errors import InputError
from models.fitting import registry
from models.quantity import Quantity
from tests.models.fitting.plants import BASKET, IN_LBF, TORQUE, fit, release, values

EIGHT = np.arange(8) * 0.1


def test_the_eight_points_give_the_recomputed_values():
    angle = release(EIGHT, **BASKET)
    assert angle.round(4).tolist() == [0, 0.0783, 0.2107, 0.3656, 0.5410, 0.7369, 0.9531, 1.1896]
    two, one, undamped = fit("release", EIGHT, angle, "rad", torque="66.2 in*lbf", offset=0.0, delay="0")
    assert [two.model, one.model, undamped.model] == ["two-mass", "one-mass", "one-mass-undamped"]
    assert values(two, BASKET) == pytest.approx(BASKET, rel=1e-7)
    assert one.parameters["inertia"].value / IN_LBF == pytest.approx(4.7269, abs=5e-5)
    assert one.parameters["damping"].value / IN_LBF == pytest.approx(31.0122, abs=5e-5)
    assert one.sse == pytest.approx(0.001748, abs=5e-7)
    assert undamped.parameters["inertia"].value / IN_LBF == pytest.approx(12.493, abs=5e-4)
    assert undamped.sse == pytest.approx(0.06089, abs=5e-6)
    assert two.fixed == ("offset", "delay") and not two.tied


@pytest.mark.parametrize(
    ("points", "held", "percent"),
    [
        (1200, {"offset": 0.0, "delay": 0.0}, {"inertia": 0.82, "damping": 0.34, "contents_inertia": 0.33}),
        (1200, {}, {"inertia": 4.3}),
        (120_000, {}, {"inertia": 0.44}),
    ],
)
def test_standard_errors_are_as_theory_gives(points, held, percent):
    time = np.linspace(0, 0.7, points)
    angle = release(time, **BASKET, delay=held.get("delay", 0.003))
    best = fit(
        "two-mass", time, angle + np.random.default_rng(0).normal(0, 0.003, points), torque=TORQUE, **held
    )[0]
    for name, expected in percent.items():
        assert 100 * best.parameters[name].stderr / BASKET[name] == pytest.approx(expected, rel=0.1)
        assert abs(best.parameters[name].value - BASKET[name]) < 3 * best.parameters[name].stderr
    assert not best.warnings


def test_198_of_200_random_records_reach_the_optimum_with_no_guess():
    model, reached = registry.models()["two-mass"], 0
    for seed in range(200):
        random = np.random.default_rng(seed)
        inertia = 10 ** random.uniform(-2, 2)
        contents = inertia * 10 ** random.uniform(-0.5, 1.5)
        damping = 10 ** random.uniform(0.5, 1.9) / (1 / inertia + 1 / contents)
        delay = random.choice([0.0, 0.003, 0.05, 0.3])
        time = np.sort(random.uniform(0, 0.7, 250))
        clean = release(time, inertia, damping, contents, delay=delay)
        angle = clean + random.normal(0.05, 10 ** random.uniform(-3.5, -2.3), len(time)) * clean.max()

        def residuals(point, time=time, angle=angle):
            named = dict(zip(model.accepted, point, strict=False))
            return model.curve(time, named | {"torque": TORQUE}) - angle

        truth = [inertia, damping, contents, 0.05 * clean.max(), delay]
        peer = least_squares(residuals, truth, method="lm", x_scale="jac", max_nfev=200)
        lowest = 2 * peer.cost if (peer.x[:3] > 0).all() else np.sum(residuals(truth) ** 2)
        reached += fit("two-mass", time, angle, torque=TORQUE)[0].sse <= lowest * (1 + 1e-5)
    assert reached >= 198


@pytest.mark.parametrize("damping", [1e-6, 1e-3, 0.1])
def test_a_barely_damped_release_keeps_its_digits(damping):
    time = np.linspace(0, 0.7, 50)
    best = fit("one-mass", time, release(time, 0.5, damping), torque=TORQUE, offset=0.0, delay=0.0)[0]
    assert values(best, ["inertia", "damping"]) == pytest.approx(
        {"inertia": 0.5, "damping": damping}, rel=1e-5
    )


def test_the_basket_inertia_leaves_out_the_weight():
    time = np.linspace(0, 0.7, 200)
    weight = Quantity(0.064, "kg*m^2", uncertainty=0.002)
    best = fit("two-mass", time, release(time, **BASKET), torque=TORQUE, weight_inertia=weight)[0]
    assert best.parameters["basket_inertia"].value == pytest.approx(BASKET["inertia"] - 0.064)
    assert best.parameters["basket_inertia"].uncertainty == pytest.approx(0.002)


def test_a_falling_angle_needs_a_negative_torque():
    angle = -release(EIGHT, **BASKET)
    with pytest.raises(InputError, match="torque's sign"):
        fit("release", EIGHT, angle, torque=TORQUE)
    assert values(fit("two-mass", EIGHT, angle, torque=-TORQUE)[0], BASKET) == pytest.approx(BASKET, rel=1e-6)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "needs torque"),
        ({"torque": "3kg"}, r"torque: 'kg' cannot be converted to N\*m"),
        ({"torque": "3"}, "needs a unit"),
        ({"torque": 0.0}, "must not be zero"),
        ({"torque": float("nan")}, "not a finite number"),
        ({"torqe": 1.0}, "Did you mean 'torque'"),
        ({"torque": 1.0, "damping": -1.0}, "damping must be above 0"),
        ({"torque": 1.0, "delay": 5.0}, "delay is too late"),
    ],
)
def test_bad_values_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        fit("release", EIGHT, release(EIGHT, **BASKET), **given)


def test_a_model_with_too_many_parameters_for_the_points_is_left_out_and_named():
    fits = fit("release", EIGHT[:6], release(EIGHT[:6], **BASKET), torque=TORQUE)
    assert {one.model for one in fits} == {"one-mass", "one-mass-undamped"}
    assert any("two-mass was left out. Too few points" in warning for warning in fits[0].warnings)
