"""Follower angle against driver angle, for the skew four-bar (JPL TR 32-386) or Rayfield's crank-rocker."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from drivers.errors import SafetyFault
from drivers.roles.actuators import ServoMotor
from drivers.roles.sensors import DisplacementTransducer, ForceGauge
from models.comparison import Theory
from models.design import Design
from models.errors import InputError
from models.inputs import given
from procedures.blocks.limits import Limit
from procedures.blocks.motion import Stage, sweep
from procedures.engine.definition import procedure
from procedures.engine.run import Run


class Kind(NamedTuple):
    """A linkage, by its solver's names."""

    driver: str
    follower: str
    free: tuple[str, ...]  # angles fix only ratios, so some lengths must be held
    results: tuple[str, ...] = ()


_KINDS = {
    "skew-four-bar": Kind("driver", "follower", ("coupler_length", "skew_angle")),
    "crank-rocker": Kind(
        "crank", "rocker", ("crank_length", "coupler_length"), ("swing_angle", "time_ratio")
    ),
}
_STEPS_AHEAD = 2


class Linkage(
    Design,
    solver=list(_KINDS),
    without=[
        *("driver_angle", "driver_rate", "driver_acceleration", "follower_torque"),
        *("crank_angle", "crank_speed"),
    ],
):
    """Either four-bar, turned slowly and with no load."""


@dataclass(frozen=True)
class Sweep:
    linkage: Literal["skew-four-bar", "crank-rocker"] = given("skew-four-bar", "Which is on the bench")
    start: float = given("0 deg", "The driver's angle at its mark")
    stop: float = given("360 deg", "Where it turns back")
    step: float = given("5 deg", "Between readings", at_least="0.5 deg", at_most="10 deg")
    speed: float = given("5 rpm", "Between readings", above=0)
    max_force: float = given("40 N", "Limit on the gauge", above=0)
    min_transmission: float = given(0.2, "Limit on the nearness of a lock-up, which is 0", above=0, below=1)
    tolerance: float = given("3 %", "Of the follower's swing", above=0)
    mark_uncertainty: float = given("0.05 deg", "Of the driver's angle at its mark", at_least=0)
    scale_uncertainty: float = given("0.05 %", "Of the follower's sensor", at_least=0)


@procedure(sim_bench="linkage-sweep")
def linkage_sweep(
    run: Run,
    motor: ServoMotor,
    follower: DisplacementTransducer,
    gauge: ForceGauge | None,
    p: Sweep,
    design: Linkage,
) -> None:
    """Turn a four-bar linkage both ways, and fit its dimensions and backlash to the follower's angle."""
    if follower.unit != "rad":
        raise InputError(f"[follower] must measure an angle, not {follower.unit}. Give its unit and scale.")
    kind, nominal = _KINDS[p.linkage], design.values(p.linkage)
    lock_up = _LockUp(p, design)
    with run.step("set up"):
        text = f"Mount the {p.linkage}, turn its driver to the mark, and stand clear."
        run.ask(text, "mount", linkage=p.linkage, angle=p.start)

    table = run.table("sweep", driver_angle="rad", follower_angle="rad", direction=int)
    travel = min(p.start, p.stop) - p.step, max(p.start, p.stop) + p.step
    limits = [Limit("force", gauge.read, "N", -p.max_force, p.max_force)] if gauge else []
    if not limits:
        run.warn("The bench has no [gauge]: only the motor controller's own limits bound the force.")
    with run.step("sweep"), Stage(run, motor, p.speed, travel, limits, origin=p.start) as driver:
        for _, direction in sweep(run, driver.move_to, p.start, p.stop, p.step):
            driven, followed = driver.position(), follower.read()
            table.append(driver_angle=driven, follower_angle=followed, direction=direction)
            lock_up.check(driven, followed)

    with run.step("compare"):
        theory = Theory(
            p.linkage,
            nominal,
            tolerance=dict.fromkeys(["follower_angle", *kind.results], p.tolerance),
            free=[*kind.free, "backlash", "zero"],
            uncertainty={"shift": p.mark_uncertainty, "scale": p.scale_uncertainty},
            table="sweep",
            signal="follower_angle",
            output=f"{kind.follower}_angle",
            over="driver_angle",
            into=[f"{kind.driver}_angle"],
        )
        run.compare(theory)


class _LockUp:
    """Keeps the linkage clear of a lock-up: by its design before it moves, and by its motion as it does.

    The transmission index is the cosine between the rod and the follower's path; at 0 the linkage locks.
    The follower turns at most (driver arm / follower arm) / index times as far as the driver. So a follower
    that moves faster than that shows a low index, whatever the real rod's length.
    """

    def __init__(self, p: Sweep, design: Linkage) -> None:
        kind, least = _KINDS[p.linkage], p.min_transmission
        for angle in p.start + np.linspace(0, np.clip(p.stop - p.start, -math.tau, math.tau), 361):
            answer = design.solve(p.linkage, **{f"{kind.driver}_angle": angle})
            index = answer.get("transmission_index")
            if (math.sin(answer["transmission_angle"]) if index is None else index) < least:
                raise InputError(
                    f"By its design the linkage nears a lock-up at {math.degrees(angle):.0f} deg, "
                    f"where its transmission falls under {least:g}. Keep start and stop short of that."
                )
        driver_arm, follower_arm = (getattr(design, f"{arm}_length") for arm in (kind.driver, kind.follower))
        self._most = driver_arm / follower_arm / least
        self._last: tuple[float, float] | None = None
        self._ratio: float | None = None

    def check(self, driver: float, follower: float) -> None:
        """The ratio climbs steeply at the last, so it is judged by where its trend will take it."""
        last, self._last = self._last, (driver, follower)
        if last is None or driver == last[0]:
            return
        ratio = math.remainder(follower - last[1], math.tau) / (driver - last[0])
        ahead = ratio if self._ratio is None else ratio + _STEPS_AHEAD * (ratio - self._ratio)
        self._ratio = ratio
        if max(abs(ratio), abs(ahead)) > self._most:
            raise SafetyFault(
                f"At {math.degrees(driver):.1f} deg the follower is speeding up: the linkage is nearing "
                "a lock-up. Check its lengths, and turn it back by hand."
            )
