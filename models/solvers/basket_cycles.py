"""Finding the clutch drive's steady cycle, with no starting values: from its settings, or from its motion."""

import math
from dataclasses import replace

import numpy as np

from models.chart import Floats
from models.errors import InputError
from models.quantity import Quantity
from models.solvers.basket_legs import ANGLE, CLUTCH_SPEED, SPEED, Cycle, Drive, Leg, first_rise, root

# Parts of the period spent released.
_SPLITS = np.append(np.linspace(0.0, 1.0, 41)[1:-1], [0.99, 0.997, 0.999])
_SEARCH = 'or search for a spring and gear under a cap, like max_clutch_constant="250 in*lbf*s".'
_OVERDAMPED = (
    "No cycle: the released basket is overdamped, so it creeps back and never reverses to engage. "
    "Raise spring_rate"
)


def steady_cycle(drive: Drive, clutch_constant: float, release_angle: float) -> Cycle:
    """Run from rest, with the motor idling, until the cycle has nearly settled; then solve for its limit."""
    from scipy.optimize import root as solve

    engaged = drive.engaged(clutch_constant)

    def mismatch(logs: Floats) -> list[float]:
        driven, free = np.exp(np.clip(logs, -30, 30))
        start = drive.repeating(engaged, driven, free)
        return [(engaged.over(driven) @ start)[ANGLE] / release_angle - 1, start[SPEED] / drive.idle_speed]

    state = drive.axes[-1] + drive.idle_speed * drive.axes[CLUTCH_SPEED]
    previous, settled = np.zeros(2), 1e-3
    for _ in range(400):
        times, state = _one_cycle(drive, engaged, release_angle, state)
        if np.allclose(times, previous, rtol=settled, atol=0):
            limit = np.exp(solve(mismatch, np.log(times), tol=1e-13).x)
            cycle = Cycle(drive, clutch_constant, engaged, float(limit[0]), float(limit.sum()))
            if _obeys_the_switch(cycle, release_angle):
                return cycle
            if (settled := settled / 10) < 1e-8:
                break
        previous = times
    raise InputError(
        "No steady cycle: the motion does not settle, as when the motor runs slowly down or the strokes "
        "alternate. Lower release_angle or raise gear_ratio."
    )


def _one_cycle(drive: Drive, engaged: Leg, release_angle: float, state: Floats) -> tuple[Floats, Floats]:
    """The time spent on each leg, and the state at the next engagement."""
    driven = engaged.rise(state, drive.axes[ANGLE] - release_angle * drive.axes[-1])
    if driven is None:
        stall = Quantity(
            float(np.linalg.solve(engaged.matrix[:-1, :-1], -engaged.matrix[:-1, -1])[ANGLE]), "rad"
        )
        raise InputError(
            f"No cycle: the spring stalls the basket at {stall}, short of the release angle. "
            "Lower release_angle or spring_rate, or raise clutch_constant."
        )
    state = engaged.over(driven) @ state
    free = drive.released.rise(state, drive.axes[SPEED])
    if free is None:
        raise InputError(f"{_OVERDAMPED}.")
    return np.array([driven, free]), drive.released.over(free) @ state


def _obeys_the_switch(cycle: Cycle, release_angle: float) -> bool:
    """A repeating motion is the drive's only if no earlier event would have switched the clutch."""
    try:
        times, _ = _one_cycle(cycle.drive, cycle.engaged, release_angle, cycle.start)
    except InputError:
        return False
    return np.allclose(times, [cycle.release_time, cycle.period - cycle.release_time], rtol=1e-6)


def cycle_of_period(drive: Drive, clutch_constant: float, period: float) -> Cycle | None:
    """The cycle whose time is so split between the legs that the basket is reversing as it is engaged."""
    engaged, free = drive.engaged(clutch_constant), period * _SPLITS
    index = first_rise(drive.repeating(engaged, period - free, free)[:, SPEED])
    if index is None:
        return None
    found = root(
        lambda t: float(drive.repeating(engaged, period - t, t)[SPEED]), free[index], free[index + 1]
    )
    return Cycle(drive, clutch_constant, engaged, period - found, period)


def wanted_cycle(drive: Drive, arc: float, period: float) -> Cycle:
    """The cycle with this arc and period. The arc grows with the clutch constant, up to that of a lock."""
    typical = drive.spring_rate * arc / drive.idle_speed
    tried: dict[float, Cycle | None] = {}

    def shortfall(slackness: float) -> float:
        """1 / arc is nearly linear in 1 / V, so the root comes in a few steps."""
        if slackness not in tried:
            tried[slackness] = cycle_of_period(drive, typical / slackness, period)
        cycle = tried[slackness]
        return arc / cycle.arc - 1 if cycle else 1e3

    tight, slack = 0.25, 1.0
    while shortfall(tight) > 0:
        if tight < 1e-3:
            raise _no_cycle(drive, period, [cycle for cycle in tried.values() if cycle])
        tight, slack = tight / 4, tight
    while shortfall(slack) < 0:
        tight, slack = slack, 4 * slack
    found = root(shortfall, tight, slack)
    if abs(shortfall(found)) > 1e-7 or not (cycle := tried[found]) or not _is_real(cycle):
        raise InputError(
            "No cycle: the period is too long for this spring, and the basket would turn back before "
            f"the clutch let go. Shorten period, lower spring_rate or raise gear_ratio, {_SEARCH}"
        )
    return cycle


