"""Each built-in driver on its emulator, with the truth that the emulator sees.

A suite runs against every registered driver that has its role's methods, so a new driver needs one
function here, named after it, and nothing else.
"""

import math
import struct
import types
from collections.abc import Callable
from contextlib import contextmanager
from dataclasses import dataclass

import pytest

from drivers import registry
from drivers.protocols.modbus import crc
from drivers.roles import fills, may_fill
from drivers.roles.sensors import ForceGauge, Thermometer
from drivers.sim.benches import hinge_fatigue
from drivers.sim.emulators.dataq_di2108 import DI2108Emulator
from drivers.sim.emulators.delta_ms300 import MS300Emulator
from drivers.sim.emulators.icp_i7060 import I7060Emulator
from drivers.sim.emulators.icp_i7080 import I7080Emulator
from drivers.sim.emulators.keysight_34970a import Keysight34970AEmulator
from drivers.sim.emulators.mark10 import Mark10Emulator
from drivers.sim.emulators.mitutoyo_it007r import IT007REmulator
from drivers.sim.emulators.rigol_dp832 import DP832Emulator
from drivers.sim.emulators.roboclaw import RoboClawEmulator
from drivers.sim.emulators.scpi import ScpiEmulator
from drivers.sim.operator import OperatorEmulator
from drivers.sim.plants.crank import CrankPlant
from drivers.sim.wire import Emulator, LineEmulator
from drivers.sim.world import World
from models import inputs
from rig.bench.assembly import assemble
from rig.bench.spec import parse_bench
from tests.drivers.instruments.mounting import new_world

BUILT_IN = registry.built_in_names()
METER = types.SimpleNamespace()


@dataclass
class Mount:
    """The instrument is the section "it". A sensor measures `value`, which may go from 0 to `span`."""

    world: World
    unit: str
    span: float
    value: float = 0.0
    # Of an actuator: how to set it going, and the truth of its rad/s, its watts or its relay.
    start: Callable[[], None] | None = None
    output: Callable[[], float] = lambda: 0.0
    plant: object = None
    it: object = None
    alive: bool = True

    @property
    def calibration(self):
        """For a raw reading of `fraction`."""
        return {"unit": self.unit, "scale": self.span, "minimum": -self.span, "maximum": self.span}

    def fraction(self):
        return self.value / self.span

    def rebuilt(self):
        """The same bench, as another process would find it."""
        return assemble(parse_bench(self.world.sections), self.world.clock, self.world.wires)

    def spoil_replies(self, spoil):
        for wire in self.world.wires.values():
            for emulator in wire.emulators:
                emulator.receive = _through(spoil, emulator.receive)
                emulator.unprompted = _through(spoil, emulator.unprompted)

    def cut_links(self):
        self.alive = False
        for wire in self.world.wires.values():
            wire.emulators.clear()


def _through(spoil, source):
    return lambda *data: (reply := source(*data)) and spoil(reply)


def drivers_of(role):
    return [name for name in BUILT_IN if may_fill(registry.driver_class(name), role)]


def mount_function(driver):
    return globals().get(driver.replace("-", "_"))


@contextmanager
def mounted(driver, role=None, connect=True):
    unit, span = {ForceGauge: ("N", 200.0), Thermometer: ("K", 500.0)}.get(role, ("m", 0.02))
    mount = Mount(new_world(), unit, span)
    mount_function(driver)(mount, mount.world)
    with mount.rebuilt() as bench:
        mount.it = bench.drivers["it"]
        if connect:
            bench.connect()
        yield mount


def each_of(*roles):
    """A fixture that mounts each driver of these roles in turn."""
    pairs = [(driver, role) for role in roles for driver in drivers_of(role)]

    @pytest.fixture(params=pairs, ids=[f"{driver} as {role.__name__}" for driver, role in pairs])
    def fixture(request):
        with mounted(*request.param) as mount:
            assert fills(mount.it, request.param[1])
            yield mount

    return fixture


