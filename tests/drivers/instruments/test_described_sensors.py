"""Sensors that only the bench file describes."""

import pytest

from drivers.errors import BadReply, InstrumentError, NoReply
from drivers.sim.wire import Emulator
from models.errors import InputError
from tests.drivers.instruments.mounting import connected, in_hex, new_world, on_link
from tests.support import ScriptedPort

IDENTITY = (b"*IDN?\n", b"Keysight Technologies,34461A,MY00000001,A.02.17\n")


def scpi_reading(*replies, **keys):
    script = [reply if reply is IDENTITY else (b"READ?\n", reply) for reply in replies]
    with ScriptedPort(*script) as link:
        return on_link(link, "scpi-sensor", query="READ?", unit="V", **keys).read()


def test_a_scpi_sensor_on_the_wire():
    script = [
        IDENTITY,
        IDENTITY,
        (b"*CLS\n", None),
        (b"CONF:VOLT:DC 10,0.001\n", None),
        (b":SYST:ERR?\n", b'+0,"No error"\n'),
        (b"TRIG:SOUR IMM\n", None),
        (b":SYST:ERR?\n", b'+0,"No error"\n'),
        (b"READ?\n", b"+2.50000000E+00\n"),
    ]
    keys = {"query": "READ?", "setup": "CONF:VOLT:DC 10,0.001; TRIG:SOUR IMM", "unit": "kN", "scale": 2}
    with ScriptedPort(*script) as link:
        sensor = on_link(link, "scpi-sensor", **keys)
        assert "34461A" in sensor.connect()
        assert (sensor.read(), sensor.unit) == (5000, "N")


def test_a_scpi_field_is_chosen():
    assert scpi_reading(b"12.0010,0.4998,5.998\n", field=2) == 0.4998


@pytest.mark.parametrize(
    ("reply", "words"), [(b"+9.9E+37\n", "overload"), (b"1,5\n", "'field'"), (b"1.5 mV\n", "not a number")]
)
def test_a_scpi_reply_that_is_no_reading(reply, words):
    with pytest.raises(BadReply, match=words):
        scpi_reading(reply, IDENTITY, reply, IDENTITY, reply)


@pytest.mark.parametrize(
    ("keys", "request_", "reply", "value"),
    [
        ({}, "01 03 00 00 00 01 84 0A", "01 03 02 FF 9C F9 DD", -100),
        ({"format": "uint16"}, "01 03 00 00 00 01 84 0A", "01 03 02 FF 9C F9 DD", 65436),
        (
            {"format": "float32", "table": "input"},
            "01 04 00 00 00 02 71 CB",
            "01 04 04 43 66 33 34 1B 38",
            230.2,
        ),
        (
            {"format": "uint32", "low_word_first": True, "register": 0x2102},
            "01 03 21 02 00 02 6F F7",
            "01 03 04 17 70 00 00 FE 5C",
            6000,
        ),
    ],
)
def test_a_modbus_register_on_the_wire(keys, request_, reply, value):
    with ScriptedPort(*in_hex((request_, reply))) as link:
        assert on_link(link, "modbus-sensor", **{"register": 0, "unit": "N"} | keys).read() == pytest.approx(
            value
        )


def test_a_register_that_is_not_there():
    with ScriptedPort(*in_hex(("01 03 00 00 00 01 84 0A", "01 83 02 C0 F1"))) as link:
        sensor = on_link(link, "modbus-sensor", register=0, unit="N")
        with pytest.raises(InstrumentError, match="no such register"):
            sensor.connect()


@pytest.mark.parametrize(
    ("line", "keys"),
    [
        (b"23.5\r\n", {}),
        (b"\n23.5\r", {}),
        (b"1042, 23.5, 40\n", {"field": 2}),
        (b"H: 40 T = 23.5\n", {"field": 4}),
        ("T=23.5°C\r\n".encode(), {"pattern": r"T=(\S+)°C"}),
    ],
)
def test_a_line_that_is_asked_for(line, keys):
    with ScriptedPort((b"t\r", line)) as link:
        sensor = on_link(link, "text-sensor", request="t", line_end="CR", unit="degC", **keys)
        assert sensor.read() == pytest.approx(296.65)


class Sketch(Emulator):
    """Prints `line(time)` ten times a second, cut anywhere, once it has started up."""

    streaming = True

    def __init__(self, world, line, start_up=0.0):
        self._world, self._line, self._due, self._unsent = world, line, start_up, b""

    def unprompted(self):
        while self._due <= self._world.time:
            self._unsent += self._line(self._due).encode() + b"\r\n"
            self._due += 0.1
        cut = max(len(self._unsent) - 5, 2)
        sent, self._unsent = self._unsent[:cut], self._unsent[cut:]
        return sent


def listening(line, start_up=0.0, **keys):
    world = new_world()
    return world, connected(world, Sketch(world, line, start_up), "text-sensor", unit="N", **keys)


def test_a_line_that_comes_unasked_is_fresh_and_whole():
    world, sensor = listening(lambda time: f"{1000 + time:.3f}", start_up=3.5)
    for wait in (0.0, 0.033, 7.0, 60.01):
        world.clock.sleep(wait)
        assert sensor.read() == pytest.approx(1000 + world.clock.now(), abs=0.1)


def test_other_lines_are_passed_over():
    _, sensor = listening(lambda time: "F=12.5" if round(time * 10) % 4 == 0 else "T=20", pattern=r"F=(.+)")
    assert [sensor.read(), sensor.read()] == [12.5, 12.5]


@pytest.mark.parametrize(("line", "words"), [("23,4", "'23,4': several items"), ("nan", "not a number")])
def test_lines_without_a_reading_are_shown(line, words):
    with pytest.raises(BadReply, match=words):
        listening(lambda time: line)


def test_silence_suggests_a_request():
    with pytest.raises(NoReply, match="'request'"):
        listening(str, start_up=1e9)


@pytest.mark.parametrize(
    ("driver", "keys", "words"),
    [
        ("scpi-sensor", {"query": "MEAS:VOLT"}, "question mark"),
        ("scpi-sensor", {"query": "READ?", "setup": "*OPC?"}, "cannot hold a query"),
        ("modbus-sensor", {"register": 65535, "format": "int32"}, "two registers"),
        ("text-sensor", {"pattern": "T=("}, "not a regular expression"),
        ("text-sensor", {"pattern": "T=.*"}, "one group"),
        ("text-sensor", {"pattern": "(.*)", "field": 1}, "not both"),
    ],
)
def test_a_bad_description_is_refused(driver, keys, words):
    with pytest.raises(InputError, match=words):
        on_link(ScriptedPort().link, driver, unit="N", **keys)
