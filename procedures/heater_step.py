"""A rod that is heated at one end and radiates from the other (Reed, Blanton and Wilms, 1968)."""

from dataclasses import dataclass

import numpy as np

from drivers.roles.actuators import PowerSupply
from drivers.roles.sensors import Thermometer
from models.comparison import Theory
from models.design import Design
from models.errors import InputError
from models.inputs import given
from procedures.blocks.heater import Heater
from procedures.blocks.recording import record
from procedures.engine.definition import procedure
from procedures.engine.run import Run

_BASELINE, _METER_SETTLING = 20.0, 1.0


class Rod(
    Design,
    solver="rod-temperature",
    without=[
        *("time", "position_fraction", "end_power", "distributed_power"),
        *("initial_temperature", "environment_temperature"),
    ],
    length="0.3 m",
    section_area="126.7 mm^2",
    radiator_area="0.005 m^2",
    side_conductance="0.03 W/K",
):
    """Half-inch aluminium in foam, with a black plate on its cold end."""


@dataclass(frozen=True)
class Step:
    power: float = given("2 W", "Of the step", above=0)
    duration: float = given("1 h", "Of the step", at_least="1 min", at_most="24 h")
    period: float = given("1 s", "Between readings", at_least=0.5, at_most=5)
    resistance: float = given("24 ohm", "Of the heater", above=0)
    cut_out: float = given("370 K", "Limit on every thermocouple", above=0)
    positions: tuple[float, ...] = given("0, 0.5, 1", "Of each, from the cold end", at_least=0, at_most=1)
    tolerance: float = given("5 %", "Of the greatest rise", above=0)
    power_uncertainty: float = given("0.5 %", "Of the supply's meters", at_least=0)
    scale_uncertainty: float = given("0.3 %", "Of each thermocouple's reading of a change", at_least=0)


@procedure(sim_bench="heater-step")
def heater_step(run: Run, supply: PowerSupply, thermometer: Thermometer, p: Step, design: Rod) -> None:
    """Heat one end of a rod, and fit its conductivity and losses to the temperatures along it."""
    heater = Heater(run, supply, thermometer, p.resistance, p.cut_out)
    probes = [f"temperature_{number}" for number in range(1, len(p.positions) + 1)]
    if (count := len(heater.temperatures())) != len(probes):
        raise InputError(f"[thermometer] has {count} channels. List as many positions, not {len(probes)}.")
    table = run.table("temperatures", **dict.fromkeys(probes, "K"), power="W")

    def sample() -> None:
        power = heater.power() if supply.active else 0.0
        table.append(time=run.time, **dict(zip(probes, heater.temperatures(), strict=True)), power=power)

    with run.step("baseline"):
        run.confirm("Is the whole rod at room temperature?")
        while not record(run, _BASELINE, p.period, sample):
            run.hold()
        cold = np.array([run.logged("temperatures")[name] for name in probes])
    with run.step("heat"), heater.on(p.power, p.duration + p.period):
        switched_on = run.time
        run.sleep(_METER_SETTLING)
        if abs((drawn := heater.power()) / p.power - 1) > 0.25:
            raise InputError(f"The heater draws {drawn:.3g} W, not {p.power:g} W. Check it, and resistance.")
        if not record(run, p.duration, p.period, sample):
            run.warn("The pause ended the step. The comparison is of the part before it.")

    with run.step("compare"):
        room = cold.mean()
        power = float(np.mean(run.logged("temperatures", cold.shape[1])["power"]))
        known = {"end_power": power, "initial_temperature": room, "environment_temperature": room}
        zeros = {f"{name}_zero": own.mean() - room for name, own in zip(probes, cold, strict=True)}
        zeros = zeros if len(probes) > 1 else {}
        theory = Theory(
            "rod-temperature",
            design.values() | known | zeros | {"delay": switched_on},
            tolerance=dict.fromkeys(probes, p.tolerance),
            free=["conductivity", "specific_heat", "side_conductance", "emissivity", "lag"],
            uncertainty={"end_power": power * p.power_uncertainty, "delay": 0.1}
            | dict.fromkeys(zeros, cold.std(axis=1).mean() / cold.shape[1] ** 0.5)
            | dict.fromkeys([n.replace("_zero", "_scale") for n in zeros] or ["scale"], p.scale_uncertainty),
            table="temperatures",
            signal=probes,
            output="probe_temperature",
            at={"position_fraction": p.positions},
        )
        run.compare(theory)
