"""What every sensor promises."""

import numpy as np
import pytest

from drivers.errors import InstrumentError
from drivers.roles.sensors import DisplacementTransducer, ForceGauge, Sensor, StreamingTransducer, Thermometer
from models.errors import InputError
from tests.drivers.contract.mounts import each_of

sensor, zeroable = each_of(Sensor), each_of(DisplacementTransducer, ForceGauge)
stream, thermometer = each_of(StreamingTransducer), each_of(Thermometer)


def near(mount, fraction, tolerance=0.001):
    return pytest.approx(fraction * mount.span, abs=tolerance * mount.span)


def test_a_reading_is_the_present_value_in_si(sensor):
    assert sensor.it.unit == sensor.unit
    for fraction in (0.3, 0.301, -0.6, 0.0):
        sensor.value = fraction * sensor.span
        assert type(sensor.it.read()) is float
        assert sensor.it.read() == near(sensor, fraction)
    assert sensor.unit in [reading.unit for reading in sensor.it.readings().values()]


def test_a_dead_sensor_is_an_error_in_good_time_and_never_the_last_value(sensor):
    sensor.it.read()
    sensor.cut_links()
    began = sensor.world.clock.now()
    with pytest.raises(InstrumentError):
        sensor.it.read()
    assert sensor.world.clock.now() - began < 30


def test_one_wrong_byte_gives_no_wild_reading(sensor):
    sensor.value = 0.3125 * sensor.span
    changes = []

    def spoil(reply):
        if not changes:
            return reply
        place, byte = changes.pop()
        return reply[: place % len(reply)] + byte + reply[place % len(reply) + 1 :]

    sensor.spoil_replies(spoil)
    for place in range(16):
        for byte in (b"8", b"-"):
            changes[:] = [(place, byte)]
            assert sensor.it.read() == near(sensor, 0.3125, tolerance=0.04)
            assert sensor.it.read() == near(sensor, 0.3125)


def test_zero_counts_from_here(zeroable):
    for fraction in (0.5, -0.2):
        zeroable.value = fraction * zeroable.span
        zeroable.it.zero()
        assert zeroable.it.read() == near(zeroable, 0)
        zeroable.value += 0.1 * zeroable.span
        assert zeroable.it.read() == near(zeroable, 0.1)


def test_a_stream_has_every_sample_once_and_counts_from_the_zero(stream):
    stream.value = 0.2 * stream.span
    stream.it.zero()
    stream.value = 0.5 * stream.span
    for asked in (300, 1234):
        rate, blocks = stream.it.start_stream(asked), []
        for wait in (0.0, 0.013, 0.4, 0.0, 0.587):
            stream.world.clock.sleep(wait)
            blocks.append(stream.it.take_samples())
        stream.it.stop_stream()
        samples = np.concatenate(blocks)
        assert rate == pytest.approx(asked, rel=0.01)
        assert 0.95 * rate < len(samples) <= rate
        assert samples == near(stream, 0.3)
    with pytest.raises(InputError):
        stream.it.take_samples()


def test_a_sample_beyond_the_range_is_infinite(stream):
    stream.value = -5 * stream.span
    stream.it.start_stream(300)
    stream.world.clock.sleep(0.2)
    assert set(stream.it.take_samples()) == {-np.inf}


def test_a_stream_that_dries_up_is_an_error(stream):
    stream.it.start_stream(300)
    stream.cut_links()
    stream.world.clock.sleep(1)
    with pytest.raises(InstrumentError):
        stream.it.take_samples()


def test_temperatures_are_in_kelvin_or_an_error(thermometer):
    for thermometer.value in (293.15, 420.0):
        assert list(thermometer.it.temperatures()) == pytest.approx([thermometer.value], abs=0.2)
    thermometer.value = 5000.0
    with pytest.raises(InstrumentError):
        thermometer.it.temperatures()
    thermometer.value = 300.0
    thermometer.cut_links()
    with pytest.raises(InstrumentError):
        thermometer.it.temperatures()
