"""The hinge on its crank, with the weight, the guard and all that can go wrong."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Literal

from drivers.clock import VirtualClock
from drivers.sim.emulators.delta_ms300 import LINK_TIME_OUT, MS300Emulator
from drivers.sim.emulators.icp_i7060 import I7060Emulator
from drivers.sim.emulators.icp_i7080 import I7080Emulator
from drivers.sim.emulators.mitutoyo_it007r import IT007REmulator
from drivers.sim.parts import choose
from drivers.sim.plants.crank import CrankPlant
from drivers.sim.plants.hinge import Hinge, HingeLaw
from drivers.sim.wire import Emulator
from drivers.sim.world import World
from models.inputs import given
from models.units import LBF

# Each puts the damage at 1 half a cycle before the published break.
_STRENGTHS = {"specimen-1": 57.7290123 * LBF, "specimen-2": 59.9152030 * LBF}
_POLES, _GEAR_RATIO = 4, 3
_GUARD, _ESTOP, _WEIGHT = 1, 2, 4  # input bits
_OUTAGE = 30.0  # how long a dead link or a sleep lasts
_MOTOR_OVERLOAD = 22


def assemble(
    world: World,
    law: HingeLaw,
    replay: Literal["specimen-1", "specimen-2"] | None = given(None, "What is really mounted"),
    strength: float | None = given(
        None, "Load that gives reference_cycles of life (default: that specimen's)", unit="lbf", above=0
    ),
    slip: float = given(0.04, "Of the motor", at_least=0, at_most=0.2),
    ripple: float = given(0.005, "How far the speed wanders", at_least=0, at_most=0.05),
    coast_time: float = given("1.5 s", "Of the crank, from 250 rpm", above=0),
    sag_noise: float = given("0.0005 in", "Of the indicator", at_least=0),
    loaded_count: bool = given(True, "Whether the second counter is wired through the weight's switch"),
    enable: Literal["input", "sto"] = given("input", "Where the relay enters the drive"),
) -> None:
    hinge = Hinge(law, strength or _STRENGTHS[replay or "specimen-2"])

    def mount(load: float, specimen: str = "specimen-2") -> None:
        hinge.strength = strength or choose("specimen", replay or specimen, _STRENGTHS)
        hinge.damage, hinge.cycles = 0.0, 0
        bench.hang(load)

    bench = _HingeBench(world, hinge, slip, ripple, coast_time, enable == "sto")
    bench.loaded_count = loaded_count
    noise = _noise(world, sag_noise)
    indicator = IT007REmulator(lambda: hinge.sag() + next(noise))

    world.install("crank", "fatigue-crank")
    world.install("crank.drive", "delta-ms300", bench.drive, poles=_POLES, gear_ratio=_GEAR_RATIO)
    world.install("crank.counter", "icp-i7080", bench.counter, wire="modules")
    world.install("crank.io", "icp-i7060", bench.io, wire="modules", relay=1)
    world.install("indicator", "mitutoyo-it007r", indicator)
    world.plants.append(bench.crank)
    world.saved_plant = bench
    world.actions |= {"mount": mount, "hang": bench.hang}

    def until_repaired(part: object, name: str, value: float) -> Callable[[], None]:
        def happen() -> None:
            world.repairs.append(partial(setattr, part, name, getattr(part, name)))
            setattr(part, name, value)

        return happen

    world.faults |= {
        "guard": until_repaired(bench, "guard_closed", False),
        "estop": until_repaired(bench, "estop_released", False),
        "weight-switch": until_repaired(bench, "weight_wire_whole", False),
        "drive-fault": lambda: bench.drive.trip(_MOTOR_OVERLOAD),
        "stall": until_repaired(bench.crank, "jammed", True),
        "overspeed": until_repaired(bench.crank, "runaway", 1.5),
        "slow-sensor": until_repaired(indicator, "latency", 1.8),
        "dead-sensor": partial(_silence, world, "indicator", indicator),
        "drive-link": partial(_silence, world, "crank.drive", bench.drive),
        "counter-link": partial(_silence, world, "modules", bench.counter),
        "io-link": partial(_silence, world, "modules", bench.io),
        "counter-reset": bench.counter.power_cycle,
    }
    if isinstance(world.clock, VirtualClock):  # a server cannot stop another process's clock
        world.faults |= {"sleep": partial(world.skip, _OUTAGE), "power-cut": bench.cut_power}


class _HingeBench:
    def __init__(
        self, world: World, hinge: Hinge, slip: float, ripple: float, coast_time: float, sto: bool
    ) -> None:
        self.hinge = hinge
        self.guard_closed = self.estop_released = self.weight_wire_whole = self.loaded_count = True
        self.crank = CrankPlant(
            2 / _POLES / _GEAR_RATIO,
            slip,
            ripple,
            250 / 60 / coast_time,
            lambda text: world.announce(text),  # a server sets its own later
            self._turn,
        )
        self.drive = MS300Emulator(world, self.crank, trips_without_enable=sto)
        self.drive.enabled = False
        self.counter = I7080Emulator(world.save_state)
        self.counter.counts = [1_234_567, 1_234_321]  # from earlier tests
        self.io = I7060Emulator(world, lambda relays: self.drive.enable(bool(relays & 1)), self._inputs)
        self._world = world

    def hang(self, load: float) -> None:
        self.hinge.load = load
        self._world.save_state()

    def cut_power(self) -> None:
        for part in (self.drive, self.counter, self.io):
            part.power_cycle()
        self._world.skip(_OUTAGE)

    def snapshot(self) -> Sequence[float]:
        hinge, crank = self.hinge, self.crank
        time_out = min(self.drive.watchdog.at, self._world.time + _OUTAGE)
        motion = (crank.phase, crank.speed, crank.frequency, crank.demand, time_out)
        return (hinge.load, hinge.damage, hinge.cycles, *self.counter.counts, *motion, hinge.strength)

    def restore(self, snapshot: Sequence[float]) -> None:
        """The crank goes on as it was last told, until the time-outs take its power."""
        hinge, crank, world = self.hinge, self.crank, self._world
        hinge.load, hinge.damage, cycles, first, second, *motion, hinge.strength = snapshot
        crank.phase, crank.speed, crank.frequency, crank.demand, time_out = motion
        hinge.cycles, self.counter.counts = int(cycles), [int(first), int(second)]
        crank.powered = bool(crank.frequency or crank.demand)
        self.counter.filtering, self.counter.shortest = True, {"H": 5000, "L": 5000}
        while crank.powered or crank.speed:
            world.skip(0.05)
            world.advance()
            if world.time >= time_out:
                self.drive.trip(LINK_TIME_OUT)

    def _turn(self) -> None:
        self.counter.pulse(0)
        if self.hinge.broken:
            return
        if self.loaded_count:
            self.counter.pulse(1)
        self.hinge.flex()
        if self.hinge.broken:
            self._world.announce(f"specimen: broke on cycle {self.hinge.cycles}")

    def _inputs(self) -> int:
        weight_held = self.weight_wire_whole and not self.hinge.broken
        return _GUARD * self.guard_closed | _ESTOP * self.estop_released | _WEIGHT * weight_held


def _silence(world: World, wire: str, emulator: Emulator) -> None:
    """It comes back by itself, since a resume must reach it before the operator is asked."""
    emulators = world.wires[wire].emulators
    if emulator in emulators:
        emulators.remove(emulator)
        world.alarm(partial(emulators.append, emulator), world.time + _OUTAGE)


def _noise(world: World, deviation: float) -> Iterator[float]:
    generator = world.random("sag")
    while True:
        yield from generator.normal(0, deviation, 1024).tolist()
