"""Free decay of a scissor array's first mode (Reed, Blanton and Wilms, 1968)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from drivers.roles.actuators import Switch
from drivers.roles.sensors import StreamingTransducer
from models.comparison import Theory
from models.design import Design
from models.errors import InputError
from models.inputs import given
from procedures.blocks.limits import Limit
from procedures.blocks.recording import Stream, record
from procedures.engine.definition import procedure
from procedures.engine.run import Run

_CLEAR = 0.2  # seconds for the catch to get out of the way


class DeployedArray(
    Design,
    solver=["scissor-mode", "joint-friction"],
    without=["vibration_energy", "angular_frequency", "remaining_fraction"],
    bay_count=4,
    bay_mass="0.5 kg",
    tip_amplitude="20 mm",
    bay_compliance="0.9426 mm/N",
    friction_coefficient=0.3,
    joint_multiplicity=16,
    pin_radius="3 mm",
    joint_force="4 N",
    joint_rotation="7.3 mrad",
):
    """Its pins are vertical, so that gravity does no work. The joints' loads are assumed."""


@dataclass(frozen=True)
class Decay:
    duration: float = given("32 s", "Of the record", at_least=3, at_most=3600)
    rate: float = given("200 Hz", "Of the samples", at_least="10 Hz", at_most="2 kHz")
    max_travel: float = given("30 mm", "Limit on the tip, which also bounds the force", above=0)
    tolerance: float = given("3 %", "Of the frequency", above=0)
    damping_tolerance: float = given("20 %", "Of the logarithmic decrement", above=0)
    clock_uncertainty: float = given("0.01 %", "Of the sample rate", at_least=0)


@procedure(sim_bench="ring-down")
def ring_down(run: Run, catch: Switch, tip: StreamingTransducer, p: Decay, design: DeployedArray) -> None:
    """Let the array's tip go, rank the friction models, and compare frequency and damping with the design."""
    if tip.unit != "m":
        raise InputError(f"[tip] must measure a length, not {tip.unit}. Give its unit and scale.")
    if design.tip_amplitude >= p.max_travel:
        raise InputError("tip_amplitude must be under max_travel. Change one of them.")
    with run.step("set up"):
        run.confirm("Is the array at rest?")
        tip.zero()

    travel, recorded = (-p.max_travel, p.max_travel), False
    while not recorded:
        with run.step("release"):
            pull = design.tip_amplitude
            run.ask(f"Pull the tip {1000 * pull:g} mm aside and set the catch.", "pull", deflection=pull)
            held = Limit("deflection", tip.read, "m", *travel).check(tip.read())
            with Stream(run, tip, p.rate, "decay", "deflection", travel) as stream:
                catch.set(True)
                run.sleep(_CLEAR)
                free = run.time
                catch.set(False)
                recorded = record(run, p.duration, 0.25)

    with run.step("fit"):
        _log_envelope(run, stream, free, abs(held) / 20)
        fits = run.fit("decay", "ring-down", "deflection", window=(free, None))
        fit = next((f for f in fits if f.model == "joint-friction" and f.tied), fits[0])
        if fit.model != "joint-friction":
            run.warn(f"The decay is that of {fit.model}, not of the joint friction that the design assumes.")
        frequency = fit.parameters["natural_frequency"]
        total = math.hypot(frequency.uncertainty or 0, frequency.value * p.clock_uncertainty)
        run.result("natural_frequency", replace(frequency, uncertainty=total))
        run.result("log_decrement", fit.parameters["log_decrement"])

    with run.step("compare"):
        theory = Theory(
            ["scissor-mode", "joint-friction"],
            design.values(),
            tolerance={"natural_frequency": p.tolerance, "log_decrement": p.damping_tolerance},
            free=["bay_compliance", "friction_coefficient"],
            table="envelope",
            signal="amplitude",
            form="envelope",
        )
        run.compare(theory)


def _log_envelope(run: Run, stream: Stream, start: float, band: float) -> None:
    """The rms of each whole cycle. One begins at a rise through the mean, from more than `band` below it."""
    time, tip = stream.time[stream.time >= start], stream.values[stream.time >= start]
    offset = tip - tip.mean()
    outside = np.flatnonzero((offset < -band) | (offset >= 0))
    rises = outside[1:][(offset[outside[:-1]] < 0) & (offset[outside[1:]] >= 0)]
    if len(rises) <= 3:
        raise InputError("The record has under 3 whole cycles. See that it moves, or give a longer duration.")
    sizes = np.array([cycle.std() for cycle in np.split(tip, rises)[1:-1]])
    run.log("envelope", time=time[rises[:-1]] - time[rises[0]], amplitude=sizes / sizes[0])
