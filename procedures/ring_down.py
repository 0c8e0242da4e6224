"""Free decay of a scissor array's first mode (Reed, Blanton and Wilms, 1968)."""

import math
from dataclasses import dataclass, replace

from drivers.roles.actuators import Switch
from drivers.roles.sensors import StreamingTransducer
from models.comparison import Theory
from models.cycles import swings
from models.errors import InputError
from models.inputs import given
from models.table_top import DeployedArray
from procedures.analysis import Analysis
from procedures.blocks.limits import Limit, require_unit
from procedures.blocks.recording import Stream, record
from procedures.engine.definition import procedure
from procedures.engine.run import Run

_CLEAR = 0.2  # seconds for the catch to get out of the way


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
    require_unit("tip", tip, "m")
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
        after = stream.time >= free
        time, swing = swings(stream.time[after], stream.values[after], abs(held) / 20)
        run.log("envelope", time=time - time[0], amplitude=swing / swing[0])
        fits = run.fit("decay", Analysis("ring-down", "deflection", window=(free, None)))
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
