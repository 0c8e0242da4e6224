import asyncio
import itertools
import math
import socket
import sys
import threading
import tomllib
from contextlib import contextmanager
from pathlib import Path

import pytest

from drivers.clock import RealClock
from drivers.errors import InstrumentError, SafetyFault, WrongInstrument
from drivers.protocols.modbus import READ_INPUT, Modbus, Refused, crc
from drivers.sim.emulators.delta_ms300 import MS300Emulator
from drivers.sim.plants.crank import CrankPlant
from drivers.transport.link import Link
from drivers.transport.serial_port import SerialPort, SerialSettings
from models.errors import InputError
from tests.drivers.instruments.mounting import connected, in_hex, new_world, on_link, pass_time, wired
from tests.support import ScriptedPort, served

RPM = math.tau / 60
POLL = "01 03 21 00 00 05 8F F5"
RUNNING = "01 03 0A 00 00 05 03 09 C4 09 C4 00 96 E4 CE"
TIMED_OUT = "01 03 0A 00 3A 05 00 09 C4 00 00 00 00 3F 60"
WRITES = {
    (0x0902, 1): "01 06 09 02 00 01 EA 56",
    (0x0903, 20): "01 06 09 03 00 14 7A 59",
    (0x2001, 2500): "01 06 20 01 09 C4 D4 09",
    (0x2000, 0x12): "01 06 20 00 00 12 02 07",
}


def bench():
    world = new_world()
    world.plants.append(motor := CrankPlant(0.5, 0.0, 0.0, 20.0, world.announce, lambda: None))
    return world, motor, MS300Emulator(world, motor)


def test_the_frames_are_the_manual_s():
    assert crc(b"123456789") == b"\x37\x4b"
    read = ("01 03 21 02 00 02 6F F7", "01 03 04 17 70 00 00 FE 5C")
    with ScriptedPort(
        *in_hex(read, *((frame, frame) for frame in WRITES.values()), (read[0], "01 83 02 C0 F1"))
    ) as link:
        modbus = Modbus(link, 1)
        assert modbus.read(0x2102, 2) == (6000, 0)
        for register, value in WRITES:
            modbus.write(register, value)
        with pytest.raises(Refused, match="2102 hex: it has no such register"):
            modbus.read(0x2102, 2)


def test_the_status_is_read_from_the_manual_s_frames():
    stop = "01 06 20 00 00 01 43 CA"
    with ScriptedPort(*in_hex((POLL, RUNNING), (POLL, TIMED_OUT), (stop, stop))) as link:
        drive = on_link(link, "delta-ms300", poles=4, gear_ratio=3)
        assert drive.speed() == pytest.approx(250 * math.tau / 60)
        status = drive.status()
        assert (status.stopped, status.fault_text) == (True, "fault 58 (link time-out)")
        drive.make_safe()


def test_the_emulator_answers_with_the_manual_s_frames():
    world, _, emulator = bench()
    for frame in map(bytes.fromhex, WRITES.values()):
        assert emulator.receive(frame[:3]) + emulator.receive(frame[3:]) == frame
    for seconds, reply in ((1.5, RUNNING), (10, TIMED_OUT)):
        pass_time(world, seconds)
        assert emulator.receive(bytes.fromhex(POLL)) == bytes.fromhex(reply)
    assert emulator.receive(bytes.fromhex("01 03 21 00 00 05 8F F4")) == b""


def test_the_time_out_and_ramp_are_set_before_it_moves_and_a_trip_is_reset_only_by_a_start():
    world, motor, emulator = bench()
    drive = connected(world, emulator, "delta-ms300")
    drive.set_speed(50)
    assert [emulator.registers[register] for register in (0x0902, 0x0903, 0x010D)] == [1, 20, 100]
    pass_time(world, 4)
    with pytest.raises(SafetyFault, match="link time-out"):
        drive.keep_alive()
    drive.make_safe()
    drive.confirm_safe()
    assert (motor.speed, emulator.fault) == (0, 58)
    drive.set_speed(-50)
    pass_time(world, 3, drive)
    assert motor.speed * math.tau == pytest.approx(-50, rel=1e-3)


