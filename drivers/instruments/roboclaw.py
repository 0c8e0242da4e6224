"""Basicmicro RoboClaw: a DC motor with an encoder and a speed loop."""

import math
from contextlib import suppress
from typing import NoReturn

from drivers.common.speed_watch import SpeedWatch
from drivers.driver import Driver
from drivers.errors import BadReply, InstrumentError, NoReply, SafetyFault
from drivers.protocols.roboclaw_packets import Packets
from drivers.transport.link import Link
from drivers.transport.serial_port import SerialSettings
from models.errors import InputError
from models.inputs import given
from models.quantity import Quantity

_SET_TIMEOUT, _TIMEOUT, _SUPPLY, _DUTIES, _CURRENTS = 14, 15, 24, 48, 49
_DUTY_RAMPS, _ENCODER_MODES = 81, 91
_COUNT, _SPEED, _SET_DUTY, _SET_SPEED, _SPEED_LOOP = 16, 18, 32, 38, 55  # of motor 1; motor 2's is the next
_ABSOLUTE, _MOTOR_REVERSED, _ENCODER_REVERSED = 0x01, 0x20, 0x40

# Status bits that are errors, by the length of the status word. The others are warnings.
_ERRORS = {
    4: {
        0x0001: "emergency stop",
        0x0006: "overheating",
        0x0038: "supply voltage",
        0x00C0: "driver fault",
        0x0F00: "speed or position error",
        0x3000: "overcurrent",
    },
    2: {0x0004: "emergency stop", 0x0018: "overheating", 0x00E0: "supply voltage", 0x0300: "driver fault"},
}
_LONGEST_COAST, _LONGEST_STOP_RAMP = 10.0, 1.0


