from contextlib import suppress

import pytest

from drivers.errors import BadReply, InstrumentError
from drivers.protocols import scpi
from drivers.sim.emulators.keysight_34970a import Keysight34970AEmulator
from models.errors import InputError
from tests.drivers.instruments.mounting import connected, new_world, on_link
from tests.support import ScriptedPort

NO_ERROR = (b":SYST:ERR?\n", b'+0,"No error"\r\n')
CAUGHT_UP = (b"*OPC?\n", b"+1\r\n")
CONNECT = [
    *[(b"*IDN?\n", b"HEWLETT-PACKARD,34970A,0,13-2-2\r\n")] * 2,
    (b"ABOR\n", None),
    (b"*CLS\n", None),
    (b"CONF:TEMP TC,K,(@101,102,103)\n", None),
    (b"UNIT:TEMP C,(@101,102,103)\n", None),
    CAUGHT_UP,
    (b"SENS:TEMP:TRAN:TC:RJUN:TYPE INT,(@101,102,103)\n", None),
    (b"SENS:TEMP:TRAN:TC:CHEC ON,(@101,102,103)\n", None),
    NO_ERROR,
    *[(b"FORM:READ:%s OFF\n" % field, None) for field in (b"CHAN", b"TIME", b"UNIT", b"ALAR")],
    CAUGHT_UP,
    (b"ROUT:SCAN (@101,102,103)\n", None),
    (b"TRIG:SOUR IMM\n", None),
    (b"TRIG:COUN 1\n", None),
    NO_ERROR,
]
KELVINS = {101: 300.0, 102: 350.0, 103: 400.0}


def read_from(*thirds):
    sweeps = [(b"READ?\n", b"+2.34560000E+01,+2.41230000E+01,%s\r\n" % third) for third in thirds]
    with ScriptedPort(*CONNECT, *sweeps) as link:
        scanner = on_link(link, "keysight-34970a", channels=[103, 101, 102])
        scanner.connect()
        return scanner.temperatures()


def emulated(channels, **quirks):
    world = new_world()
    emulator = Keysight34970AEmulator(world, lambda: KELVINS, noise=0, **quirks)
    return emulator, connected(world, emulator, "keysight-34970a", channels=channels)


@pytest.mark.parametrize("garbled", [[], [b"+9.00000000E+01"], [b"+3.00000000E+05"]])
def test_a_sweep_on_the_wire_comes_back_in_the_bench_files_order(garbled):
    assert read_from(*garbled, *[b"+3.00000000E+01"] * 2) == pytest.approx([303.15, 296.606, 297.273])


@pytest.mark.parametrize("code", [b"+9.90000000E+37", b"-9.90000000E+37"])
def test_the_overload_code_is_no_temperature(code):
    with pytest.raises(InstrumentError, match="channel 103 is open"):
        read_from(*[code] * 3)


@pytest.mark.parametrize("model", ["34970A", "34972A", "DAQ970A"])
def test_a_thermocouple_that_breaks_is_a_fault(model):
    emulator, scanner = emulated([101, 102], model=model)
    assert scanner.temperatures() == pytest.approx([300, 350])
    emulator.broken.add(102)
    with pytest.raises(InstrumentError, match="channel 102 is open"):
        scanner.temperatures()


def test_a_scanner_that_was_reset_is_set_up_again():
    emulator, scanner = emulated([102], keeps_setup=False)
    emulator.power_cycle()
    assert scanner.temperatures() == pytest.approx([350])


def test_sections_that_share_a_scanner_read_their_own_channels():
    _, first = emulated([101])
    second = on_link(first.link, "keysight-34970a", channels=[103])
    second.connect()
    assert [each.temperatures()[0] for each in (first, second, first)] == pytest.approx([300, 400, 300])


def test_no_reply_but_the_identity_passes_for_the_links_marker():
    def is_identity(reply):
        with suppress(BadReply):
            return scpi.identity(reply.decode().strip())

    assert is_identity(b"HEWLETT-PACKARD,34901A,0,2.3\r\n")  # a card's, which is why it is never asked for
    assert {request for request, reply in CONNECT if reply and is_identity(reply)} == {b"*IDN?\n"}


def test_an_empty_slot_is_named():
    with pytest.raises(InstrumentError, match=r"\(@201\), which need a card"):
        emulated([201])


@pytest.mark.parametrize("channels", [[1, 2], [101, 101], [101.5], [100], []])
def test_bad_channels_are_refused(channels):
    with pytest.raises(InputError, match="channels"):
        emulated(channels)


@pytest.mark.parametrize("count", [1, 3, 14, 15, 20, 21, 60])
def test_no_more_than_100_bytes_ever_wait_in_its_input_buffer(count):
    channels = [100 * slot + number for slot in (1, 2, 3) for number in range(1, 21)][:count]
    world, waiting = new_world(), [0]
    emulator = Keysight34970AEmulator(world, lambda: {n: 200.0 + n for n in channels}, noise=0, cards=3)
    receive = emulator.receive

    def counting(data):
        waiting[-1] += len(data)
        if reply := receive(data):
            waiting.append(0)
        return reply

    emulator.receive = counting
    scanner = connected(world, emulator, "keysight-34970a", channels=channels[::-1])
    assert scanner.temperatures() == pytest.approx([200 + n for n in channels[::-1]])
    assert max(waiting) <= 100
    assert scanner.serial.flow == "xon-xoff"


def test_the_emulator_loses_what_overflows_its_buffer():
    emulator = Keysight34970AEmulator(new_world(), lambda: KELVINS)
    assert emulator.receive(b"TRIG:SOUR IMM\n" * 10 + b"SYST:ERR?\n").startswith(b"+521,")


def test_scaling_and_units_that_were_left_do_not_reach_a_reading():
    world = new_world()
    emulator = Keysight34970AEmulator(world, lambda: KELVINS, noise=0)
    left = b"CONF:TEMP TC,J,(@101)\nUNIT:TEMP F,(@101)\nCALC:SCAL:GAIN 2,(@101)\nCALC:SCAL:STAT ON,(@101)\n"
    assert float(emulator.receive(left + b"READ?\n")) == pytest.approx(2 * 80.33)
    assert connected(world, emulator, "keysight-34970a").temperatures() == pytest.approx([300])