def _is_real(cycle: Cycle) -> bool:
    return _obeys_the_switch(cycle, float(cycle.at_release[ANGLE]))


def _no_cycle(drive: Drive, period: float, cycles: list[Cycle]) -> InputError:
    if cycles:
        widest = Quantity(round(max(math.degrees(cycle.arc) for cycle in cycles), 1))
        # Gearing down buys torque at the cost of speed; the best trade puts the motor at half its idle speed.
        cycle = cycles[-1]
        labours = cycle.at_release[CLUTCH_SPEED] < drive.idle_speed / 2
        cause = "the motor is overloaded" if labours else "its return leaves too little time to drive it"
        change = "Raise gear_ratio" if labours else "Raise spring_rate or lower gear_ratio"
        return InputError(
            f"No cycle: even with the clutch locked the basket swings only {widest} deg in this period, "
            f"since {cause}. {change}, {_SEARCH}"
        )
    swing = drive.released.rise(drive.axes[SPEED] + drive.axes[-1], drive.axes[SPEED])
    if swing is None:
        return InputError(f"{_OVERDAMPED}, {_SEARCH}")
    return InputError(
        f"No cycle: the spring is too soft for a period of {period:.3g} s. Even after a sharp kick the "
        f"basket takes {swing:.3g} s to swing out and back. Lengthen period or raise spring_rate, {_SEARCH}"
    )


def slowest_motor_speed(cycle: Cycle) -> float:
    return cycle.drive.gear_ratio * cycle.engaged.extreme(cycle.start, CLUTCH_SPEED, -1, cycle.release_time)


def powers(cycle: Cycle) -> tuple[float, float]:
    """The mean power into the clutch, and the part of it that slip turns into heat."""
    products = cycle.engaged.products(cycle.start, cycle.release_time) * cycle.clutch_constant / cycle.period
    motor = products[CLUTCH_SPEED, CLUTCH_SPEED] - products[CLUTCH_SPEED, SPEED]
    return float(motor), float(motor - products[CLUTCH_SPEED, SPEED] + products[SPEED, SPEED])


def least_power_cycle(drive: Drive, arc: float, period: float, cap: float) -> Cycle:
    """The spring rate and gear ratio that need least power, among drives that start and do not break down.

    At any spring rate, gearing down lessens the slip and calls for a stiffer clutch. So the best drive has
    its clutch at the cap, which leaves a search over the spring rate alone.
    """
    from scipy.optimize import minimize_scalar

    found: dict[float, tuple[float, Cycle]] = {}

    def power(spring_rate: float) -> float:
        cycle = _most_geared_down(replace(drive, spring_rate=float(spring_rate)), arc, period, cap)
        if cycle is None or not _is_real(cycle) or slowest_motor_speed(cycle) < drive.breakdown_speed:
            return math.inf
        if cycle.drive.stall_angle(cap) <= cycle.at_release[ANGLE]:
            return math.inf
        found[spring_rate] = powers(cycle)[0], cycle
        return found[spring_rate][0]

    # The free swing must take between half the period and a small part of it.
    w, contents = math.pi / period, drive.contents_inertia or 0.0
    stiffest = 36 * w**2 * (drive.inertia + contents) + drive.damping**2 / drive.inertia
    rates = np.geomspace(drive.inertia * w**2, stiffest, 48)
    costs = [power(rate) for rate in rates]
    if not found:
        raise InputError(
            "No spring rate and gear ratio give this arc and period with the clutch under the cap and the "
            "motor above its breakdown speed. Raise max_clutch_constant, or use a larger motor."
        )
    best = int(np.argmin(costs))
    if 0 < best < len(rates) - 1:
        bracket = rates[best - 1], rates[best], rates[best + 1]
        minimize_scalar(power, bracket=bracket, method="golden", options={"xtol": 1e-5})
    return min(found.values(), key=lambda entry: entry[0])[1]


def _most_geared_down(drive: Drive, arc: float, period: float, clutch_constant: float) -> Cycle | None:
    def geared(ratio: float) -> Cycle | None:
        return cycle_of_period(replace(drive, gear_ratio=ratio), clutch_constant, period)

    def surplus(ratio: float) -> float:
        cycle = geared(ratio)
        return cycle.arc / arc - 1 if cycle else -1.0

    # With a light motor load the arc goes as 1 / N, which gives each next guess.
    high = 2 * drive.idle_speed * drive.gear_ratio * period / arc
    lacking = surplus(high)
    while -1 < lacking < 0:
        low = 0.9 * high * (1 + lacking)
        if (gained := surplus(low)) >= 0:
            ratio = root(surplus, low, high)
            return geared(ratio) if abs(surplus(ratio)) < 1e-7 else None
        if gained <= lacking:  # the motor is overloaded, so a faster gear only loses arc
            break
        high, lacking = low, gained
    return None
