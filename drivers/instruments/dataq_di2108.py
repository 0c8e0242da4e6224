"""DATAQ DI-2108: eight ±10 V inputs, streamed over USB."""

import math

import numpy as np
from numpy.typing import NDArray

from drivers.common.dataq_scanner import Scanner
from drivers.common.scaling import CalibratedSensor, Calibration
from drivers.errors import InstrumentError
from drivers.transport.link import ATTEMPTS, Link
from drivers.transport.serial_port import SerialSettings
from models.errors import InputError
from models.inputs import given

_BURST_RATE = 1000.0
_BURST_TIME = 0.016


class DI2108(CalibratedSensor):
    """One input of a DATAQ DI-2108, for a potentiometer, an LVDT's conditioner or any other voltage."""

    serial = SerialSettings(115200)

    def __init__(
        self,
        link: Link,
        calibration: Calibration,
        channel: int = given(0, "The analog input, counted from 0", at_least=0, at_most=7),
    ) -> None:
        super().__init__(link.name, calibration.or_raw("V"))
        self.link = link
        self._channel = channel
        self._scanner = Scanner.on(link)
        self._scanner.channels.add(channel)

    def connect(self) -> str:
        return f"{self._scanner.identify()}, input {self._channel}"

    def close(self) -> None:
        self.stop_stream()

    def start_stream(self, rate: float) -> float:
        true_rate = self._scanner.join(self, rate)
        if not math.isclose(true_rate, rate, rel_tol=0.01):
            self.stop_stream()
            raise InputError(
                f"{self.name}: another input is streaming at {true_rate:g} samples a second. "
                "All inputs of one unit share a rate."
            )
        return true_rate

    def take_samples(self) -> NDArray[np.float64]:
        return self.calibration.si(self._scanner.take(self, self._channel)) - self.origin

    def stop_stream(self) -> None:
        self._scanner.leave(self)

    def read_raw(self) -> float:
        for attempts_left in reversed(range(ATTEMPTS)):
            try:
                volts = self._burst()
                break
            except InstrumentError:
                if not attempts_left:
                    raise
        if math.isinf(volts):
            raise InstrumentError(
                f"{self.name}: input {self._channel} is beyond ±10 V. Check the sensor's wiring and supply."
            )
        return volts

    def _burst(self) -> float:
        """The median of a few fresh samples, which leaves any stream as it is."""
        listener, samples = object(), list[float]()
        try:
            rate = self._scanner.join(listener, _BURST_RATE)
            while len(samples) < rate * _BURST_TIME:
                samples += self._scanner.take(listener, self._channel, wait=True).tolist()
        finally:
            self._scanner.leave(listener)
        newest = sorted(samples[-math.ceil(rate * _BURST_TIME) :])
        return newest[len(newest) // 2]
