"""Basicmicro RoboClaw in packet serial mode, with one motor and a time-out that does not latch."""

import math
import struct
from typing import Literal

from drivers.sim.plants.shaft import Shaft
from drivers.sim.wire import Emulator
from drivers.sim.world import World

Encoder = Literal["sound", "missing", "reversed"]

_SETTINGS = (55, 56, 81, 91)
_READS = (15, 16, 17, 18, 19, 21, 24, 48, 49, 90, *_SETTINGS)
_WRITES = {14: ">B", 20: "", 32: ">h", 33: ">h", 35: ">i", 36: ">i", 38: ">Ii", 39: ">Ii"}
_GAP = 0.010


class RoboClawEmulator(Emulator):
    latency = 0.001
    byte_time = 10 / 460800

    def __init__(
        self,
        world: World,
        shaft: Shaft | None = None,
        counts_per_turn: float = 100_000,
        *,
        module: int = 0x80,
        motor: int = 1,
        old_firmware: bool = False,
        signed_speed: bool = True,
        reads_feed_timeout: bool = True,
        warnings: int = 0,
        tells_settings: bool = True,
    ) -> None:
        """The shaft joins the world's plants here; add those that follow it afterwards."""
        self.shaft = shaft or Shaft()
        world.plants.append(self.shaft)
        self.emergency_stop = False
        self.encoder_mode = 0  # bit 0: absolute, so that the count is a voltage
        self.qpps = round(self.shaft.top_speed * counts_per_turn / math.tau)
        self.duty_ramp = 0  # 32767ths of full duty a second; 0 is at once
        self._tells_settings = tells_settings
        self._world = world
        self._per_radian = counts_per_turn / math.tau
        self._module, self._index = module, motor - 1
        self._old_firmware, self._signed_speed = old_firmware, signed_speed
        self._reads_feed_timeout, self._warnings = reads_feed_timeout, warnings
        self._timeout = world.alarm(self._time_out)
        self._sense = 1  # of the encoder: 0 if it is missing, -1 if reversed
        self._packet, self._heard = b"", 0.0
        self.power_cycle()

    def power_cycle(self) -> None:
        self.tenths = 0
        self._timeout.at = math.inf
        self.set_count(0)
        self._run(duty=0.0)

    def set_count(self, count: int) -> None:
        self._count_offset = count - self._sense * self.shaft.angle * self._per_radian

    def set_encoder(self, state: Encoder) -> None:
        count = self._count()
        self._sense = {"sound": 1, "missing": 0, "reversed": -1}[state]
        self.set_count(count)
        self._apply()

    def set_emergency_stop(self, pressed: bool = True) -> None:
        """The input does not latch: the motor runs on when it is released."""
        self.emergency_stop = pressed
        self._apply()

    def receive(self, data: bytes) -> bytes:
        if self._world.time - self._heard >= _GAP - 1e-9:
            self._packet = b""
        self._heard, self._packet, replies = self._world.time, self._packet + data, b""
        while len(self._packet) >= 2:
            address, command = self._packet[:2]
            if command in _READS:
                length = 2
            elif command in _WRITES and len(self._packet) >= 4 + struct.calcsize(_WRITES[command]):
                length = 4 + struct.calcsize(_WRITES[command])
            else:  # the rest is to come, or it is nonsense that only a gap clears
                self._packet = self._packet[:16]
                break
            packet, self._packet = self._packet[:length], self._packet[length:]
            if address == self._module:
                replies += self._answer(command, packet)
        return replies

    def _answer(self, command: int, packet: bytes) -> bytes:
        if command in _SETTINGS and not self._tells_settings:
            return b""
        if command in _READS:
            if self._reads_feed_timeout:
                self._feed()
            data = self._setting(command) if command in _SETTINGS else self._read(command)
            return data + _crc(packet + data)
        if _crc(packet[:-2]) != packet[-2:]:
            return b""
        self._write(command, struct.unpack(_WRITES[command], packet[2:-2]))
        self._feed()
        return b"\xff"

    def _write(self, command: int, values: tuple[int, ...]) -> None:
        if command == 14:
            self.tenths = values[0]
        elif command == 20:
            self.set_count(0)
        elif command == 32 + self._index:
            self._run(duty=values[0] / 32767, slew=self.duty_ramp / 32767 * self.shaft.top_speed or math.inf)
        elif command == 35 + self._index:
            self._run(speed=values[0] / self._per_radian)
        elif command == 38 + self._index:
            limited = min(max(values[1], -self.qpps), self.qpps)
            self._run(speed=limited / self._per_radian, slew=values[0] / self._per_radian or math.inf)

    def _setting(self, command: int) -> bytes:
        if command in (55, 56):
            return struct.pack(">4I", 0x10000, 0x8000, 0, self.qpps * (command == 55 + self._index))
        ramp = self.duty_ramp.to_bytes(4) * (1 if self._old_firmware else 2)
        own = ramp if command == 81 else bytes([self.encoder_mode])
        return bytes(len(own)) + own if self._index else own + bytes(len(own))

    def _read(self, command: int) -> bytes:
        speed = round(self._sense * self.shaft.speed * self._per_radian)
        if command == 15:
            return bytes([self.tenths])
        if command == 16 + self._index:
            return struct.pack(">IB", self._count() % 2**32, 2 * (speed < 0))
        if command == 18 + self._index:
            return struct.pack(">iB", speed if self._signed_speed else abs(speed), speed < 0)
        if command == 21:
            return b"USB RoboClaw 2x7a v4.1.11\n\0" if self._old_firmware else b"USB Roboclaw 2x7a v4.2.8\n\0"
        if command == 24:
            return struct.pack(">H", 240)
        if command in (48, 49):
            duty = min(max(self.shaft.demand / self.shaft.top_speed, -1), 1)
            pair = [0, 0]
            pair[self._index] = round(duty * 32767 if command == 48 else abs(duty) * 150)
            return struct.pack(">hh", *pair)
        if command == 90:
            if self._old_firmware:
                return struct.pack(">H", 4 * self.emergency_stop)
            return struct.pack(">I", self.emergency_stop | self._warnings)
        return bytes(5)  # the count or the speed of the other motor

    def _count(self) -> int:
        if self.encoder_mode & 1:
            return 2047
        return math.floor(self._sense * self.shaft.angle * self._per_radian + self._count_offset + 1e-6)

    def _run(self, *, duty: float | None = None, speed: float = 0.0, slew: float = math.inf) -> None:
        self._duty, self._speed, self._slew = duty, speed, slew
        self._apply()

    def _apply(self) -> None:
        shaft = self.shaft
        if self.emergency_stop:
            shaft.drive(0.0)
        elif self._duty is not None:
            shaft.drive(self._duty * shaft.top_speed, self._slew)
        elif self._sense == 1:
            shaft.drive(self._speed, self._slew)
        elif self._speed:  # the loop winds up to full duty, and a demand of zero does not unwind it
            shaft.drive(math.copysign(shaft.top_speed, self._speed))

    def _feed(self) -> None:
        self._timeout.at = self._world.time + self.tenths / 10 if self.tenths else math.inf

    def _time_out(self) -> None:
        if self.shaft.demand:
            self._world.announce("motor controller: serial time-out")
        self._run(duty=0.0)


def _crc(data: bytes) -> bytes:
    crc = 0
    for byte in data:
        crc ^= byte << 8
        for _ in range(8):
            crc = (crc << 1 ^ 0x1021 if crc & 0x8000 else crc << 1) & 0xFFFF
    return crc.to_bytes(2)
