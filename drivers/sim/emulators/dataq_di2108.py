"""DATAQ DI-2108: echoed commands when idle, and a bare stream of packets when scanning."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drivers.sim.wire import LineEmulator
from drivers.sim.world import World

# Volts at each of these times, which have just passed. One number stands for all of them.
Signal = Callable[[NDArray[np.float64]], ArrayLike]

_BACKLOG = 1024 + 2048  # the samples that the unit and the computer can hold
_INFO = {0: "DATAQ", 1: "2108", 2: "65", 6: "5A3C0F21", 9: "60000000"}
_RANGES = {"encode": (0, 0), "ps": (0, 7), "srate": (375, 65535), "dec": (1, 512)}
_FILTERS = (lambda block: block[:, -1], lambda b: b.mean(1), lambda b: b.max(1), lambda b: b.min(1))


class DI2108Emulator(LineEmulator):
    latency = 0.001
    byte_time = 1e-6

    def __init__(
        self,
        world: World,
        volts: Mapping[int, Signal],
        *,
        noise: float = 0.0005,
        padded_echo: bool = False,
        reports_overflow: bool = True,
        knows_extras: bool = True,
    ) -> None:
        """`volts` is by input, from 0. The extras are `filter` and `info` above 1."""
        self._world, self._volts, self._noise = world, volts, noise
        self._line_end = b"\r\n\0" if padded_echo else b"\r"
        self._reports_overflow, self._knows_extras = reports_overflow, knows_extras
        self._random = world.random("di-2108 noise")
        self._started, self._scans = 0.0, 0
        self.power_cycle()

    def power_cycle(self) -> None:
        self.streaming = False
        self.settings = {"encode": 0, "ps": 0, "srate": 60000, "dec": 1}
        self.scan_list = [0]
        self._filters = [0] * 8
        self._unsent = b""

    def answer(self, line: str) -> bytes:
        line = line.strip("\n\0")
        if line == "stop":
            leftover, self._unsent, self.streaming = self._unsent, b"", False
            return leftover + b"stop" + self._line_end
        if self.streaming:
            return b""
        if line in ("start", "start 0"):
            self.streaming, self._started, self._scans = True, self._world.time, 0
            return b""
        name, *words = line.split(" ")
        are_numbers = all(word.isascii() and word.isdigit() and len(word) < 9 for word in words)
        reply = self._obey(name, [int(word) for word in words]) if are_numbers else None
        return (line + (" command not found" if reply is None else reply)).encode("latin-1") + self._line_end

    def unprompted(self) -> bytes:
        if not self.streaming:
            return b""
        tick, decimation = self.settings["srate"] / 60e6, self.settings["dec"]
        due = int((self._world.time - self._started) / (tick * decimation) + 1e-9) - self._scans
        count = min(due, _BACKLOG // len(self.scan_list))
        if count:
            times = self._started + tick * (self._scans * decimation + 1 + np.arange(count * decimation))
            words = np.column_stack([self._convert(item, times) for item in self.scan_list])
            self._unsent += words.astype("<i2").tobytes()
            self._scans += count
        full = len(self._unsent) - len(self._unsent) % (16 << self.settings["ps"])
        packets, self._unsent = self._unsent[:full], self._unsent[full:]
        if count == due:
            return packets
        self.streaming, self._unsent = False, b""
        return packets + (b"stop 01" if self._reports_overflow else b"")

    def _convert(self, item: int, times: NDArray[np.float64]) -> NDArray[np.float64]:
        decimation = self.settings["dec"]
        if item > 7:  # the digital inputs and the counter, with nothing wired to them
            return np.full(len(times) // decimation, 3.0 if item == 8 else -32768.0)
        signal = np.asarray(self._volts[item](times) if item in self._volts else 0.0)
        volts = signal + self._random.normal(0, self._noise, len(times))
        counts = np.clip(volts * 3276.8, -32768, 32767).reshape(-1, decimation)
        return np.asarray(np.rint(_FILTERS[self._filters[item]](counts)))

    def _obey(self, name: str, numbers: list[int]) -> str | None:
        """What follows the echo; None if the command is refused."""
        match name, numbers:
            case "info", [item] if item in _INFO and (item < 2 or self._knows_extras):
                return f" {_INFO[item]}"
            case "slist", [position, item] if position <= len(self.scan_list) and item in (*range(9), 10):
                if item in self.scan_list[:position]:
                    return None
                self.scan_list[position:] = [item]
            case "filter", [channel, mode] if channel < 8 and mode < 4 and self._knows_extras:
                self._filters[channel] = mode
            case "reset", [1]:
                pass
            case _, [value] if name in _RANGES and _RANGES[name][0] <= value <= _RANGES[name][1]:
                self.settings[name] = value
            case _:
                return None
        return ""
