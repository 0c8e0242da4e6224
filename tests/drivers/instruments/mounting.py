"""Drivers built from bench-file keys, on a literal transcript or against emulators."""

from drivers.clock import VirtualClock
from drivers.registry import driver_class
from drivers.sim.world import World
from drivers.transport.link import Link
from models import inputs
from rig.bench.spec import parse_bench


def new_world():
    return World(VirtualClock(), seed=0)


def on_link(link, driver, **keys):
    """Not connected. The keys are read as a bench file's are."""
    section = parse_bench({"it": {"driver": driver, "address": "nowhere", **keys}}).sections["it"]
    return driver_class(driver)(link=link, **inputs.arguments(section.driver, section.options))


def wired(world, emulator):
    world.install("it", "any", emulator)
    return Link(world.wires["it"], world.clock, "instrument")


def connected(world, emulator, driver, **keys):
    built = on_link(wired(world, emulator), driver, **keys)
    built.connect()
    return built


def pass_time(world, seconds, *actuators, poll=0.25):
    """With the control loop turning for these actuators; with none, in silence."""
    for _ in range(round(seconds / poll)):
        world.clock.sleep(poll)
        for actuator in actuators:
            actuator.keep_alive()
    world.advance()


def in_hex(*exchanges):
    return [(bytes.fromhex(request), reply and bytes.fromhex(reply)) for request, reply in exchanges]