def dataq_di2108(mount, world):
    emulator = DI2108Emulator(world, {2: lambda times: 5 * mount.fraction()})
    world.install("it", "dataq-di2108", emulator, channel=2, **mount.calibration | {"scale": mount.span / 5})


def delta_ms300(mount, world):
    crank = CrankPlant(1 / 6, 0.0, 0.0, 3.0, lambda text: None, lambda: None)
    world.plants.append(crank)
    world.install("it", "delta-ms300", MS300Emulator(world, crank), gear_ratio=3)
    mount.start, mount.output = lambda: mount.it.set_speed(5.0), lambda: _radians(crank)


def fatigue_crank(mount, world):
    inputs.build(hinge_fatigue.assemble, {"slip": 0, "ripple": 0}, world=world)
    world.sections = {"it": world.sections["crank"]}
    world.actions["mount"](load=100.0)
    mount.plant = world.saved_plant
    mount.start, mount.output = lambda: mount.it.set_speed(5.0), lambda: _radians(mount.plant.crank)


def _radians(crank):
    return crank.speed * math.tau


def icp_i7060(mount, world):
    world.install("it", "icp-i7060", emulator := I7060Emulator(world), relay=2)
    mount.start, mount.output = lambda: mount.it.set(True), lambda: emulator.relays


def icp_i7080(mount, world):
    world.install("it", "icp-i7080", I7080Emulator())


def keysight_34970a(mount, world):
    mount.value = 300.0
    emulator = Keysight34970AEmulator(world, lambda: {105: mount.value})
    world.install("it", "keysight-34970a", emulator, channels=[105])


def mark10(mount, world):
    mount.unit, mount.span = "N", 200.0
    world.install("it", "mark10", Mark10Emulator(world, lambda: mount.value))


def mitutoyo_it007r(mount, world):
    world.install("it", "mitutoyo-it007r", IT007REmulator(lambda: mount.value))


def modbus_sensor(mount, world):
    class Transmitter(Emulator):
        def receive(self, data):
            reply = struct.pack(">BBBf", 1, 3, 4, mount.fraction())
            return reply + crc(reply) if data == bytes.fromhex("01 03 00 00 00 02 C4 0B") else b""

    world.install("it", "modbus-sensor", Transmitter(), register=0, format="float32", **mount.calibration)


def python_sensor(mount, world):
    METER.level = lambda: mount.fraction() if mount.alive else None
    world.install("it", "python-sensor", object=f"{__name__}:METER", read="level", **mount.calibration)


def rigol_dp832(mount, world):
    world.install("it", "rigol-dp832", emulator := DP832Emulator(world, resistance=24.0))
    mount.start, mount.output = lambda: mount.it.switch_on(12.0, 1.0, 20.0), lambda: emulator.power


def roboclaw(mount, world):
    emulator = RoboClawEmulator(world, counts_per_turn=20_000)
    world.install("it", "roboclaw", emulator, counts_per_turn=20_000)
    mount.plant = emulator.shaft
    mount.start, mount.output = lambda: mount.it.set_speed(5.0), lambda: emulator.shaft.speed


def scpi_sensor(mount, world):
    meter = ScpiEmulator("Keysight Technologies,34461A,MY00000001,A.02.17")
    meter.on("MEASure:VOLTage:DC?", lambda: f"{mount.fraction():+.8E}")
    world.install("it", "scpi-sensor", meter, query="MEAS:VOLT:DC?", **mount.calibration)


def simulated_operator(mount, world):
    world.install("it", "simulated-operator", OperatorEmulator(world))


def text_sensor(mount, world):
    class Sketch(LineEmulator):
        terminator = b"\n"

        def answer(self, line):
            return f"level={mount.fraction():.5f}\r\n".encode()

    world.install("it", "text-sensor", Sketch(), request="?", field=2, **mount.calibration)
