"""A Delta MS300 on Modbus RTU: factory settings, but for those that an installer must key in."""

import math
import struct
from functools import lru_cache

from drivers.sim.plants.crank import CrankPlant
from drivers.sim.wire import Emulator
from drivers.sim.world import World

LINK_TIME_OUT, SAFE_TORQUE_OFF = 58, 76
_DEAF_AFTER_RESET = 0.6
_FRAME_GAP = 0.05  # far more than 3.5 characters, since a pseudo-terminal keeps no time
_NO_FUNCTION, _NO_REGISTER, _BAD_VALUE = 1, 2, 3
# register: (value, least, greatest); one without a range cannot be written
_PARAMETERS: dict[int, tuple[int, ...]] = {
    0x0000: (104,),
    0x0006: (108,),
    0x000A: (0, 0, 2),
    0x0014: (1, 0, 9),
    0x0015: (2, 0, 5),
    0x0016: (0, 0, 1),
    0x0017: (0, 0, 2),
    0x0023: (0, 0, 9),
    0x0100: (6000, 0, 59900),
    0x0107: (0, 0, 59900),
    0x0108: (0, 0, 2400),
    0x0109: (50, 0, 59900),
    0x010A: (59900, 0, 59900),
    0x010B: (0, 0, 59900),
    0x010C: (200, 0, 60000),
    0x010D: (1000, 0, 60000),
    0x0112: (1000, 0, 60000),
    0x0113: (1000, 0, 60000),
    0x0117: (0, 0, 59900),
    **dict.fromkeys((0x0118, 0x0119), (0, 0, 2500)),
    **dict.fromkeys((0x011A, 0x011B), (20, 0, 2500)),
    **dict.fromkeys(range(0x011C, 0x0122), (0, 0, 59900)),
    0x012C: (0, 0, 4),
    0x012D: (0, 0, 1),
    0x0611: (0,),
    0x0800: (0, 0, 8),
    0x0900: (1, 1, 254),
    0x0901: (96, 48, 1152),
    0x0902: (3, 0, 3),
    0x0903: (0, 0, 1000),
    0x0904: (13, 1, 17),
    0x0909: (20, 0, 2000),
    0x2000: (0, 0, 0xFFFF),
    0x2001: (0, 0, 59900),
    0x2002: (0, 0, 0xFFFF),
}


class _Refusal(Exception):
    pass


