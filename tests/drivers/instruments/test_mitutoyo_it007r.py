import pytest

from drivers.errors import InstrumentError
from drivers.sim.emulators.mitutoyo_it007r import IT007REmulator
from tests.drivers.instruments.mounting import connected, new_world, on_link
from tests.support import ScriptedPort


@pytest.mark.parametrize(
    ("reply", "keys", "metres"),
    [
        (b"01A+0012.345\r", {}, 0.012345),
        (b"01A-00.50000\r", {"display": "in"}, -0.0127),
        (b"1\r01A+12.34\r", {"reverse": True}, -0.01234),
    ],
)
def test_a_reading_is_in_metres(reply, keys, metres):
    with ScriptedPort((b"1\r", reply)) as link:
        assert on_link(link, "mitutoyo-it007r", **keys).measure() == pytest.approx(metres)


def test_an_error_code_is_not_a_number_and_a_wrong_digit_is_read_again():
    replies = [b"912\r", b"01A+0000.500\r", b"01A+0000.501\r", b"01A+0080.500\r", b"01A+0000.502\r"]
    with ScriptedPort(*((b"1\r", reply) for reply in replies)) as link:
        indicator = on_link(link, "mitutoyo-it007r")
        assert [indicator.read(), indicator.read()] == pytest.approx([0.000501, 0.000502])


def test_an_indicator_that_is_off_is_named():
    emulator = IT007REmulator(lambda: 0.012345)
    assert emulator.receive(b"1\r") == b"01A+0012.345\r"
    emulator.switched_on = False
    with pytest.raises(InstrumentError, match="off or unplugged"):
        connected(new_world(), emulator, "mitutoyo-it007r")


def test_a_late_reply_never_answers_the_next_reading():
    world, travel = new_world(), [0.001]
    indicator = connected(world, emulator := IT007REmulator(lambda: travel[0]), "mitutoyo-it007r")
    emulator.latency = 2.1
    assert indicator.measure() == 0.001
    emulator.latency, travel[0] = 0.02, 0.002
    assert indicator.measure() == 0.002


@pytest.mark.parametrize(
    ("display", "reply", "hint"),
    [
        ("mm", b"01A+00.48600\r", "suggest in"),
        ("in", b"01A+00012.34\r", "suggest mm"),
        ("mm", b"01A+0012.345\r", "agrees"),
    ],
)
def test_decimals_that_do_not_suit_the_unit_are_pointed_out(display, reply, hint):
    with ScriptedPort((b"1\r", reply)) as link:
        indicator = on_link(link, "mitutoyo-it007r", display=display)
        indicator.connect()
        assert indicator.settings()["unit"].endswith(hint)
