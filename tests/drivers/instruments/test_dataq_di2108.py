import math

import numpy as np
import pytest

from drivers.errors import InstrumentError, WrongInstrument
from drivers.roles import roles_of
from drivers.sim.emulators.dataq_di2108 import DI2108Emulator
from models.errors import InputError
from tests.drivers.instruments.mounting import connected, new_world, on_link, wired
from tests.support import ScriptedPort

STOP = (b"stop\r", b"stop\r")
FIVE_VOLTS = b"\x00\x40"


def echoed(*commands):
    return [(f"{command}\r".encode(),) * 2 for command in commands]


def start_at_100(stream):
    setup = echoed("encode 0", "ps 0", "slist 0 0", "filter 0 1", "srate 60000", "dec 10")
    return [*setup, (b"start 0\r", stream)]


def test_connecting_stops_an_old_stream_first():
    script = [
        (b"stop\r", b"\x0d\x00\x12\x34stop\r"),
        (b"info 0\r", b"info 0 DATAQ\r"),
        (b"info 1\r", b"\0\ninfo 1 2108\r"),
        (b"info 2\r", b"info 2 65\r"),
        (b"info 6\r", b"info 6 5A3C0F21\r"),
    ]
    with ScriptedPort(*script) as link:
        assert (
            on_link(link, "dataq-di2108").connect() == "DATAQ DI-2108, serial 5A3C0F21, firmware 65, input 0"
        )


def test_another_model_is_refused():
    script = [STOP, (b"info 0\r", b"info 0 DATAQ\r"), (b"info 1\r", b"info 1 1100\r")]
    with ScriptedPort(*script) as link, pytest.raises(WrongInstrument, match="1100"):
        on_link(link, "dataq-di2108").connect()


def test_a_stream_on_the_wire():
    packet = FIVE_VOLTS + bytes.fromhex("00 C0  00 00  01 00  FF 7F  00 80  00 20  00 E0")
    with ScriptedPort(*start_at_100(packet), STOP) as link:
        transducer = on_link(link, "dataq-di2108")
        assert transducer.start_stream(100) == 100
        assert transducer.take_samples().tolist() == [5, -5, 0, 10 / 32768, math.inf, -math.inf, 2.5, -2.5]
        assert transducer.take_samples().size == 0
        transducer.stop_stream()


@pytest.mark.parametrize(
    ("stream", "words"),
    [
        (FIVE_VOLTS * 8 + b"stop 01", "not collected in time"),
        ((FIVE_VOLTS * 16)[1:], "lost part"),
    ],
)
def test_a_broken_stream_gives_no_samples(stream, words):
    with ScriptedPort(*start_at_100(stream), STOP) as link:
        transducer = on_link(link, "dataq-di2108")
        transducer.start_stream(100)
        for _ in range(2):
            with pytest.raises(InstrumentError, match=words):
                transducer.take_samples()


def test_the_start_of_the_overflow_text_is_not_taken_for_samples():
    port = ScriptedPort(*start_at_100(FIVE_VOLTS * 6 + b"stop"), STOP)
    with port as link:
        transducer = on_link(link, "dataq-di2108")
        transducer.start_stream(100)
        at_once, rest = port.read, [b" 01"]
        port.read = lambda timeout, missing: rest.pop() if timeout and rest else at_once(timeout, missing)
        with pytest.raises(InstrumentError, match="not collected in time"):
            transducer.take_samples()


def test_a_steady_voltage_that_spells_that_text_is_read():
    world = new_world()
    emulator = DI2108Emulator(world, {0: lambda t: 0x7473 / 3276.8}, noise=0)
    assert connected(world, emulator, "dataq-di2108").read() == pytest.approx(9.0976, abs=1e-4)


@pytest.mark.parametrize("quirks", [{}, {"padded_echo": True}, {"knows_extras": False}], ids=str)
@pytest.mark.parametrize("rate", [20, 777, 10_000])
def test_sample_times_follow_from_the_rate(rate, quirks):
    world = new_world()
    transducer = connected(world, DI2108Emulator(world, {0: lambda t: t}, noise=0, **quirks), "dataq-di2108")
    true_rate, started, blocks = transducer.start_stream(rate), world.clock.now(), []
    for _ in range(20):
        world.clock.sleep(0.1)
        blocks.append(transducer.take_samples())
    samples = np.concatenate(blocks)
    assert true_rate == pytest.approx(rate, rel=1e-3)
    assert len(samples) > 1.55 * rate
    assert samples == pytest.approx(
        started + np.arange(1, len(samples) + 1) / true_rate, abs=0.5 / rate + 2e-4
    )


@pytest.mark.parametrize("says_so", [True, False])
def test_an_overflow_is_a_fault_and_the_next_stream_is_sound(says_so):
    world = new_world()
    emulator = DI2108Emulator(world, {0: lambda t: 1.0}, reports_overflow=says_so)
    transducer = connected(world, emulator, "dataq-di2108")
    transducer.start_stream(1000)
    world.clock.sleep(5)
    with pytest.raises(InstrumentError, match="stopped"):
        transducer.take_samples()
    transducer.stop_stream()
    assert transducer.read() == pytest.approx(1, abs=0.002)


def test_inputs_of_one_unit_are_separate_sections():
    world = new_world()
    emulator = DI2108Emulator(world, {1: lambda t: t, 4: lambda t: -t, 6: lambda t: 2.0}, noise=0)
    link = wired(world, emulator)
    pot = on_link(link, "dataq-di2108", channel=4, unit="rad")
    lvdt = on_link(link, "dataq-di2108", channel=1, unit="mm", scale=1000)
    cell = on_link(link, "dataq-di2108", channel=6, unit="N", scale=50)
    assert roles_of(pot) == ["StreamingTransducer"]
    assert "ForceGauge" in roles_of(cell)
    assert pot.start_stream(1000) == lvdt.start_stream(1000)
    with pytest.raises(InputError, match="share a rate"):
        cell.start_stream(100)
    world.clock.sleep(0.2)
    assert cell.read() == pytest.approx(100, abs=0.02)  # and takes nothing from the others
    angles, travels = pot.take_samples(), lvdt.take_samples()
    assert len(angles) >= 200
    assert travels == pytest.approx(-angles)
    assert np.diff(travels) == pytest.approx(0.001, abs=0.0004)
    pot.stop_stream()
    assert emulator.streaming
    lvdt.close()
    assert not emulator.streaming


def test_a_reading_after_a_power_cut_is_of_the_right_input():
    world = new_world()
    emulator = DI2108Emulator(world, {0: lambda t: 1.0, 5: lambda t: 3.0})
    transducer = connected(world, emulator, "dataq-di2108", channel=5)
    transducer.read()
    emulator.power_cycle()
    assert transducer.read() == pytest.approx(3, abs=0.002)


def test_a_clipped_input_is_no_reading():
    world = new_world()
    transducer = connected(world, DI2108Emulator(world, {0: lambda t: 12.0}), "dataq-di2108")
    with pytest.raises(InstrumentError, match="beyond ±10 V"):
        transducer.read()


@pytest.mark.parametrize("rate", [0, 1, 200_000, math.nan])
def test_an_impossible_rate_is_refused(rate):
    with ScriptedPort() as link, pytest.raises(InputError, match="2 to 160000 samples a second"):
        on_link(link, "dataq-di2108").start_stream(rate)
