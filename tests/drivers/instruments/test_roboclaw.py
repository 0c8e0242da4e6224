import math
import sys
import threading
from contextlib import suppress

import pytest
from basicmicro import Basicmicro

from drivers.clock import RealClock
from drivers.errors import BadReply, InstrumentError, SafetyFault
from drivers.sim.emulators.roboclaw import RoboClawEmulator
from drivers.sim.plants.shaft import Shaft
from drivers.sim.server import Server
from drivers.sim.world import World
from models.errors import InputError
from tests.drivers.instruments.mounting import connected, in_hex, new_world, on_link, pass_time
from tests.support import ScriptedPort, wait_for

VERSION = ("80 15", b"USB Roboclaw 2x7a v4.2.8".hex() + "0A 00 AC 9E")
SETTINGS = [
    ("80 5B", "60 01 68 0C"),
    ("80 37", "00 01 00 00 00 00 80 00 00 00 00 00 00 00 AB E0 C1 D0"),
    ("80 51", "00 0A 00 00 00 00 10 00 F3 0D"),
]
HEALTHY = ("80 5A", "00 00 00 00 87 BC")
AT_10000 = ("80 10", "00 00 27 10 00 B1 58")
DUTY_ZERO = ("80 20 00 00 5B FE", "FF")
TIMEOUT_1_S = [("80 0E 0A B9 1F", "FF"), ("80 0F", "0A 8A 2E")]


def scripted(link):
    """A thousand counts to the radian."""
    return on_link(link, "roboclaw", counts_per_turn=1000 * math.tau, acceleration="5.9999 rad/s^2")


def emulated(shaft=None, keys=None, **quirks):
    world = new_world()
    emulator = RoboClawEmulator(world, shaft, 10_000, **quirks)
    return world, emulator, connected(world, emulator, "roboclaw", counts_per_turn=10_000, **(keys or {}))


def test_readings_on_the_wire():
    script = in_hex(
        VERSION,
        *SETTINGS,
        AT_10000,
        ("80 12", "00 00 0B B8 00 5D 68"),
        ("80 31", "00 96 00 00 B8 06"),
        ("80 18", "00 F0 D8 E5"),
        ("80 5A", "00 00 00 01 97 9D"),
        ("80 10", "FF FF FF 9C 03 02 F7"),
    )
    with ScriptedPort(*script) as link:
        motor = scripted(link)
        assert motor.connect() == "USB Roboclaw 2x7a v4.2.8"
        readings = {name: reading.value for name, reading in motor.readings().items()}
        assert readings == pytest.approx(
            {"position": 10, "speed": 3, "current": 1.5, "supply": 24, "healthy": False}
        )
        assert motor.position() == pytest.approx(-0.1)


def test_the_time_out_is_set_and_read_back_before_the_speed_and_the_stop_is_duty_zero():
    speed = ("80 26 00 00 17 70 00 00 0B B8 2C 2A", "FF")
    with ScriptedPort(*in_hex(HEALTHY, TIMEOUT_1_S[0], AT_10000, TIMEOUT_1_S[1], speed, DUTY_ZERO)) as link:
        motor = scripted(link)
        motor.set_speed(3.0)
        motor.make_safe()


def test_a_wrong_crc_is_never_believed():
    spoilt = ("80 10", "00 00 27 11 00 B1 58")
    with ScriptedPort(*in_hex(spoilt, VERSION, AT_10000, spoilt, VERSION, spoilt, VERSION, spoilt)) as link:
        motor = scripted(link)
        assert motor.position() == pytest.approx(10)
        with pytest.raises(BadReply, match="wrong CRC"):
            motor.position()


def test_the_emulator_gives_the_documented_bytes():
    world = new_world()
    emulator = RoboClawEmulator(world)
    emulator.set_count(10_000)
    supply, bad_crc, other_unit = ("80 18", "00 F0 D8 E5"), ("80 0E 0B B9 1F", ""), ("81 10", "")
    script = [VERSION, HEALTHY, AT_10000, DUTY_ZERO, bad_crc, other_unit, *TIMEOUT_1_S, supply]
    for request, reply in in_hex(*script):
        assert emulator.receive(request[:1]) + emulator.receive(request[1:]) == (reply or b"")