@pytest.mark.parametrize(
    ("register", "value", "error", "words"),
    [(0x0015, 0, InstrumentError, "keypad control.*00-21 to 2"), (0x0904, 3, WrongInstrument, "no MS300")],
)
def test_a_drive_that_cannot_be_used_is_named(register, value, error, words):
    world, _, emulator = bench()
    emulator.registers[register] = value
    with pytest.raises(error, match=words):
        connected(world, emulator, "delta-ms300")


def left_with(left):
    """A register that is left as None is one that the firmware lacks."""
    world, motor, emulator = bench()
    emulator.registers = {
        key: value for key, value in (emulator.registers | left).items() if value is not None
    }
    return world, motor, connected(world, emulator, "delta-ms300")


@pytest.mark.parametrize(
    "left",
    [
        {},
        {0x012D: 1},
        {0x012D: 1, 0x010D: 100},
        {0x011A: 500, 0x011B: 2500},
        {0x0117: 59900},
        {0x012C: 4},
        {0x0902: 1}
        | dict.fromkeys([0x000A, 0x0017, 0x0023, 0x0800, *range(0x0107, 0x010C), *range(0x0117, 0x012E)]),
    ],
    ids=["factory", "tenths", "ten seconds", "S-curves", "fourth ramp", "automatic", "old firmware"],
)
def test_a_stop_from_full_speed_takes_one_second_whatever_was_left(left):
    world, motor, drive = left_with(left)
    drive.settings()
    drive.set_speed(1800 * RPM)
    pass_time(world, drive.ramp_up + 0.5, drive)
    assert motor.speed * 60 == pytest.approx(1800)
    drive.make_safe()
    pass_time(world, 1.02, poll=0.51)
    assert motor.frequency == 0
    drive.confirm_safe()


@pytest.mark.parametrize(
    ("left", "refused", "words", "given"),
    [
        ({0x010A: 1000}, 900, "15 to 300 rpm", 300),
        ({0x010B: 1000}, 24, "300 to 1800 rpm", 300),
        ({0x0107: 500}, 24, "150 to 1800 rpm", 150),
        ({0x0109: 500}, 24, "150 to 1800 rpm", 150),
        ({0x0100: 5000}, 1600, "15 to 1500 rpm", 1500),
        ({0x0120: 4000, 0x0121: 2000}, 900, "not 600 to 1200 rpm", 1200),
        ({0x0017: 1}, -900, "only forward", 900),
        ({0x0017: 2}, 900, "only in reverse", -900),
    ],
    ids=str,
)
def test_a_speed_that_the_drive_would_turn_into_another_is_refused(left, refused, words, given):
    world, motor, drive = left_with(left)
    assert words in drive.settings()["speeds"]
    with pytest.raises(InputError, match=f"cannot give {refused} rpm.*{words}"):
        drive.set_speed(refused * RPM)
    assert not motor.powered
    drive.set_speed(given * RPM)
    pass_time(world, 3, drive)
    assert motor.speed * 60 == pytest.approx(given)


@pytest.mark.parametrize(("register", "name"), [(0x000A, "00-10"), (0x0023, "00-35"), (0x0800, "08-00")])
def test_a_drive_that_follows_something_else_is_refused(register, name):
    with pytest.raises(InstrumentError, match=f"set {name} to 0"):
        left_with({register: 2})


def test_three_lost_replies_in_a_row_do_not_prevent_connecting():
    world, _, emulator = bench()
    receive, numbers = emulator.receive, itertools.count()
    emulator.receive = lambda data: b"" if next(numbers) in (5, 6, 7) else receive(data)
    assert "firmware 1.08" in on_link(wired(world, emulator), "delta-ms300").connect()


