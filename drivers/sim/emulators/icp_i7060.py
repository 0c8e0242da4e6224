"""ICP DAS I-7060, with the host watchdog whose trip outlasts a power cut."""

import math
import re
from collections.abc import Callable

from drivers.sim.emulators.dcon import DconEmulator
from drivers.sim.world import World


class I7060Emulator(DconEmulator):
    model = "7060"
    type_code = "40"

    def __init__(
        self,
        world: World,
        on_relays: Callable[[int], None] = lambda relays: None,
        energised_inputs: Callable[[], int] = lambda: 0,
        *,
        module: int = 1,
        checksum: bool = False,
        old_firmware: bool = False,
        inputs_first: bool = False,
        energised_reads: int = 0,
    ) -> None:
        """Both callbacks speak in bits, bit 0 being RL1 or IN1."""
        super().__init__(module, checksum)
        self.relays = 0
        self.stored = {"S": 0, "P": 0}  # the safe value and the power-on value
        self.armed = self.tripped = False
        self.tenths = 0
        self._restarted = True
        self._world = world
        self._on_relays, self._energised_inputs = on_relays, energised_inputs
        self._old_firmware, self._inputs_first = old_firmware, inputs_first
        self._input_flip = 0 if energised_reads else 0xF
        self._watchdog = world.alarm(self._trip)

    def host_is_alive(self) -> None:
        self._watchdog.at = self._world.time + self.tenths / 10 if self.armed else math.inf

    def power_cycle(self) -> None:
        self._restarted = True
        self._switch(self.stored["S" if self.tripped else "P"])
        self.host_is_alive()

    def obey(self, command: str) -> str | None:
        if command in ("@", "$6"):
            inputs = self._energised_inputs() ^ self._input_flip
            first, second = (inputs, self.relays) if self._inputs_first else (self.relays, inputs)
            return f">{first:02X}{second:02X}" if command == "@" else f"!{first:02X}{second:02X}00"
        if command == "$5":
            restarted, self._restarted = self._restarted, False
            return f"{self.accepted}{restarted:d}"
        if match := re.fullmatch(r"@([0-9A-F])", command):
            return self._write_relays(int(match[1], 16))
        if match := re.fullmatch(r"#1(\d)(\d\d)", command):
            if int(match[1]) > 3 or int(match[2]) > 1:
                return "?"
            return self._write_relays(self.relays & ~(1 << int(match[1])) | int(match[2]) << int(match[1]))
        return self._watchdog_command(command) or super().obey(command)

    def _watchdog_command(self, command: str) -> str | None:
        if command == "~0":
            return f"{self.accepted}{4 * self.tripped + 128 * (self.armed and not self._old_firmware):02X}"
        if command == "~2":
            return f"{self.accepted}{'' if self._old_firmware else int(self.armed)}{self.tenths:02X}"
        if command in ("~4S", "~4P"):
            return f"{self.accepted}{self.stored[command[2]]:02X}00"
        if command == "~1":
            self.tripped = False
        elif command in ("~5S", "~5P"):
            self.stored[command[2]] = self.relays
        elif match := re.fullmatch(r"~3([01])([0-9A-F]{2})", command):
            if match[2] == "00":
                return self.refused
            self.armed, self.tenths = match[1] == "1", int(match[2], 16)
            self.host_is_alive()
        else:
            return None
        return self.accepted

    def _write_relays(self, relays: int) -> str:
        if self.tripped:
            return "!"
        self._switch(relays)
        return ">"

    def _switch(self, relays: int) -> None:
        if relays != self.relays:
            self.relays = relays
            self._on_relays(relays)

    def _trip(self) -> None:
        self.tripped, self.armed = True, False
        self._world.announce("relay module: watchdog tripped")
        self._switch(self.stored["S"])
