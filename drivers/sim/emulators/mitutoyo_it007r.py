"""A Mitutoyo Digimatic indicator behind an IT-007R."""

from collections.abc import Callable

from drivers.sim.wire import LineEmulator


class IT007REmulator(LineEmulator):
    latency = 0.02
    byte_time = 10 / 2400

    def __init__(self, travel: Callable[[], float], *, inches: bool = False) -> None:
        self.switched_on = True
        self._travel, self._inches = travel, inches

    def answer(self, line: str) -> bytes:
        if line != "1":
            return b""
        if not self.switched_on:
            return b"911\r"
        if self._inches:
            return b"01A%+09.5f\r" % (round(self._travel() / 0.0254 / 5e-5) * 5e-5)
        return b"01A%+09.3f\r" % (self._travel() * 1000)
