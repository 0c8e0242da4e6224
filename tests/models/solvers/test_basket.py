import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from models.errors import InputError
from models.solvers.basket_legs import ANGLE, CLUTCH_SPEED, SPEED
from models.solvers.published.basket import DESIGNS
from tests.models.solvers.helpers import scattered, seeds, si, solve

VARIED = "spring_rate gear_ratio inertia damping flywheel_inertia clutch_constant release_angle"
TWO_MASS = "inertia=2.197 in*lbf*s^2; damping=55.234 in*lbf*s; contents_inertia=30.318 in*lbf*s^2"
both_baskets = pytest.mark.parametrize("basket", ["", TWO_MASS], ids=["one-mass", "two-mass"])
TIGHT = {"method": "DOP853", "rtol": 1e-10, "atol": 1e-10}


@seeds
def test_release_follows_its_differential_equations(seed):
    v = scattered("basket-release", seed, "torque inertia damping contents_inertia", by=1)
    v |= [{}, {"contents_inertia": None}, {"damping": 0.0}][seed % 3]

    def motion(_, y):
        drag = v["damping"] * (y[1] - y[2])
        return [y[1], (v["torque"] - drag) / v["inertia"], drag / (v["contents_inertia"] or math.inf)]

    time = np.array([1e-5, 0.01, 0.3, 1.0])
    angle, speed, _ = solve_ivp(motion, (0, 1), [0, 0, 0], t_eval=time, **TIGHT).y
    found = solve("basket-release", v, time=time)
    assert found.angle == pytest.approx(angle, rel=1e-6)
    assert found.speed == pytest.approx(speed, rel=1e-6)


def integrated_cycle(v, start):
    """One cycle by event-driven integration: its time, end state, top angle, and the three works."""
    n = v["gear_ratio"]

    def motion(_, y, clutch):
        angle, speed, driving, contents = y[:4]
        slip, drag = clutch * (driving - speed), v["damping"] * (speed - contents)
        return [
            speed,
            (slip - drag - v["spring_rate"] * angle) / v["inertia"],
            (v["motor_intercept"] + v["motor_slope"] * n * driving - slip / n) / (v["flywheel_inertia"] * n),
            drag / (v["contents_inertia"] or math.inf),
            slip * driving,
            slip * (driving - speed),
            drag * (speed - contents),
        ]

    def leg(time, state, clutch, index, level, direction):
        def event(_, y, __):
            return y[index] - level

        event.terminal, event.direction = True, direction
        found = solve_ivp(motion, (time, time + 60), state, args=(clutch,), events=event, **TIGHT)
        return found.t[-1], found.y[:, -1]

    released = leg(0, np.pad(start, (0, 7 - len(start))), v["clutch_constant"], 0, v["release_angle"], 1)
    top = leg(*released, 0, 1, 0, -1)
    period, end = leg(*top, 0, 1, 0, 1)
    return period, end[: len(start)], top[1][0], end[4:]


@seeds
@both_baskets
def test_the_cycle_repeats_under_integration_and_its_energy_balances(seed, basket):
    v = scattered("basket-cycle", seed, VARIED, by=0.15, given=basket)
    found = solve("basket-cycle", v)
    start = found.cycle.start[:-1]
    period, end, top, (_, loss, damping) = integrated_cycle(v, start)
    assert end == pytest.approx(start, abs=1e-7)
    assert (found.period, found.arc) == pytest.approx((period, top - start[0]), rel=1e-7)
    assert found.clutch_loss * period == pytest.approx(loss, rel=1e-7)
    assert found.motor_power * period == pytest.approx(loss + damping, rel=1e-7)
    states = found.cycle.states(np.linspace(period, 2 * period, 20001))
    assert np.ptp(states[:, ANGLE]) == pytest.approx(found.arc, rel=1e-6)
    assert states[:, CLUTCH_SPEED].min() * v["gear_ratio"] == pytest.approx(found.min_motor_speed, rel=1e-4)


