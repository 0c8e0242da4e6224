"""ICP DAS I-7080, fed by a switch that bounces."""

import re
from collections.abc import Callable

from drivers.sim.emulators.dcon import DconEmulator

_BOUNCES, _BOUNCE_MICROSECONDS = 3, 1000


class I7080Emulator(DconEmulator):
    model = "7080"
    type_code = "50"

    def __init__(
        self, on_read: Callable[[], None] = lambda: None, *, module: int = 2, checksum: bool = False
    ) -> None:
        super().__init__(module, checksum)
        self.counts = [0, 0]
        self.presets = [0, 0]
        self.maxima = [0xFFFFFFFF, 0xFFFFFFFF]
        self.counting = [True, True]
        self.overflowed = [False, False]
        self.filtering = False
        self.modes = {"A": 2, "B": 0}  # of the gates, whose pins are low, and of the inputs
        self.shortest = {"H": 2, "L": 2}
        self._on_read = on_read

    def pulse(self, channel: int) -> None:
        if not self.counting[channel] or self.modes.get("A") == 1:
            return
        clean = self.filtering and self.shortest["H"] > _BOUNCE_MICROSECONDS < self.shortest["L"]
        self.counts[channel] += 1 if clean else _BOUNCES
        if self.counts[channel] > self.maxima[channel]:
            self.overflowed[channel] = True
            self.counts[channel] = self.presets[channel]

    def power_cycle(self) -> None:
        self.counts, self.overflowed = list(self.presets), [False, False]

    def obey(self, command: str) -> str | None:
        if command in ("#0", "#1"):
            self._on_read()
            return f">{self.counts[int(command[1])]:08X}"
        if match := re.fullmatch(r"(\$[3567]|@[PG])([01])([01]|[0-9A-F]{8}|)", command):
            return self._channel_command(match[1], int(match[2]), match[3])
        if match := re.fullmatch(r"\$0([HL])([0-9]{5})", command):
            if not 2 <= int(match[2]) <= 65535:
                return self.refused
            self.shortest[match[1]] = int(match[2])
        elif command in ("$40", "$41"):
            self.filtering = command == "$41"
        elif re.fullmatch(r"\$(A[0-2]?|B[0-3]?)", command) and command[1] in self.modes:
            if len(command) == 2:
                return f"{self.accepted}{self.modes[command[1]]}"
            self.modes[command[1]] = int(command[2])
        else:
            return super().obey(command)
        return self.accepted

    def _channel_command(self, verb: str, channel: int, value: str) -> str | None:
        match verb, len(value):
            case "$3", 0:
                return f"{self.accepted}{self.maxima[channel]:08X}"
            case "$5", 0:
                return f"{self.accepted}{self.counting[channel]:d}"
            case "$7", 0:
                return f"{self.accepted}{self.overflowed[channel]:d}"
            case "@G", 0:
                return f"{self.accepted}{self.presets[channel]:08X}"
            case "$3", 8:
                self.maxima[channel] = int(value, 16)
            case "$5", 1:
                self.counting[channel] = value == "1"
            case "$6", 0:
                self.counts[channel], self.overflowed[channel] = self.presets[channel], False
            case "@P", 8:
                self.presets[channel] = int(value, 16)
            case _:
                return None
        return self.accepted
