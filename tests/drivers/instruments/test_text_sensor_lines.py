"""Lines as balances and sketches print them, and a stream that is unplugged."""

import pytest

from drivers.errors import BadReply, InstrumentError, PortError
from tests.drivers.contract.mounts import mounted
from tests.drivers.instruments.mounting import on_link
from tests.drivers.instruments.test_described_sensors import listening
from tests.support import ScriptedPort


def sensor_printing(*lines, where):
    keys = {} if where is None else {"field" if isinstance(where, int) else "pattern": where}
    raw = [line if isinstance(line, bytes) else line.encode() for line in lines]
    link = ScriptedPort(*[(b"P\n", line + b"\r\n") for line in raw]).link
    return on_link(link, "text-sensor", request="P", unit="N", **keys)


@pytest.mark.parametrize(
    ("line", "where", "value"),
    [
        ("N     -   0.1234 g", 3, -0.1234),
        ("N     -   0.1234 g", 2, -0.1234),
        ("N     +   0.1234 g", 3, 0.1234),
        ("N         0.1234 g", 2, 0.1234),
        ("N     - 123.4567 g", 3, -123.4567),
        ("N - 0.1234 g", 3, -0.1234),
        ("N     -   0.1234 g", r"([\d.]+) g", -0.1234),
        ("N     -   0.1234 g", r"(-?\d+\.\d+)", -0.1234),
        ("N     -   0.1234 g", r"N\s+([-+ ]*[\d.]+)", -0.1234),
        ("N     -   0.1234 g", r"[-+]\s*([\d.]+)", -0.1234),
        ("N     -   0.1234 g", r"[+-]\s*([\d.]+)", -0.1234),
        ("-   12.5", None, -12.5),
        ("\x02-  12.5 G", 2, -12.5),
        ("ST,GS,-  0.123 kg", 4, -0.123),
        ("ST,GS,-  0.123kg", r"([\d.]+)kg", -0.123),
        ("ST,-00018.369  g", 2, -18.369),
        ("S S     -0.12 g", 3, -0.12),
        ("F=-12.5", r"([\d.]+)", -12.5),
        ("12.5-", None, -12.5),
        ("12.5 -", None, -12.5),
        ("12.5- kg", 1, -12.5),
        ("12.5-kg", r"([\d.]+)", -12.5),
        ("12.5+ kg", 1, 12.5),
        ("\u221212.5", None, -12.5),
        ("F \u221212.5 N", r"(-?[\d.]+)", -12.5),
        ("N     \u2013  12.5 g", 3, -12.5),
        ("1e\u22123", None, 0.001),
        ("1.5 -2.5", 1, 1.5),
        ("1.5 -  2.5", 1, 1.5),
        ("Temp - -3.5", 3, -3.5),
        ("Temp - 23.5", r"Temp - (\S+)", 23.5),
        ("Temp - 23.5", r"Temp (.+)", -23.5),
        ("23.5 - OK", r"(\S+) - OK", 23.5),
        ("12:00:01.5 -> 23.5", 5, 23.5),
        ("10432,1.25", 1, 10432),
        ("10432,1.25 N", 2, 1.25),
        ("xyz: 1,2,3", 2, 1),
        ("xyz: 1,2,3", 3, 2),
        ("error=3", 2, 3),
    ],
)
def test_a_line_gives_its_number_with_its_sign(line, where, value):
    assert sensor_printing(line, where=where).read_raw() == value


@pytest.mark.parametrize(
    ("line", "where", "words"),
    [
        ("Temp - 23.5", 3, "minus sign"),
        ("23.5 - OK", 1, "minus sign"),
        ("23.5 kg -", 1, "minus sign"),
        ("ST,-,23.5", 3, "minus sign"),
        (b"N \x96  12.5 g", 3, "garbled"),
        ("N     +   0,1234 g", 3, "comma"),
        ("23,5;40,1", 1, "comma"),
        ("1,234.5 g", 1, "comma"),
        ("23,5 g", r"([\d.]+)", "comma"),
        ("1,234.5 g", r"([\d.]+) g", "comma"),
        ("1\u202f234.5 g", 1, "thousands"),
        ("T=23.5", r"T=(\d+)", "only a part"),
        ("23.5 g", r"(\d+) g", "only a part"),
        ("1.2e-3", r"([\d.]+)", "only a part"),
        ("OL,+9999999E+19", 2, "overload"),
        ("OL,+999999.9  g", 2, "overload"),
        ("Stat     Err  54", 3, "error"),
        ("9.9E37", None, "overload"),
        ("ovf", None, "not a number"),
        ("------", None, "not a number"),
    ],
)
def test_what_may_mean_something_else_is_refused(line, where, words):
    with pytest.raises(BadReply, match=words):
        sensor_printing(line, line, line, where=where).read_raw()


def test_a_change_of_unit_is_refused_and_a_blank_one_is_not():
    sensor = sensor_printing("999.0 g", "999.5", *["1.001 kg"] * 3, where=1)
    assert [sensor.read_raw(), sensor.read_raw()] == [999, 999.5]
    with pytest.raises(BadReply, match="from g to kg"):
        sensor.read_raw()


def unplug(world, link, after, away):
    (wire,) = world.wires.values()
    link.may_wait, link.on_wait = True, world.advance
    world.alarm(wire.unplug, world.time + after)
    world.alarm(lambda: setattr(wire, "plugged", True), world.time + after + away)


@pytest.mark.parametrize("after", [0.0, 0.03, 0.08, 0.13, 0.18, 0.25])
def test_an_unplugged_stream_has_five_seconds_to_come_back_and_no_line_is_cut(after):
    world, sensor = listening(lambda time: "123456.5" if round(time * 10) % 3 == 0 else "ready")
    unplug(world, sensor.link, after, away=4.5)
    assert [sensor.read() for _ in range(4)] == [123456.5] * 4
    assert world.clock.now() > 4.5


def test_but_no_longer():
    world, sensor = listening(lambda time: "1")
    unplug(world, sensor.link, 0.0, away=60)
    began = world.clock.now()
    with pytest.raises(PortError, match="no such port"):
        sensor.read()
    assert world.clock.now() - began == pytest.approx(5, abs=0.3)


@pytest.mark.parametrize("after", [0.0, 0.02, 0.05, 0.1])
def test_a_data_logger_comes_back_for_single_readings(after):
    with mounted("dataq-di2108") as mount:
        mount.value = 0.5 * mount.span
        unplug(mount.world, mount.it.link, after, away=4)
        assert [mount.it.read() for _ in range(5)] == pytest.approx([mount.value] * 5, rel=0.01)


def test_but_a_gap_in_its_samples_is_a_fault():
    with mounted("dataq-di2108") as mount:
        mount.it.start_stream(300)
        unplug(mount.world, mount.it.link, 0.1, away=0.1)
        mount.world.clock.sleep(1)
        with pytest.raises(InstrumentError):
            mount.it.take_samples()