@both_baskets
def test_the_drive_recovers_the_settings_of_any_cycle_with_no_starting_values(basket):
    recovered = 0
    for seed in range(40):
        v = scattered("basket-cycle", seed, VARIED, by=1, given=basket)
        try:
            cycle = solve("basket-cycle", v)
        except InputError as refusal:
            assert "stalls" in str(refusal) or "overdamped" in str(refusal)
            continue
        drive = solve("basket-drive", v, arc=cycle.arc, period=cycle.period, max_clutch_constant=None)
        assert drive.clutch_constant == pytest.approx(v["clutch_constant"], rel=1e-6)
        assert drive.release_angle == pytest.approx(v["release_angle"], rel=1e-6)
        recovered += 1
    assert recovered >= 15


@seeds
def test_one_mass_turns_back_where_its_free_decay_says(seed):
    v = scattered("basket-drive", seed, "spring_rate inertia damping arc", by=0.1)
    q = v["damping"] / (2 * v["inertia"])
    w = math.sqrt(v["spring_rate"] / v["inertia"] - q**2)
    assert solve("basket-drive", v).min_angle == pytest.approx(-v["arc"] / (1 + math.exp(q * math.pi / w)))


def test_critical_damping_while_engaged_is_no_special_case():
    v = si("basket-cycle", "release_angle=1 rad")
    drive = solve("basket-cycle", v).cycle.drive

    def discriminant(constant):
        a, b, c = np.linalg.eigvals(drive.engaged(constant).matrix[:-1, :-1])
        return (((a - b) * (b - c) * (a - c)) ** 2).real

    critical = brentq(discriminant, 1, 3, xtol=1e-15)
    at, beside = (solve("basket-cycle", v, clutch_constant=critical * f).period for f in (1, 1 + 1e-6))
    assert at == pytest.approx(beside, rel=1e-5)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_ten_panel_trapezoid_rule_gives_the_printed_powers(design):
    spring, gear, constant, *_, angle, (power, _), (loss, _) = design
    given = f"spring_rate={spring} in*lbf; gear_ratio={gear}; clutch_constant={constant} in*lbf*s"
    cycle = solve("basket-cycle", si("basket-cycle", f"{given}; release_angle={angle} rad")).cycle
    time = np.linspace(0, cycle.release_time, 11)
    driving, speed = cycle.states(time)[:, [CLUTCH_SPEED, SPEED]].T
    rough = [
        np.trapezoid(constant * (driving - speed) * x, time) / 1.4 / 6600 for x in (driving, driving - speed)
    ]
    assert rough == pytest.approx([float(power), float(loss)], rel=2e-3)


@both_baskets
def test_no_design_on_a_grid_beats_the_search(basket):
    v = si("basket-drive", f"max_clutch_constant=250 in*lbf*s; {basket}")
    best = solve("basket-drive", v)
    assert not best.warnings
    built = v | {"max_clutch_constant": None, "spring_rate": best.spring_rate, "gear_ratio": best.gear_ratio}
    assert solve("basket-drive", built).clutch_constant == pytest.approx(v["max_clutch_constant"])
    rivals = []
    factors = [0.5, 0.8, 0.95, 0.99, 1.01, 1.05, 1.25, 2]
    for spring in factors:
        for gear in factors:
            try:
                rival = solve(
                    "basket-drive",
                    built,
                    spring_rate=spring * best.spring_rate,
                    gear_ratio=gear * best.gear_ratio,
                )
            except InputError:
                continue
            if rival.clutch_constant <= v["max_clutch_constant"] and not rival.warnings:
                rivals.append(rival.motor_power)
    assert best.motor_power < min(rivals) < 1.02 * best.motor_power


def test_a_warm_clutch_runs_as_one_with_thinner_oil():
    warm = solve("clutch-warm-up", time=1e6, clutch_loss=None)
    cold = solve("basket-cycle")
    v = si("clutch-warm-up")
    assert warm.temperature_rise == pytest.approx(
        cold.clutch_loss / (v["heat_transfer_coefficient"] * v["surface_area"])
    )
    thinned = cold.clutch_constant * math.exp(-0.00833 * 1.8 * warm.temperature_rise)
    assert cold.period < warm.period == pytest.approx(solve("basket-cycle", clutch_constant=thinned).period)
