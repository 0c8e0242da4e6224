"""The agi-basket, kept swinging by its motor and viscous clutch (Bair, 1974)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.roles.actuators import MotorController, Switch
from drivers.roles.sensors import ForceGauge, StreamingTransducer
from logs.store import open_run
from models.comparison import Theory
from models.design import Design
from models.errors import InputError
from models.inputs import given
from models.quantity import Quantity
from procedures.blocks.limits import Limit
from procedures.blocks.recording import Stream, record
from procedures.engine.definition import procedure
from procedures.engine.run import Run

_RATE, _POLL, _CLOCK = 200.0, 0.1, 1e-4
_PEAK_WIDTH = 0.015  # of a cycle, each side
# The falling weight belongs to the release experiment, so the inertia is the one without it.
_RELEASED = {"inertia": "basket_inertia", "damping": "damping", "contents_inertia": "contents_inertia"}


class Drive(Design, solver="basket-cycle"): ...


@dataclass(frozen=True)
class Agitation:
    release: str = given("", "A release run, or latest, whose basket replaces that of the design")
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
    if transducer.unit != "rad":
        raise InputError(f"[transducer] must measure an angle, not {transducer.unit}. Give its scale.")
    basket, uncertainties = _released_basket(run, p.release) if p.release else ({}, {})
    design.solve("basket-cycle", **basket)  # refuses a design that has no steady cycle
    run.set_poll(_POLL)
    loaded = "two-mass" if p.release else "one-mass"
    which = "basket of the release run" if p.release else "basket"
    run.confirm(f"Is the {which} at rest, and clear to start?", "mount", basket=loaded)
    transducer.zero()

    limits = [Limit("force", gauge.read, "N", -p.max_force, p.max_force)] if gauge else []
    if not limits:
        run.warn("The bench has no [gauge]: only the motor controller's own limits bound the force.")
    recorded = False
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
        _log_cycle(run, stream.time[kept], stream.values[kept], design.release_angle / 20, p)
        theory = Theory(
            "basket-cycle",
            design.values() | basket,
            tolerance=dict.fromkeys(["period", "arc", "angle"], p.tolerance),
            free=["inertia", "damping", "clutch_constant", "release_angle", "delay"],
            uncertainty={"zero": p.angle_uncertainty, "scale": p.scale_uncertainty, "travel_scale": _CLOCK}
            | uncertainties,
            table="cycle",
            signal="angle",
            form="cycle",
        )
        run.compare(theory)


def _released_basket(run: Run, name: str) -> tuple[dict[str, Any], dict[str, float]]:
    """The basket that a release identified, as inputs of the drive, and their uncertainties."""
    try:
        release = open_run(name, run.folder.parent, where=lambda one: "basket_inertia" in one.results)
    except InputError as error:
        raise InputError(f"release needs a run that found a basket_inertia. {error}") from None
    if "damping" not in release.results:
        raise InputError(f"The release {release.name} found no damping. Name another.")
    found = {key: release.results[result] for key, result in _RELEASED.items() if result in release.results}
    if release.simulated and not open_run(run.folder).simulated:
        run.warn(f"The basket's parameters come from a simulated run, {release.name}.")
    if release.verdict != "pass":
        run.warn(f"The release run {release.name} did not pass, so its results may not be sound.")
    run.event("info", f"The basket is that of {release.name}.")
    return (
        {"contents_inertia": None} | {key: quantity.value for key, quantity in found.items()},
        {key: size for key, quantity in found.items() if math.isfinite(size := quantity.uncertainty or 0.0)},
    )


def _log_cycle(run: Run, time: NDArray[Any], angle: NDArray[Any], band: float, p: Agitation) -> None:
    """The period, the arc, and the whole cycles laid over each other from their lowest point."""
    offset = angle - angle.mean()  # a cycle begins at a rise through 0, from more than `band` below it
    outside = np.flatnonzero((offset < -band) | (offset >= 0))
    rises = outside[1:][(offset[outside[:-1]] < 0) & (offset[outside[1:]] >= 0)]
    if len(rises) <= 3:
        raise InputError("The record has under 3 whole cycles. See that it moves, or give a longer duration.")
    starts = time[rises] - offset[rises] / np.diff(offset)[rises - 1] * np.diff(time)[rises - 1]
    arcs = [_peak(cycle) + _peak(-cycle) for cycle in np.split(angle, rises)[1:-1]]
    period = run.result("period", _mean(np.diff(starts), "s", _CLOCK)).value
    run.result("arc", _mean(np.array(arcs), "rad", p.scale_uncertainty))

    time, angle = time[rises[0] : rises[-1]], angle[rises[0] : rises[-1]]
    since = time - starts[np.searchsorted(starts, time, "right") - 1]
    phase = (since - since[angle.argmin()]) % period
    run.table("cycle", angle="rad").append(time=np.sort(phase), angle=angle[phase.argsort()])


def _peak(cycle: NDArray[Any]) -> float:
    """The top of a parabola through the highest samples, since the highest alone has the most noise."""
    top, reach = int(cycle.argmax()), max(round(_PEAK_WIDTH * len(cycle)), 2)
    if not reach <= top < len(cycle) - reach:
        return float(cycle[top])
    near = np.arange(-reach, reach + 1)
    curve = np.polyfit(near, cycle[top + near], 2)
    return float(np.polyval(curve, np.linspace(-reach, reach, 41)).max())


def _mean(values: NDArray[Any], unit: str, relative_uncertainty: float) -> Quantity:
    mean, stderr = float(values.mean()), float(values.std(ddof=1)) / math.sqrt(len(values))
    return Quantity(mean, unit, stderr, math.hypot(stderr, relative_uncertainty * mean))
