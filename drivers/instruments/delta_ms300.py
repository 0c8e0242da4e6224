"""Delta MS300 and AutomationDirect GS10/GS20 variable-frequency drives, on Modbus RTU."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from drivers.common.link_errors import ErrorTolerance
from drivers.driver import Driver
from drivers.errors import BadReply, InstrumentError, NoReply, SafetyFault, WrongInstrument
from drivers.protocols.modbus import Modbus, Refused
from drivers.transport.link import Link
from drivers.transport.serial_port import SerialSettings
from models.errors import InputError
from models.inputs import given
from models.quantity import Quantity

# Parameter GG-nn is at 256 GG + nn.
_RATING, _FIRMWARE, _SOURCES = 0x0000, 0x0006, 0x0014
_STOP_METHOD, _DIRECTIONS = 0x0016, 0x0017
_TOP_FREQUENCY, _LEAST_OUTPUT, _RAMP_UP, _RAMP_DOWN = 0x0100, 0x0107, 0x010C, 0x010D
_RAMP_CHANGE, _CURVES_UP, _CURVES_DOWN, _SKIP_BANDS = 0x0117, 0x0118, 0x011A, 0x011C
_AUTOMATIC_RAMPS, _TIME_UNIT = 0x012C, 0x012D
# Unless these are 0, the motor does not follow the frequency that is sent.
_OTHER_CONTROL = {0x000A: "torque or position control", 0x0023: "a second frequency source", 0x0800: "PID"}
_UNIT, _ON_LINK_ERROR, _SILENCE_LIMIT = 0x0900, 0x0902, 0x0903
_COMMAND, _FREQUENCY, _RESET, _STATUS = 0x2000, 0x2001, 0x2002, 0x2100
_STOP, _FORWARD, _REVERSE = 0x0001, 0x0012, 0x0022
_FAULT_AND_RAMP, _FAULT_AND_COAST = 1, 2
_LINK_IN_CONTROL = 1 << 8 | 1 << 10
# Short, so that a stop is sent in time even when one reply is lost. An exchange takes 45 ms at most.
_TIMEOUT = 0.12
_FAULTS = {
    **dict.fromkeys((1, 2, 3), "overcurrent"),
    4: "ground fault",
    **dict.fromkeys((7, 8, 9, 10), "overvoltage"),
    **dict.fromkeys((11, 12, 13, 14), "undervoltage"),
    15: "phase loss",
    16: "overheating",
    21: "drive overload",
    22: "motor overload",
    26: "over-torque",
    49: "external fault",
    50: "emergency stop input",
    **dict.fromkeys((54, 55, 56, 57), "a refused request"),
    58: "link time-out",
    76: "safe torque off",
}
_KEYPAD_CURE = "On its keypad set 00-20 to 1 and 00-21 to 2, and leave HAND or LOCAL mode."


class DriveStatus(NamedTuple):
    fault: int
    word: int
    frequency: int  # of the output, in 0.01 Hz

    @property
    def stopped(self) -> bool:
        return not self.word & 0b11 and not self.frequency

    @property
    def fault_text(self) -> str:
        return f"fault {self.fault} ({_FAULTS.get(self.fault, 'see its manual')})"


@dataclass(frozen=True)
class Limits:
    """The frequencies that the drive is set to give, in 0.01 Hz. It turns any other into one of these."""

    lowest: int = 0
    highest: int = 0
    skipped: tuple[tuple[int, int], ...] = ()  # bands, from their lower edge to their upper
    barred_sign: int = 0  # of the direction that is switched off

    def at_most(self, frequency: int) -> int:
        """The nearest that is no faster, unless all are."""
        if not self.skipped and self.lowest <= frequency <= self.highest:
            return frequency
        frequency = min(frequency, self.highest)
        for low, high in sorted(self.skipped, reverse=True):
            frequency = low if low < frequency < high else frequency
        if frequency >= self.lowest:
            return frequency
        frequency = self.lowest
        for low, high in sorted(self.skipped):
            frequency = high if low < frequency < high else frequency
        return frequency


class DeltaDrive(Driver):
    """A Delta MS300 or a GS10/GS20 with an induction motor. Its speeds take no account of slip."""

    serial = SerialSettings(9600, "8N2")

    def __init__(
        self,
        link: Link,
        module: int = given(1, "Modbus address, parameter 09-00", at_least=1, at_most=247),
        poles: int = given(4, "The motor's poles", at_least=2, at_most=24),
        gear_ratio: float = given(1, "Turns of the motor for one of the driven shaft", above=0),
        watchdog: float = given("2 s", "Silence after which the drive stops", at_least=1.5, at_most=10),
        ramp_down: float = given("1 s", "Longest ramp-down; a longer 01-13 is cut", at_least=0.1, at_most=5),
    ) -> None:
        self.link = link
        self.active = False
        self.watchdog: float | None = None
        self.silence_limit = math.ceil(watchdog * 10 - 1e-9) / 10
        self.ramp_down = ramp_down
        self.ramp_up = 0.0  # this and the limits are known once it is armed
        self._limits = Limits()
        self._absent: set[int] = set()  # parameters that this firmware lacks
        self.output_speed = 0.0  # as last read
        self._module = module
        self._modbus = Modbus(link, module, _TIMEOUT, landmark=(_UNIT, 4))
        self._step = 2 * math.pi * 0.01 / (poles / 2) / gear_ratio  # the shaft's rad/s for 0.01 Hz
        self._tolerance = ErrorTolerance(link.clock)
        self._command, self._frequency, self._started = _STOP, 0, 0.0

    def connect(self) -> str:
        with suppress(NoReply, BadReply):  # a link that is new gives each of these many reads only few tries
            return self._identify()
        return self._identify()

    def _identify(self) -> str:
        self._require_family()
        if self._modbus.read(_SOURCES, 2) != (1, 2):
            raise InstrumentError(f"{self.link.name}: the drive is under keypad control. {_KEYPAD_CURE}")
        for parameter, control in _OTHER_CONTROL.items():
            if self._read_optional(parameter)[0]:
                raise InstrumentError(
                    f"{self.link.name}: the drive is set to {control}, so it would not keep to its speed. "
                    f"On its keypad set {_name(parameter)} to 0."
                )
        (rating,), (firmware,) = self._modbus.read(_RATING), self._modbus.read(_FIRMWARE)
        return f"Delta MS300 or GS10/GS20, rating code {rating}, firmware {firmware / 100:.2f}"

    def readings(self) -> dict[str, Quantity]:
        healthy = not self.status().fault
        return {"speed": Quantity(self.output_speed, "rad/s", shown="rpm"), "healthy": Quantity(healthy)}

    def settings(self) -> dict[str, str]:
        action, tenths = self._modbus.read(_ON_LINK_ERROR, 2)
        stops = tenths and action in (_FAULT_AND_RAMP, _FAULT_AND_COAST)
        status, limits, tick = self.status(), self._read_limits(), self._time_unit()
        up, down = self._ramp(_RAMP_UP, _CURVES_UP) * tick, self._ramp(_RAMP_DOWN, _CURVES_DOWN) * tick
        return {
            "watchdog": f"a run sets it to stop the motor after {self.silence_limit:g} s of silence; "
            + (f"it is now at {tenths / 10:g} s" if stops else "it is now off"),
            "ramps": f"{up:g} s up, {down:g} s down; a run limits the way down to {self.ramp_down:g} s",
            "time unit": f"{tick:g} s (01-45)",
            "stop": "coasts (00-22)" if self._read_optional(_STOP_METHOD)[0] else "along the ramp",
            "speeds": self._in_words(limits),
            "fault": f"{status.fault_text}, which the next start resets" if status.fault else "none",
        }

    def status(self) -> DriveStatus:
        codes, word, _, frequency, _ = self._modbus.read(_STATUS, 5)
        self.output_speed = frequency * (-self._step if word & 0b10000 else self._step)
        return DriveStatus(codes & 0xFF, word, frequency)  # the high byte is only a warning

    def speed(self) -> float:
        self.status()
        return self.output_speed

    def arm(self) -> None:
        """Set the time-out and limit the ramp-down, and read both back."""
        self._require_family()
        self._limits, tick = self._read_limits(), self._time_unit()
        # Each of these would take the place of 01-13, or add to it.
        for start, count in ((_AUTOMATIC_RAMPS, 1), (_RAMP_CHANGE, 1), (_CURVES_DOWN, 2)):
            for parameter, value in enumerate(self._read_optional(start, count), start):
                if value:
                    self._store(parameter, 0)
        self.ramp_up = self._ramp(_RAMP_UP, _CURVES_UP) * tick
        longest = math.floor(self.ramp_down / tick + 1e-9)
        self._store(_RAMP_DOWN, min(self._modbus.read(_RAMP_DOWN)[0], longest))
        if self._modbus.read(_ON_LINK_ERROR)[0] != _FAULT_AND_COAST:
            self._store(_ON_LINK_ERROR, _FAULT_AND_RAMP)
        self._store(_SILENCE_LIMIT, round(self.silence_limit * 10))
        self.watchdog = self.silence_limit

    def nearest_speed(self, speed: float) -> float:
        """What its limits allow: the nearest that is no faster, unless all are. Both are in rad/s."""
        return math.copysign(self._limits.at_most(round(abs(speed) / self._step)) * self._step, speed)

    def require_reachable(self, speed: float) -> None:
        frequency = round(abs(speed) / self._step)
        if speed * self._limits.barred_sign > 0 or self._limits.at_most(frequency) != frequency:
            raise InputError(
                f"{self.link.name}: the drive cannot give {speed * 60 / math.tau:.4g} rpm. It is set to give "
                f"{self._in_words(self._limits)}. Ask for one of those speeds, or check these parameters, "
                "and poles and gear_ratio in the bench file."
            )

    def set_speed(self, speed: float) -> None:
        if not (frequency := round(abs(speed) / self._step)):
            self.make_safe()
            return
        if self.watchdog is None:
            self.arm()
        self.require_reachable(speed)
        command, starting = _FORWARD if speed > 0 else _REVERSE, self._command == _STOP
        if starting and self.status().fault:
            self._reset_fault()
        if starting or frequency != self._frequency:
            self._modbus.write(_FREQUENCY, frequency)
            self._frequency = frequency
        if command != self._command:
            self.active, self._command, self._started = True, command, self.link.clock.now()
            self._modbus.write(_COMMAND, command)

    def keep_alive(self) -> None:
        if self.watchdog is None or (status := self._tolerance.attempt(self.status)) is None:
            return
        if self._command == _STOP:
            self.active = self.active and not status.stopped
        elif status.fault:
            raise SafetyFault(f"The drive has tripped on {status.fault_text}. Find the cause first.")
        elif status.word & _LINK_IN_CONTROL != _LINK_IN_CONTROL:
            raise SafetyFault(f"The drive has been put under keypad control. {_KEYPAD_CURE}")
        elif status.stopped and self.link.clock.now() - self._started > 0.2:
            raise SafetyFault("The drive stands still though told to run. Check its enable input and power.")

    def make_safe(self) -> None:
        self._command = _STOP
        self._modbus.write(_COMMAND, _STOP, urgent=True)

    def confirm_safe(self) -> None:
        self._require_family()
        deadline = self.link.clock.now() + self._ramp(_RAMP_DOWN, _CURVES_DOWN) * self._time_unit() + 2
        while not self.status().stopped:
            if self.link.clock.now() > deadline:
                raise InstrumentError(f"{self.link.name}: the drive is still running. {_KEYPAD_CURE}")
            self.make_safe()
            self.link.pause(0.1)
        self.active, self.watchdog = False, None
        self._store(_SILENCE_LIMIT, 0)  # or it would trip as soon as nobody polls it

    def _require_family(self) -> None:
        """On a GS2 or GS4 the time-out's registers hold the link's own settings, and must not be written."""
        module, _, _, _, mode = self._modbus.read(_UNIT, 5)
        if module != self._module or not 12 <= mode <= 17:
            raise WrongInstrument(
                f"{self.link.name}: this is no MS300, GS10 or GS20 (09-00 is {module} and 09-04 is {mode}). "
                "Check the address; older drives number their settings differently."
            )

    def _read_optional(self, start: int, count: int = 1) -> tuple[int, ...]:
        """Zeros if the firmware lacks them. That is asked only once, since a refusal may trip the drive."""
        if start not in self._absent:
            with suppress(Refused):
                return self._modbus.read(start, count)
            self._absent.add(start)
        return (0,) * count

    def _time_unit(self) -> float:
        return 0.1 if self._read_optional(_TIME_UNIT)[0] else 0.01

    def _ramp(self, parameter: int, curves: int) -> float:
        """In the drive's time unit. The S-curve at each end adds half of its own time."""
        return self._modbus.read(parameter)[0] + sum(self._read_optional(curves, 2)) / 2

    def _read_limits(self) -> Limits:
        (top,) = self._modbus.read(_TOP_FREQUENCY)
        least, _, starting, upper, lower = self._read_optional(_LEAST_OUTPUT, 5)
        edges = self._read_optional(_SKIP_BANDS, 6)
        bands = ((min(band), max(band)) for band in zip(edges[::2], edges[1::2], strict=True))
        return Limits(
            lowest=max(least, starting, lower),
            highest=top if _LEAST_OUTPUT in self._absent else min(top, upper),
            skipped=tuple((low, high) for low, high in bands if low < high),
            barred_sign={1: -1, 2: 1}.get(self._read_optional(_DIRECTIONS)[0], 0),
        )

    def _in_words(self, limits: Limits) -> str:
        def span(low: int, high: int) -> str:
            rpm = self._step * 60 / math.tau
            return f"{round(low * rpm, 1):g} to {round(high * rpm, 1):g} rpm"

        words = [f"{span(limits.lowest, limits.highest)} (01-00, 01-07, 01-09 to 01-11)"]
        words += [f"but not {span(*band)} (01-28 to 01-33)" for band in limits.skipped]
        if limits.barred_sign:
            words.append(f"only {'forward' if limits.barred_sign < 0 else 'in reverse'} (00-23)")
        return ", ".join(words)

    def _store(self, parameter: int, value: int) -> None:
        if self._modbus.read(parameter) == (value,):
            return  # spares the EEPROM
        self._modbus.write(parameter, value)
        if (found := self._modbus.read(parameter)[0]) != value:
            raise InstrumentError(
                f"{self.link.name}: parameter {_name(parameter)} reads {found} "
                f"after being set to {value}. Unlock the drive's parameters."
            )

    def _reset_fault(self) -> None:
        self._modbus.write(_COMMAND, _STOP)
        deadline = self.link.clock.now() + 1.0  # it may be deaf for this long
        self._modbus.write(_RESET, 0b10)
        while self.link.clock.now() < deadline:
            with suppress(NoReply):
                if not self.status().fault:
                    return
            self.link.pause(0.05)
        if (status := self.status()).fault:
            raise SafetyFault(f"The drive's {status.fault_text} does not reset. Remove its cause.")


def _name(parameter: int) -> str:
    return f"{parameter >> 8:02d}-{parameter & 0xFF:02d}"
