import pytest

from drivers.errors import InstrumentError, NoReply
from drivers.sim.emulators.mark10 import Mark10Emulator
from tests.drivers.instruments.mounting import connected, new_world, on_link
from tests.support import ScriptedPort

LIST = (b"LIST\r", b"V1.00;N;CUR;FLTC3;FLTP1;AOUT00;AOFF0;FULL;MIT;POL;B1\r\n")
CONNECT = [
    (b"AOUT0\r", b"0.00 N\r\n"),  # the last of its unasked output
    (b"FULL\r", None),
    (b"IPOL0\r", None),
    (b"OPOL0\r", None),
    (b"AOFF0\r", b"*10\r\n"),
    (b"?C\r", b"0.00 N\r\n"),
    (b"RM\r", b"M5-1\r\n"),
    *[(b"RM\r", b"M5-10\r\n")] * 2,
    (b"RS\r", b"3500123\r\n"),
    LIST,
]


def read_from(*replies):
    script = [reply if reply is LIST else (b"?C\r", reply + b"\r\n") for reply in replies]
    with ScriptedPort(*CONNECT, *script) as link:
        gauge = on_link(link, "mark10")
        assert gauge.connect() == "Mark-10 M5-10, serial 3500123"
        return gauge.read()


def emulated(force, keys=None, **quirks):
    world = new_world()
    emulator = Mark10Emulator(world, lambda: force, **quirks)
    return emulator, connected(world, emulator, "mark10", **(keys or {}))


def test_readings_on_the_wire():
    assert read_from(b"12.35 N", b"12.35 N") == 12.35
    assert read_from(b"-2.500 lbF", b"-2.500 lbF") == pytest.approx(-11.120554)


@pytest.mark.parametrize(
    "wrong", [[b"42.35 N"], [b"1235 N"], [b"12.35 mN"], [b"12.35", LIST], [b"*10", LIST], [b"1?.35 N", LIST]]
)
def test_a_garbled_reading_is_read_again(wrong):
    assert read_from(*wrong, b"12.35 N", b"12.35 N") == 12.35


def test_every_display_unit_gives_newtons():
    emulator, gauge = emulated(-100.0)
    for emulator.unit in ("LB", "OZ", "KG", "G", "N", "MN", "KN"):
        assert gauge.read() == pytest.approx(-100, abs=0.03)


@pytest.mark.parametrize("text", ["", "OVER"])
def test_an_overload_is_no_reading(text):
    with pytest.raises(InstrumentError, match=r"overloaded|beyond its capacity"):
        emulated(300.0, overload_text=text)[1].read()


@pytest.mark.parametrize("polarity", ["IPOL1", "OPOL1"])
def test_a_gauge_that_changes_the_sign_is_put_right_or_else_refused(polarity):
    assert emulated(-5.0, polarity=polarity)[1].read() == pytest.approx(-5, abs=0.03)
    with pytest.raises(InstrumentError, match="invert or omit the sign"):
        emulated(-5.0, polarity=polarity, knows_polarity=False)


def test_a_held_peak_is_not_read_and_the_filters_are_recorded():
    world = new_world()
    emulator = Mark10Emulator(world, lambda: 5.0, unit="N")
    emulator.held_peak, emulator.filters["FLTC"] = 80.0, 10
    gauge = connected(world, emulator, "mark10")
    assert (emulator.receive(b"?\r"), gauge.read()) == (b"80.00 N\r\n", 5)
    assert gauge.settings()["filters"] == "FLTC averages 1024 samples, FLTP averages 2 samples"


def test_a_gauge_without_a_model_name_needs_its_capacity():
    with pytest.raises(InstrumentError, match='capacity = "50 N"'):
        emulated(5.0, knows_names=False)
    assert emulated(5.0, {"capacity": "50 lbf"}, knows_names=False)[1].read() == pytest.approx(5, abs=0.03)


def test_an_open_menu_is_silence():
    emulator, gauge = emulated(5.0)
    emulator.in_menu = True
    with pytest.raises(NoReply):
        gauge.read()
    emulator.in_menu = False
    assert gauge.read() == pytest.approx(5, abs=0.03)
