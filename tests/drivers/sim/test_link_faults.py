from collections import Counter
from random import Random

import pytest

from drivers.clock import RealClock, VirtualClock
from drivers.errors import NoReply, PortError
from drivers.sim.emulators.icp_i7060 import I7060Emulator
from drivers.sim.link_faults import Noise, add_link_faults
from drivers.sim.server import Server
from drivers.sim.world import World
from drivers.transport.link import Link, ending_with
from drivers.transport.serial_port import SerialPort, SerialSettings
from models.errors import InputError
from rig.bench.simulation import Simulation

REQUEST, REPLY, TIMEOUT = b"$01M\r", b"!017060\r", 0.15


def world_with(faults, clock=None):
    world = World(clock or VirtualClock(), seed=0)
    for name in ("catch", "other"):
        world.install(name, "icp-i7060", I7060Emulator(world))
    add_link_faults(world, 0.0)
    world.schedule_faults(faults)
    return world


def heard(world, wire="catch"):
    """All that comes back for one request: (time, bytes)."""
    began, pieces = world.clock.now(), []
    world.wires[wire].write(REQUEST, TIMEOUT)
    while data := world.wires[wire].read(1.0, 0):
        pieces.append((world.clock.now() - began, data))
    return pieces


@pytest.mark.parametrize(
    ("fault", "holds"),
    [
        ("drop", lambda times, data: data == ()),
        ("delay", lambda times, data: data == (REPLY,) and times[0] > TIMEOUT),
        ("split", lambda times, data: len(data) == 2 and b"".join(data) == REPLY),
        ("corrupt", lambda times, data: len(data) == 1 and data != (REPLY,)),
    ],
)
def test_a_single_fault_spoils_one_reply_of_one_instrument(fault, holds):
    world = world_with(f"{fault}:catch@1s")
    assert heard(world)[0][1] == heard(world, "other")[0][1] == REPLY
    assert holds(*(list(zip(*heard(world), strict=True)) or [(), ()]))
    assert [data for _, data in heard(world)] == [REPLY]


def test_an_echo_and_muteness_last_and_reach_every_wire():
    world = world_with("echo@0s,mute@10s")
    for wire in ("catch", "other", "catch"):
        assert [data for _, data in heard(world, wire)] == [REQUEST, REPLY]
    world.clock.sleep(10)
    assert [data for _, data in heard(world)] == [REQUEST]


def test_a_power_cycle_reaches_only_the_instrument_named():
    world = world_with("power-cycle:catch@1s")
    for emulator in world.emulators.values():
        emulator.relays = 1
    world.clock.sleep(2)
    world.advance()
    assert [emulator.relays for emulator in world.emulators.values()] == [0, 1]


@pytest.mark.parametrize(("fault", "comes_back"), [("unplug", False), ("replug", True)])
def test_an_unplugged_port_must_be_opened_again(fault, comes_back):
    world = world_with(f"{fault}@1s")
    world.clock.sleep(10)
    with pytest.raises(PortError, match="has gone"):
        heard(world)
    if comes_back:
        world.wires["catch"].open()
        assert heard(world)[0][1] == REPLY
    else:
        with pytest.raises(PortError, match="no such port"):
            world.wires["catch"].open()


def test_the_rate_is_kept_and_the_seed_decides():
    def outcomes(seed):
        noise = Noise(Random(seed), 0.01)
        return [tuple(noise(REQUEST, REPLY, TIMEOUT)) for _ in range(20_000)]

    assert Counter(outcomes(1))[((0.0, REPLY),)] == pytest.approx(19_800, abs=50)
    assert outcomes(1) == outcomes(1) != outcomes(2)


def test_the_operators_wire_is_never_faulty():
    settings = {"link_faults": "100%", "fault": "unplug@0s"}
    world = Simulation("hinge-fatigue", settings).world(VirtualClock())
    assert world.wires["modules"].spoil
    world.advance()
    assert (world.wires["operator"].spoil, world.wires["operator"].plugged) == (None, True)


def test_a_misspelt_fault_gets_its_near_match():
    with pytest.raises(InputError, match="Did you mean 'unplug:catch'"):
        world_with("unplug:cach@1s")


def test_a_served_port_is_spoilt_vanishes_and_comes_back_under_another_name():
    world = world_with("", RealClock())
    with Server(world, {"catch": False, "other": True}) as server:

        def serve_once():
            turns = iter([False, True])
            server.serve(lambda: next(turns))

        def ask(link, timeout=30):
            link.on_wait = serve_once
            link.send(REQUEST)
            return link.receive(ending_with(b"\r"), timeout)

        def connect():
            address = server.addresses[name]
            if address.startswith("TCPIP"):
                address = f"socket://127.0.0.1:{address.split('::')[2]}"
            return Link(SerialPort(address, SerialSettings(), name), RealClock(), name)

        for name in ("catch", "other"):
            old_address, link = server.addresses[name], connect()
            assert ask(link) == REPLY
            world.faults[f"drop:{name}"]()
            with pytest.raises(NoReply):
                ask(link, 0.1)
            world.faults[f"unplug:{name}"]()
            with pytest.raises(PortError, match="has gone"):
                ask(link)
            world.wires[name].plugged = True
            serve_once()
            assert server.addresses[name] != old_address
            link = connect()
            assert ask(link) == REPLY
            link.close()
