"""Follower angle against driver angle, for the skew four-bar (JPL TR 32-386) or Rayfield's crank-rocker."""

from dataclasses import dataclass
from typing import Literal

from drivers.roles.actuators import ServoMotor
from drivers.roles.sensors import DisplacementTransducer, ForceGauge
from models.comparison import Theory
from models.inputs import given
from models.table_top import Linkage
from procedures.blocks.limits import force_limits, require_unit
from procedures.blocks.lock_up import LINKAGES, LockUp
from procedures.blocks.motion import Stage, sweep
from procedures.engine.definition import procedure
from procedures.engine.run import Run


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
    require_unit("follower", follower, "rad")
    kind, nominal = LINKAGES[p.linkage], design.values(p.linkage)
    lock_up = LockUp(p.linkage, nominal, p.start, p.stop, p.min_transmission)
    with run.step("set up"):
        text = f"Mount the {p.linkage}, turn its driver to the mark, and stand clear."
        run.ask(text, "mount", linkage=p.linkage, angle=p.start)

    table = run.table("sweep", driver_angle="rad", follower_angle="rad", direction=int)
    travel = min(p.start, p.stop) - p.step, max(p.start, p.stop) + p.step
    limits = force_limits(run, gauge, p.max_force)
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
            output=kind.follower,
            over="driver_angle",
            into=[kind.driver],
        )
        run.compare(theory)
