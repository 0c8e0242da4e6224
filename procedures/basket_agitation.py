"""The agi-basket, kept swinging by its motor and viscous clutch (Bair, 1974)."""

from dataclasses import dataclass

from drivers.roles.actuators import MotorController, Switch
from drivers.roles.sensors import ForceGauge, StreamingTransducer
from models.comparison import Theory
from models.cycles import steady_cycle
from models.design import Design
from models.inputs import given
from models.solvers import find_solver
from procedures.blocks.limits import force_limits, require_unit
from procedures.blocks.recording import Stream, record
from procedures.blocks.released_basket import released_basket
from procedures.engine.definition import procedure
from procedures.engine.run import Run

_RATE, _POLL, _CLOCK = 200.0, 0.1, 1e-4


class Drive(Design, solver="basket-cycle"): ...


@dataclass(frozen=True)
class Agitation:
    release: str = given("", "A basket-release run, whose basket replaces that of the design")
    spin_up: float = given("4 s", "For the motor to reach its speed", at_least=0)
    settle: float = given("8 s", "For the swing to become steady", at_least=0)
    duration: float = given("12 s", "Of the record", at_least=3, at_most=3600)
    max_angle: float = given("310 deg", "Limit on the basket, either way from rest", above=0)
    max_force: float = given("800 N", "Limit on the gauge at the spring's anchor", above=0)
    tolerance: float = given("5 %", "Of the period, the arc and the waveform", above=0)
    angle_uncertainty: float = given("0.05 deg", "Of the angle at rest", at_least=0)
    scale_uncertainty: float = given("0.1 %", "Of the angle's sensor", at_least=0)


@procedure(sim_bench="basket-agitation")
def basket_agitation(
    run: Run,
    motor: MotorController,
    clutch: Switch,
    transducer: StreamingTransducer,
    gauge: ForceGauge | None,
    p: Agitation,
    design: Drive,
) -> None:
    """Run the clutch drive, and compare the basket's period, arc and waveform with the design."""
    require_unit("transducer", transducer, "rad")
    basket, doubts = released_basket(run, p.release) if p.release else ({}, {})
    nominal = design.values() | basket
    find_solver("basket-cycle")(nominal)  # refuses a design that has no steady cycle
    run.set_poll(_POLL)
    loaded = "two-mass" if p.release else "one-mass"
    which = "basket of the release run" if p.release else "basket"
    run.confirm(f"Is the {which} at rest, and clear to start?", "mount", basket=loaded)
    transducer.zero()

    limits, recorded = force_limits(run, gauge, p.max_force), False
    while not recorded:
        stream = Stream(run, transducer, _RATE, "swing", "angle", (-p.max_angle, p.max_angle), limits)
        with run.step("agitate"), stream:
            motor.set_speed(-design.motor_intercept / design.motor_slope)
            if record(run, p.spin_up, _POLL):
                clutch.set(True)  # from here the drive's own cam engages and releases it
                steady = run.time + p.settle
                recorded = record(run, p.settle + p.duration, _POLL)
            clutch.set(False)
            motor.set_speed(0)
            run.wait_until(lambda: not motor.active, 60, "the motor to stop")

    with run.step("compare"):
        kept = (stream.time >= steady) & (stream.time <= steady + p.duration)
        band = design.release_angle / 20
        cycle = steady_cycle(stream.time[kept], stream.values[kept], band, _CLOCK, p.scale_uncertainty)
        run.result("period", cycle.period)
        run.result("arc", cycle.arc)
        run.table("cycle", angle="rad").append(time=cycle.phase, angle=cycle.signal)
        theory = Theory(
            "basket-cycle",
            nominal,
            tolerance=dict.fromkeys(["period", "arc", "angle"], p.tolerance),
            free=["inertia", "damping", "clutch_constant", "release_angle", "delay"],
            uncertainty={"zero": p.angle_uncertainty, "scale": p.scale_uncertainty, "travel_scale": _CLOCK}
            | doubts,
            table="cycle",
            signal="angle",
            form="cycle",
        )
        run.compare(theory)
