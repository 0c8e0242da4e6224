"""A rod with a resistor on one end, on a bench supply, with thermocouples along it."""

from drivers.sim.emulators.keysight_34970a import Keysight34970AEmulator
from drivers.sim.emulators.rigol_dp832 import DP832Emulator
from drivers.sim.parts import fixed_error
from drivers.sim.plants.rod import HeatedRod
from drivers.sim.world import World
from models.design import Design
from models.inputs import given


class Truth(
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
): ...


def assemble(
    world: World,
    truth: Truth,
    positions: tuple[float, ...] = given("0, 0.5, 1", "Of the thermocouples", at_least=0, at_most=1),
    room: float = given("295 K", "Its temperature", above=0),
    resistance: float = given("24 ohm", "Of the heater", above=0),
    lag: float = given("2 s", "Of each thermocouple", at_least=0.1),
    noise: float = given("0.03 K", "Of each, rms", unit="delta_K", at_least=0),
    offset: float = given("0.1 K", "The most that one is off", unit="delta_K", at_least=0),
    scale_error: float = given("0.3 %", "Of each one's reading of a change, rms", at_least=0),
    power_error: float = given("0.5 %", "Of the supply's meters, rms", at_least=0),
) -> None:
    rod, channels = HeatedRod(truth, room, positions, lag), list(range(101, 101 + len(positions)))
    world.plants.append(rod)
    random, meter = world.random("thermocouples"), 1 + fixed_error(world, "meter", power_error)
    zeros = room + random.uniform(-offset, offset, len(channels))
    gains = random.normal(1, scale_error, len(channels))

    def heat(watts: float) -> None:
        world.announce(f"heater: {watts:.3g} W")
        rod.power = watts * meter

    def temperatures() -> dict[int, float]:
        return dict(zip(channels, (zeros + gains * rod.rises()).tolist(), strict=True))

    scanner = Keysight34970AEmulator(world, temperatures, noise=noise)
    world.install("supply", "rigol-dp832", DP832Emulator(world, heat, resistance), max_voltage="12 V")
    world.install("thermometer", "keysight-34970a", scanner, channels=channels)
    world.faults["open-thermocouple"] = lambda: scanner.broken.add(channels[-1])
