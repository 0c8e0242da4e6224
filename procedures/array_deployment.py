"""Deployment of a scissor array by a crank that follows a trapezoid of speed (Reed, Blanton, Wilms, 1968)."""

from dataclasses import dataclass

import numpy as np

from drivers.roles.actuators import ServoMotor
from drivers.roles.sensors import ForceGauge, StreamingTransducer
from models.comparison import Theory
from models.design import Design
from models.errors import InputError
from models.inputs import given
from procedures.blocks.limits import Limit
from procedures.blocks.motion import Stage
from procedures.blocks.recording import Stream
from procedures.engine.definition import procedure
from procedures.engine.run import Run

_RATE = 200.0
_TIMING = 0.002  # how well the computer knows when an instrument acted


class Deployer(
    Design,
    solver="scissor-deployment",
    without=["time", "stroke", "duration", "acceleration_factor", "panel_count", "dogleg_angle"],
    panel_half_length="200 mm",
    scissor_half_length="222 mm",
    crank_length="152 mm",
    extension_length="52.7 mm",
    pivot_outboard="11 mm",
    pivot_axial="99 mm",
    start_angle="20 deg",
):
    """The crank and first bay of a table-top array."""


class Move(
    Design,
    solver="scissor-deployment",
    only=["stroke", "duration", "acceleration_factor"],
    stroke="88 deg",
    duration="6 s",
):
    """What that crank is told to do."""


@dataclass(frozen=True)
class Bounds:
    overtravel: float = given("3 deg", "Limit on the crank, beyond each end of the stroke", above=0)
    max_force: float = given("40 N", "Limit on the gauge", above=0)
    tolerance: float = given("2 %", "Of the crank's stroke, its top speed and the panel's swing", above=0)
    angle_uncertainty: float = given("0.05 deg", "Of the zero of the panel's sensor", at_least=0)
    scale_uncertainty: float = given("0.05 %", "Of its scale", at_least=0)


@procedure(sim_bench="array-deployment")
def array_deployment(
    run: Run,
    motor: ServoMotor,
    panel: StreamingTransducer,
    gauge: ForceGauge | None,
    move: Move,
    p: Bounds,
    design: Deployer,
) -> None:
    """Deploy and stow the array, and compare the crank's motion and the panel's angle with the design."""
    if panel.unit != "rad":
        raise InputError(f"[panel] must measure an angle, not {panel.unit}. Give its unit and scale.")
    times = np.linspace(0, move.duration, 2001)
    design.solve("scissor-deployment", **move.values(), time=times)  # refuses a dead point
    speeds = move.solve("drive-profile", time=times)["speed"]
    with run.step("set up"):
        run.ask("Stow the array against its stop, and stand clear.", "home", angle=0.0)

    limits = [Limit("force", gauge.read, "N", -p.max_force, p.max_force)] if gauge else []
    if not limits:
        run.warn("The bench has no [gauge]: only the motor controller's own limits bound the force.")
    crank = Stage(run, motor, speeds.max(), (-p.overtravel, move.stroke + p.overtravel), limits)
    with crank, Stream(run, panel, _RATE, "panel", "panel_angle") as stream:
        with run.step("deploy"):
            out = crank.follow(times, speeds)
        with run.step("stow"):
            back = crank.follow(times, -speeds)

    run.table("drive", position="rad").append(time=out.time - out.start, position=out.position)
    table = run.table("deployment", crank_turn="rad", panel_angle="rad", direction=int)
    for track, direction in ((out, 1), (back, -1)):
        clear = np.abs(track.position / move.stroke - 0.5) < 0.48  # of the ends, where the play is taken up
        time, turn = track.time[clear], track.position[clear]
        angle = np.interp(time, stream.time, stream.values)
        table.append(time=time, crank_turn=turn, panel_angle=angle, direction=direction)

    with run.step("compare"):
        tolerance, timing = dict.fromkeys(["position", "peak_speed"], p.tolerance), {"delay": _TIMING}
        free = ["stroke", "acceleration_factor", "lag"]
        run.compare(Theory("drive-profile", move.values(), tolerance, free, timing, "drive", "position"))
        theory = Theory(
            "scissor-deployment",
            design.values() | move.values(),
            tolerance={"panel_angle": p.tolerance},
            free=["start_angle", "extension_length", "backlash"],
            uncertainty={"zero": p.angle_uncertainty, "scale": p.scale_uncertainty, "lag": _TIMING},
            table="deployment",
            signal="panel_angle",
            over="crank_turn",
            form="turned",
        )
        run.compare(theory)