def test_its_settings_on_the_wire():
    script = in_hex(
        ("01 03 09 02 00 02 66 57", "01 03 04 00 03 00 00 0A 33"),
        ("01 03 21 00 00 05 8F F5", "01 03 0A 00 00 05 00 00 00 00 00 00 00 E4 89"),
        ("01 03 01 00 00 01 85 F6", "01 03 02 17 70 B6 50"),
        ("01 03 01 07 00 05 35 F4", "01 03 0A 00 32 00 00 00 32 13 88 01 F4 D4 AA"),
        ("01 03 01 1C 00 06 05 F2", "01 03 0C 09 C4 07 D0 00 00 00 00 00 00 00 00 4A 40"),
        ("01 03 00 17 00 01 34 0E", "01 03 02 00 01 79 84"),
        ("01 03 01 2D 00 01 15 FF", "01 03 02 00 01 79 84"),
        ("01 03 01 0C 00 01 45 F5", "01 03 02 00 C8 B9 D2"),
        ("01 03 01 18 00 02 45 F0", "01 03 04 00 14 00 14 BA 38"),
        ("01 03 01 0D 00 01 14 35", "01 03 02 00 64 B9 AF"),
        ("01 03 01 1A 00 02 E4 30", "01 03 04 00 14 00 14 BA 38"),
        ("01 03 00 16 00 01 65 CE", "01 03 02 00 01 79 84"),
    )
    with ScriptedPort(*script) as link:
        found = on_link(link, "delta-ms300").settings()
    assert found["ramps"].startswith("22 s up, 12 s down")
    assert (found["time unit"], found["stop"]) == ("0.1 s (01-45)", "coasts (00-22)")
    assert found["speeds"] == (
        "150 to 1500 rpm (01-00, 01-07, 01-09 to 01-11), but not 600 to 750 rpm (01-28 to 01-33), "
        "only forward (00-23)"
    )


def test_nothing_moves_if_the_time_out_does_not_read_back():
    world, motor, emulator = bench()
    write = emulator._write
    emulator._write = lambda register, value: register == 0x0903 or write(register, value)
    with pytest.raises(InstrumentError, match="09-03 reads 0"):
        connected(world, emulator, "delta-ms300").set_speed(50)
    assert not motor.powered


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_pymodbus_s_client_works_the_served_drive():
    from pymodbus.client import ModbusSerialClient

    with served("hinge-fatigue"):
        address = tomllib.loads(Path("bench.toml").read_text())["crank"]["drive"]["address"]
        with ModbusSerialClient(address, baudrate=9600, stopbits=2, timeout=5) as client:
            assert not client.write_register(0x2001, 2500).isError()
            assert not client.write_registers(0x010C, [300, 150]).isError()
            assert client.read_holding_registers(0x010C, count=2).registers == [300, 150]
            assert client.read_holding_registers(0x2100, count=3).registers == [0, 0x0500, 2500]
            assert client.read_holding_registers(0x7000).exception_code == 2
            assert client.read_input_registers(0x2100).exception_code == 1


@contextmanager
def pymodbus_server(registers):
    from pymodbus import FramerType
    from pymodbus.server import ModbusTcpServer
    from pymodbus.simulator import DataType, SimData, SimDevice

    with socket.create_server(("127.0.0.1", 0)) as spare:
        address = spare.getsockname()
    blocks = [
        SimData(start, values=values, datatype=DataType.REGISTERS) for start, values in registers.items()
    ]

    async def start():
        server = ModbusTcpServer(SimDevice(1, blocks), framer=FramerType.RTU, address=address)
        await server.serve_forever(background=True)
        return server

    loop = asyncio.new_event_loop()
    server = loop.run_until_complete(start())
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    link = Link(
        SerialPort(f"socket://127.0.0.1:{address[1]}", SerialSettings(), "drive"), RealClock(), "drive"
    )
    try:
        yield link
    finally:
        link.close()
        asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result(30)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def test_the_driver_works_pymodbus_s_server():
    registers = {
        0x0000: [104, 0, 0, 0, 0, 0, 108],
        0x0014: [1, 2],
        0x0100: [6000],
        0x010C: [200, 1000],
        0x0900: [1, 96, 3, 0, 13],
        0x2000: [0, 0, 0],
        0x2100: [0, 0x0500, 0, 0, 0],
    }
    with pymodbus_server(registers) as link:
        drive = on_link(link, "delta-ms300", gear_ratio=3)
        assert "firmware 1.08" in drive.connect()
        drive.set_speed(250 * math.tau / 60)
        modbus = Modbus(link, 1, timeout=5)
        assert modbus.read(0x2000, 2) + modbus.read(0x0902, 2, READ_INPUT) == (0x12, 2500, 1, 20)
        with pytest.raises(Refused, match="no such register"):
            modbus.read(0x7000)