class RoboClaw(Driver):
    """One motor of a Basicmicro RoboClaw. It turns only under the controller's own serial time-out."""

    serial = SerialSettings(38400)

    def __init__(
        self,
        link: Link,
        counts_per_turn: float = given(
            help="Encoder counts in a turn of the driven shaft: 4 × lines × gear ratio", above=0
        ),
        max_speed: float = given("60 rpm", "A faster command is refused", above=0),
        acceleration: float = given("20 rad/s^2", "The ramp of each change of speed", above=0),
        motor: int = given(1, "The channel, 1 or 2", at_least=1, at_most=2),
        module: int = given(128, "Packet serial address", at_least=128, at_most=135),
        watchdog: float = given("1 s", "Silence after which the motor stops", at_least=0.5, at_most=25.5),
    ) -> None:
        self.link = link
        self._packets = Packets(link, module)
        self._index = motor - 1
        self._per_radian = counts_per_turn / math.tau
        if max(max_speed, acceleration) * self._per_radian >= 2**31:
            raise InputError("max_speed or acceleration is more counts than the controller can hold.")
        self._max_speed = max_speed
        self._acceleration = math.ceil(acceleration * self._per_radian)
        self._tenths = math.ceil(watchdog * 10 - 1e-9)
        # As found on connecting; None or 0 where the firmware does not tell.
        self._encoder_mode: int | None = None
        self._stop_ramp: float | None = None
        self._top_speed = 0  # counts a second at full duty
        self._count = 0
        self._target = 0  # counts a second
        self._watch: SpeedWatch | None = None  # while the motor is powered
        self._commanded_at = 0.0
        self._fault: SafetyFault | None = None

    @property
    def active(self) -> bool:
        return self._watch is not None

    @property
    def watchdog(self) -> float | None:
        return self._tenths / 10 if self._target else None

    def connect(self) -> str:
        identity = self._packets.identify()
        self._read_settings()
        if (self._encoder_mode or 0) & _ABSOLUTE:
            raise InstrumentError(
                f"{self.link.name} is set for an absolute encoder, so its count is a voltage. "
                "Choose a quadrature encoder in Motion Studio."
            )
        return identity

    def readings(self) -> dict[str, Quantity]:
        return {
            "position": Quantity(self.position(), "rad"),
            "speed": Quantity(self.speed(), "rad/s", shown="rpm"),
            "current": Quantity(self._packets.read(_CURRENTS, ">hh")[self._index] / 100, "A"),
            "supply": Quantity(self._packets.read(_SUPPLY, ">H")[0] / 10, "V"),
            "healthy": Quantity(not self._errors()),
        }

    def settings(self) -> dict[str, str]:
        tenths = self._packets.read(_TIMEOUT, ">B")[0]
        now = f"{tenths / 10:g} s" if tenths else "off"
        found = {"watchdog": f"{now} now; a run sets {self._tenths / 10:g} s before the motor turns"}
        if (mode := self._encoder_mode) is not None:
            found["encoder"] = "quadrature, reversed" if mode & _ENCODER_REVERSED else "quadrature"
            found["direction"] = "reversed" if mode & _MOTOR_REVERSED else "as wired"
        if self._top_speed:
            found["top speed"] = f"{self._top_speed} counts a second (QPPS)"
        if self._stop_ramp is not None:
            found["stop"] = f"{self._stop_ramp:.2g} s from full duty"
        return found

    def position(self) -> float:
        return self._read_count() / self._per_radian

    def speed(self) -> float:
        magnitude, backward = self._packets.read(_SPEED + self._index, ">iB")  # which may be signed too
        return abs(magnitude) * (-1 if backward else 1) / self._per_radian

    def set_speed(self, speed: float) -> None:
        if not abs(speed) <= self._max_speed * (1 + 1e-9):
            asked, most = (Quantity(value, "rad/s", shown="rpm") for value in (speed, self._max_speed))
            raise InputError(f"{self.link.name}: {asked} is beyond the bench file's max_speed of {most}.")
        target = round(speed * self._per_radian)
        if 0 < self._top_speed < abs(target):
            raise InputError(
                f"{self.link.name}: that is {abs(target)} counts a second, and the controller's QPPS is "
                f"{self._top_speed}. Ask for less, or check counts_per_turn and the tuning in Motion Studio."
            )
        if target and self._fault:
            raise self._fault
        if target and not self._target:
            self._arm()
        if self._watch and (target or self._target):
            self._command(self._watch, target)

    def keep_alive(self) -> None:
        if self._fault:
            raise self._fault
        if (watch := self._watch) is None:
            return
        if not self._target and watch.has_ramped_down(self.link.clock.now()):
            self.make_safe()  # a speed loop left to hold zero would not notice a lost encoder
            self._watch = None
            return
        if errors := self._errors():
            self._trip(f"the controller reports: {errors}. Clear the cause before starting again.")
        if self._target:
            self._command(watch, self._target)  # in case reads alone do not feed the time-out
        count = self._read_count()
        if problem := watch.problem(self.link.clock.now(), count):
            self._trip(problem)

    def make_safe(self) -> None:
        """Duty 0, since a speed of 0 depends on the encoder."""
        self._target = 0
        if self._watch:
            self._watch.command(self.link.clock.now(), 0)
        self._packets.write(_SET_DUTY + self._index, ">h", 0, urgent=True)

    def confirm_safe(self) -> None:
        """The controller keeps its time-out: that does not latch, and the other motor may need it."""
        deadline = self.link.clock.now() + _LONGEST_COAST
        while self.link.clock.now() < deadline:
            before = self._read_count()
            if self._packets.read(_DUTIES, ">hh")[self._index]:
                self.make_safe()
            self.link.pause(0.1)
            is_still = abs(self._read_count() - before) <= 1
            if is_still and not self._packets.read(_DUTIES, ">hh")[self._index]:
                self._target, self._watch, self._fault = 0, None, None
                return
        raise InstrumentError(f"{self.link.name}: the motor has not stopped. Cut its power.")

    def _read_settings(self) -> None:
        read, index = self._packets.read_optional, self._index
        if modes := read(_ENCODER_MODES, 2):
            self._encoder_mode = modes[index]
        self._top_speed = int.from_bytes(read(_SPEED_LOOP + index, 16)[12:])
        if ramps := read(_DUTY_RAMPS, 8, 16):  # each motor's acceleration; newer firmware adds a deceleration
            own = ramps[len(ramps) // 2 * index :][: len(ramps) // 2]
            rate = int.from_bytes(own[-4:]) or int.from_bytes(own[:4])
            self._stop_ramp = 32767 / rate if rate else 0.0

    def _arm(self) -> None:
        if (self._stop_ramp or 0) > _LONGEST_STOP_RAMP:
            raise InstrumentError(
                f"{self.link.name} would take {self._stop_ramp:.2g} s to obey a stop. In Motion Studio, "
                f"raise its default acceleration and deceleration to get under {_LONGEST_STOP_RAMP:g} s."
            )
        if errors := self._errors():
            self._trip(f"the controller reports: {errors}. Clear the cause before starting.")
        self._packets.write(_SET_TIMEOUT, ">B", self._tenths)
        count, now = self._read_count(), self.link.clock.now()
        self._commanded_at = now
        top_speed = self._max_speed * self._per_radian
        self._watch = self._watch or SpeedWatch(now, count, self._acceleration, top_speed)

    def _command(self, watch: SpeedWatch, target: int) -> None:
        """The time-out does not latch, so a speed sent after it, or after a power cut, would restart."""
        while True:
            if target and self._packets.read(_TIMEOUT, ">B")[0] != self._tenths:
                self._trip("the controller does not hold its serial time-out. Check its power supply.")
            self._refuse_after_silence()  # before each try, and that also ends the tries
            sent_at, self._target = self.link.clock.now(), target
            with suppress(NoReply, BadReply):
                self._packets.write(_SET_SPEED + self._index, ">Ii", self._acceleration, target, once=True)
                break
        watch.command(sent_at, target)
        self._commanded_at = sent_at

    def _refuse_after_silence(self) -> None:
        if (silence := self.link.clock.now() - self._commanded_at) > self._tenths / 10:
            self._trip(
                f"no command reached the controller for {silence:.1f} s, longer than its time-out. "
                "Check the bench and the cable before starting again."
            )

    def _trip(self, reason: str) -> NoReturn:
        self._fault = SafetyFault(f"{self.link.name}: {reason}")
        with suppress(InstrumentError):
            self.make_safe()
        raise self._fault

    def _read_count(self) -> int:
        """The controller's 32 bits, unwrapped."""
        count = self._packets.read(_COUNT + self._index, ">iB")[0]
        self._count += (count - self._count + 2**31) % 2**32 - 2**31
        return self._count

    def _errors(self) -> str:
        status = self._packets.status()
        return ", ".join(name for bits, name in _ERRORS[len(status)].items() if int.from_bytes(status) & bits)