class MS300Emulator(Emulator):
    byte_time = 11 / 9600

    def __init__(self, world: World, motor: CrankPlant, *, trips_without_enable: bool = False) -> None:
        """The enable may be wired to safe torque off."""
        self.registers = {register: entry[0] for register, entry in _PARAMETERS.items()}
        self.fault = 0
        self.enabled = True
        self.watchdog = world.alarm(lambda: self._link_error(LINK_TIME_OUT))
        self._world, self._motor = world, motor
        self._trips_without_enable = trips_without_enable
        self._running, self._direction = False, 1
        self._partial, self._heard_at, self._deaf_until = b"", 0.0, 0.0

    def receive(self, data: bytes) -> bytes:
        now = self._world.time
        if now - self._heard_at > _FRAME_GAP:
            self._partial = b""
        pending, replies, self._heard_at = self._partial + data, b"", now
        while len(pending) >= 8:
            length = 9 + pending[6] if pending[1] == 0x10 else 8
            if len(pending) < length:
                break
            frame, pending = pending[:length], pending[length:]
            if _sealed(frame[:-2]) != frame:
                pending = b""
            elif frame[0] in (0, self.registers[0x0900]) and now >= self._deaf_until:
                reply = self._answer(frame)
                replies += _sealed(frame[:1] + reply) if frame[0] else b""
        self._partial = pending
        return replies

    def enable(self, on: bool) -> None:
        self.enabled = on
        if not on and self._trips_without_enable:
            self.trip(SAFE_TORQUE_OFF)
        elif not on:
            self._halt(coast=True)

    def trip(self, fault: int, *, coast: bool = True) -> None:
        if not self.fault:
            self.fault = self.registers[0x0611] = fault
            self._world.announce(f"drive: tripped on fault {fault}")
        self._halt(coast)

    def power_cycle(self) -> None:
        self._halt(coast=True)
        self.fault, self.registers[0x2001], self.watchdog.at = 0, 0, math.inf

    def _answer(self, frame: bytes) -> bytes:
        function, start, number = struct.unpack_from(">BHH", frame, 1)
        try:
            if function not in (0x03, 0x06, 0x10):
                raise _Refusal(_NO_FUNCTION)
            if function != 0x06 and not 1 <= number <= 20:
                raise _Refusal(_BAD_VALUE)
            if function == 0x03:
                return struct.pack(f">BB{number}H", function, 2 * number, *self._read(start, number))
            if function == 0x10 and frame[6] != 2 * number:
                raise _Refusal(_BAD_VALUE)
            values = struct.unpack_from(f">{number}H", frame, 7) if function == 0x10 else (number,)
            for register, value in enumerate(values, start):
                self._write(register, value)
        except _Refusal as refusal:
            self._link_error(53 + refusal.args[0])  # at the worst, a refused request counts as one
            return bytes((function | 0x80, refusal.args[0]))
        finally:
            tenths = self.registers[0x0903]
            self.watchdog.at = self._world.time + tenths / 10 if tenths else math.inf
        return frame[1:6]

    def _read(self, start: int, count: int) -> tuple[int, ...]:
        if 0x2100 <= start <= 0x210D - count:
            return self._monitor()[start - 0x2100 : start - 0x2100 + count]
        try:
            return tuple(self.registers[register] for register in range(start, start + count))
        except KeyError:
            raise _Refusal(_NO_REGISTER) from None

    def _monitor(self) -> tuple[int, ...]:
        registers, motor = self.registers, self._motor
        output = round(abs(motor.frequency) * 100)
        word = 0b11 if self._running else 0b01 if motor.powered else 0
        if self._direction < 0:
            word |= 0b01000
        if motor.frequency < 0 or (not output and self._direction < 0):
            word |= 0b10000
        word |= (registers[0x0014] == 1) << 8 | (registers[0x0015] == 2) << 10
        current = 0 if not output else 410 if motor.jammed else 150
        volts, rpm = min(output * 23 // 60, 2300), output * 3 // 10
        return (self.fault, word, registers[0x2001], output, current, 3250, volts, 0, 0, 0, 0, 0, rpm)

    def _write(self, register: int, value: int) -> None:
        if len(entry := _PARAMETERS.get(register, ())) < 3:
            raise _Refusal(_NO_REGISTER)
        if not entry[1] <= value <= entry[2]:
            raise _Refusal(_BAD_VALUE)
        if register == 0x2001 and self.registers[0x0014] != 1:
            return  # acknowledged, and ignored
        self.registers[register] = value
        if register == 0x2000 and self.registers[0x0015] == 2:
            self._obey(value)
        elif register == 0x2002 and value & 1:
            self.trip(49)
        elif register == 0x2002 and value & 2 and (self.enabled or not self._trips_without_enable):
            self.fault, self._deaf_until = 0, self._world.time + _DEAF_AFTER_RESET
        self._drive_motor()

    def _obey(self, command: int) -> None:
        self._direction = {0b01: 1, 0b10: -1}.get(command >> 4 & 0b11, self._direction)
        if command & 0b11 == 0b01:
            self._halt(coast=self.registers[0x0016] == 1)
        elif command & 0b11 == 0b10 and self.enabled and not self.fault:
            self._running = True

    def _link_error(self, fault: int) -> None:
        if self.registers[0x0902] in (1, 2):
            self.trip(fault, coast=self.registers[0x0902] == 2)

    def _halt(self, coast: bool) -> None:
        if self._motor.powered and (coast or self._running):
            self._world.announce("drive: power off" if coast else "drive: ramping down")
        self._running = False
        if coast:
            self._motor.cut_power()
        self._drive_motor()

    def _drive_motor(self) -> None:
        registers, motor = self.registers, self._motor
        # 01-23 changes to the fourth ramps below its frequency, which is taken to be all the way.
        ramps = (0x0112, 0x0113) if registers.get(0x0117) else (0x010C, 0x010D)
        motor.ramp_up, motor.ramp_down = self._rate(ramps[0], 0x0118), self._rate(ramps[1], 0x011A)
        is_barred = registers.get(0x0017) == (2 if self._direction > 0 else 1)
        motor.demand = self._direction * self._output() / 100 if self._running and not is_barred else 0.0
        motor.powered |= self._running

    def _rate(self, ramp: int, curves: int) -> float:
        """In Hz/s, with the S-curves spread evenly over the ramp. An automatic ramp is as its load likes."""
        setting = self.registers.get
        ticks = setting(ramp, 0) + (setting(curves, 0) + setting(curves + 1, 0)) / 2
        hundredths = 800 if setting(0x012C) else ticks * (10 if setting(0x012D) else 1)
        return self.registers[0x0100] / max(hundredths, 1)

    def _output(self) -> int:
        setting = self.registers.get
        if (wanted := self.registers[0x2001]) < max(setting(0x0107, 0), setting(0x0109, 0)):
            return 0
        wanted = min(max(wanted, setting(0x010B, 0)), self.registers[0x0100], setting(0x010A, 59900))
        for upper in (0x011C, 0x011E, 0x0120):
            if setting(upper + 1, 0) < wanted < setting(upper, 0):
                wanted = self.registers[upper + 1]
        return wanted


@lru_cache(maxsize=256)
def _sealed(body: bytes) -> bytes:
    """With its CRC."""
    remainder = 0xFFFF
    for bit in (byte >> place & 1 for byte in body for place in range(8)):
        remainder = remainder >> 1 ^ 0xA001 * ((remainder ^ bit) & 1)
    return body + struct.pack("<H", remainder)