@pytest.mark.parametrize(
    "quirks",
    [
        {"old_firmware": True},
        {"signed_speed": False},
        {"reads_feed_timeout": False},
        {"warnings": 0x80010000},
    ],
    ids=str,
)
def test_it_runs_on_every_variant(quirks):
    world, emulator, motor = emulated(**quirks)
    motor.set_speed(-2.0)
    pass_time(world, 3, motor)
    assert motor.speed() == pytest.approx(-2, rel=1e-3)
    emulator.set_emergency_stop()
    with pytest.raises(SafetyFault, match="emergency stop"):
        motor.keep_alive()
    emulator.set_emergency_stop(False)
    pass_time(world, 0.5)
    assert emulator.shaft.speed == 0


def test_the_second_motor_at_another_address():
    world, emulator, motor = emulated(keys={"motor": 2, "module": 0x83}, motor=2, module=0x83)
    motor.set_speed(1.0)
    pass_time(world, 1, motor)
    assert motor.position() == pytest.approx(emulator.shaft.angle, abs=1e-3)
    assert emulator.shaft.angle > 0.9


@pytest.mark.parametrize("next_call", ["keep_alive", 2.0, 0.0])
def test_it_refuses_to_restart_after_a_silence(next_call):
    world, emulator, motor = emulated()
    motor.set_speed(2.0)
    pass_time(world, 2)
    stopped_at = emulator.shaft.angle
    with pytest.raises(SafetyFault, match="longer than its time-out"):
        motor.keep_alive() if next_call == "keep_alive" else motor.set_speed(next_call)
    with pytest.raises(SafetyFault):
        motor.set_speed(2.0)
    pass_time(world, 0.5)
    assert emulator.shaft.angle == stopped_at
    motor.confirm_safe()
    motor.set_speed(2.0)
    pass_time(world, 0.5, motor)
    assert emulator.shaft.speed == pytest.approx(2, rel=1e-3)


@pytest.mark.parametrize("outage", [0.3, 0.6, 0.8, 0.9, 1.0, 1.2])
def test_a_speed_that_is_lost_is_never_sent_again_after_the_time_out(outage):
    world, emulator, motor = emulated()
    heard = []
    world.announce = heard.append
    motor.set_speed(2.0)
    pass_time(world, 2, motor)
    receive, until = emulator.receive, world.time + outage

    def deaf_for_a_while(data):
        reply = b"" if world.time < until and (data[1] == 38 or lost) else receive(data)
        lost.extend([] if reply else [data])
        assert not (heard and emulator.shaft.demand), "restarted"
        return reply

    lost, emulator.receive = [], deaf_for_a_while
    with suppress(InstrumentError):
        pass_time(world, 2, motor)
    assert lost
    assert outage > 0.5 or emulator.shaft.speed == pytest.approx(2, rel=1e-3)


def test_it_refuses_to_restart_after_a_power_cut():
    world, emulator, motor = emulated()
    motor.set_speed(2.0)
    pass_time(world, 1, motor)
    emulator.power_cycle()
    with pytest.raises(SafetyFault, match="power"):
        motor.keep_alive()
    assert emulator.shaft.demand == 0


@pytest.mark.parametrize("speed", [0.2, -3.0])
@pytest.mark.parametrize("after", [0, 2])
@pytest.mark.parametrize(
    ("fault", "words", "within"),
    [("missing", "does not follow", 0.8), ("reversed", "running away", 0.55), ("jam", "a jam", 0.8)],
)
def test_a_shaft_that_does_not_follow_is_stopped(fault, words, within, after, speed):
    world, emulator, motor = emulated()
    motor.set_speed(speed)
    pass_time(world, after, motor)
    began = world.clock.now()
    if fault == "jam":
        emulator.shaft.jammed = True
    else:
        emulator.set_encoder(fault)
    with pytest.raises(SafetyFault, match=words):
        pass_time(world, 5, motor)
    assert world.clock.now() - began < within
    assert emulator.shaft.demand == 0


@pytest.mark.parametrize("poll", [0.02, 0.25])
def test_a_sluggish_shaft_that_creeps_and_reverses_is_no_fault(poll):
    world, emulator, motor = emulated(Shaft(acceleration=25, lag=0.1))
    for speed in (0.005, 6, -6, 0.05, -0.05, 3, 0, -1, 0):
        motor.set_speed(speed)
        pass_time(world, 1.5, motor, poll=poll)
        assert emulator.shaft.speed == pytest.approx(speed, abs=0.01)
    assert not motor.active


