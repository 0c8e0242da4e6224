"""Calibration of the rod that shows the coning of a rotor's blades (Rayfield, 1969)."""

from dataclasses import dataclass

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

_BLADES = ["blade_angle_1", "blade_angle_2", "blade_angle_3"]


class Indicator(Design, solver="coning-indicator", without=[*_BLADES, "flapping_difference"]): ...


@dataclass(frozen=True)
class Sweep:
    start: float = given("5 deg", "The lowest blade angle", at_least="1 deg", at_most="89 deg")
    stop: float = given("85 deg", "The highest", at_least="1 deg", at_most="89 deg")
    step: float = given("5 deg", "Between readings", at_least="0.5 deg")
    speed: float = given("3 rpm", "Between readings", above=0)
    max_force: float = given("40 N", "Limit on the gauge", above=0)
    tolerance: float = given("3 %", "Of the rod's travel", above=0)
    level_uncertainty: float = given("0.05 deg", "Of the blades' angle when set level", at_least=0)
    scale_uncertainty: float = given("0.05 %", "Of the indicator", at_least=0)

    def __post_init__(self) -> None:
        if self.stop - self.start < 2 * self.step:
            raise InputError("stop must be two steps or more above start.")


@procedure(sim_bench="coning-calibration")
def coning_calibration(
    run: Run,
    motor: ServoMotor,
    indicator: DisplacementTransducer,
    gauge: ForceGauge | None,
    p: Sweep,
    design: Indicator,
) -> None:
    """Raise and lower all three blades together, and fit the indicator's linkage to its rod's travel."""
    if indicator.unit != "m":
        raise InputError(f"[indicator] must measure a length, not {indicator.unit}. Give its unit and scale.")
    with run.step("set up"):
        run.ask("Set the blades level, and stand clear.", "home", angle=0.0)
        indicator.zero()

    table = run.table("sweep", blade_angle="rad", rod_position="m", direction=int)
    margin = min(p.start, p.step) / 2
    limits = [Limit("force", gauge.read, "N", -p.max_force, p.max_force)] if gauge else []
    if not limits:
        run.warn("The bench has no [gauge]: only the motor controller's own limits bound the force.")
    with run.step("sweep"), Stage(run, motor, p.speed, (-margin, p.stop + margin), limits) as blades:
        for _, direction in sweep(run, blades.move_to, p.start, p.stop, p.step):
            table.append(blade_angle=blades.position(), rod_position=indicator.read(), direction=direction)

    with run.step("compare"):
        theory = Theory(
            "coning-indicator",
            design.values(),
            tolerance={"rod_position": p.tolerance, "full_travel": p.tolerance},
            free=["horn_length", "horn_offset_angle", "play", "zero"],
            uncertainty={"shift": p.level_uncertainty, "scale": p.scale_uncertainty},
            table="sweep",
            signal="rod_position",
            over="blade_angle",
            into=_BLADES,
        )
        run.compare(theory)
