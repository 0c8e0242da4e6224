"""A Mitutoyo Digimatic indicator behind an IT-007R."""

from collections.abc import Callable

from drivers.sim.wire import LineEmulator


class IT007REmulator(LineEmulator):
    latency = 0.02
    byte_time = 10 / 2400

    def __init__(self, travel: Callable[[], float]) -> None:
        self.switched_on = True
        self._travel = travel

    def answer(self, line: str) -> bytes:
        if line != "1":
            return b""
        if not self.switched_on:
            return b"911\r"
        return b"01A%+09.3f\r" % (self._travel() * 1000)