def test_the_count_is_unwrapped():
    world, emulator, motor = emulated()
    emulator.set_count(2**31 - 100)
    start = motor.position()
    motor.set_speed(2.0)
    pass_time(world, 1, motor)
    assert motor.position() - start == pytest.approx(emulator.shaft.angle, abs=1e-3)


@pytest.mark.parametrize("speed", [6.3, -6.3, math.nan])
def test_a_speed_beyond_the_limit_sends_nothing(speed):
    with ScriptedPort() as link, pytest.raises(InputError, match="max_speed of 60 rpm"):
        scripted(link).set_speed(speed)


def test_a_shaft_that_keeps_turning_is_not_confirmed_safe():
    _, emulator, motor = emulated(Shaft(acceleration=0.01))
    emulator.shaft.speed = 3.0
    motor.make_safe()
    with pytest.raises(InstrumentError, match="has not stopped"):
        motor.confirm_safe()


@pytest.mark.skipif(sys.platform == "win32", reason="Basicmicro's library takes no socket URL")
def test_basicmicros_own_library_drives_the_served_emulator():
    world = World(RealClock(), seed=0)
    emulator = RoboClawEmulator(world, counts_per_turn=10_000)
    world.install("motor", "roboclaw", emulator)
    done = threading.Event()
    with Server(world, {"motor": False}) as server:
        thread = threading.Thread(target=server.serve, args=[done.is_set])
        thread.start()
        # It writes a byte at a time, so a busy computer can open a gap that spoils a packet.
        library = Basicmicro(server.addresses["motor"], 38400, timeout=1, retries=10)
        try:
            assert library.Open()
            assert library.ReadVersion(0x80) == (True, "USB Roboclaw 2x7a v4.2.8\n")
            assert library.ReadMainBatteryVoltage(0x80) == (True, 240)
            assert library.ReadError(0x80) == (True, 0)
            assert library.SpeedAccelM1(0x80, 60_000, 3000)
            wait_for(lambda: library.ReadSpeedM1(0x80) == (True, 3000, 0))
            assert library.SetTimeout(0x80, 0.2)
            assert library.GetTimeout(0x80) == (True, 0.2)
            wait_for(lambda: emulator.shaft.speed == 0)
            assert library.ReadEncM1(0x80) == (True, int(emulator.shaft.angle / math.tau * 10_000), 0)
            assert library.ReadPWMs(0x80) == (True, 0, 0)
            assert library.ResetEncoders(0x80)
            assert library.ReadEncM1(0x80) == (True, 0, 0)
        finally:
            library.close()
            done.set()
            thread.join()


def test_its_settings_on_the_wire():
    with ScriptedPort(*in_hex(VERSION, *SETTINGS, TIMEOUT_1_S[1])) as link:
        motor = scripted(link)
        motor.connect()
        found = motor.settings()
    assert [found[name] for name in ("encoder", "direction", "top speed", "stop")] == [
        "quadrature, reversed",
        "reversed",
        "44000 counts a second (QPPS)",
        "0.05 s from full duty",
    ]


@pytest.mark.parametrize("old_firmware", [False, True])
@pytest.mark.parametrize("channel", [1, 2])
@pytest.mark.parametrize(
    ("left", "words"),
    [
        ({"encoder_mode": 1}, "absolute encoder"),
        ({"qpps": 1000}, "QPPS is 1000"),
        ({"duty_ramp": 4096}, "take 8 s"),
    ],
)
def test_nothing_moves_under_a_setting_that_would_change_a_speed_or_a_stop(
    left, words, channel, old_firmware
):
    world = new_world()
    emulator = RoboClawEmulator(world, None, 10_000, motor=channel, old_firmware=old_firmware)
    vars(emulator).update(left)
    with pytest.raises((InstrumentError, InputError), match=words):
        connected(world, emulator, "roboclaw", counts_per_turn=10_000, motor=channel).set_speed(3)
    pass_time(world, 0.5)
    assert emulator.shaft.angle == 0


def test_firmware_that_does_not_tell_its_settings_still_runs():
    world, emulator, motor = emulated(tells_settings=False)
    assert list(motor.settings()) == ["watchdog"]
    motor.set_speed(3)
    pass_time(world, 1, motor)
    assert emulator.shaft.speed == pytest.approx(3, rel=1e-3)
