"""Any MotorController as a crank's drive, with the bench file's word for what its driver does not tell."""

import math

from drivers.clock import Clock
from drivers.common.link_errors import ErrorTolerance
from drivers.roles.actuators import MotorController


class PlainDrive:
    """Fills RampedDrive. Its limits are not known, so it is never trimmed above the speed that is wanted."""

    def __init__(self, motor: MotorController, clock: Clock, ramp_time: float, silence_limit: float) -> None:
        self.silence_limit = silence_limit
        self.ramp_up = self.ramp_down = ramp_time
        self.output_speed = 0.0
        self._motor, self._clock = motor, clock
        self._attempt = ErrorTolerance(clock).attempt
        self._wanted = 0.0
        self._at_rest_from = -math.inf

    @property
    def active(self) -> bool:
        """By the clock, since a motor's own `active` may last until it is confirmed safe."""
        return self._clock.now() < self._at_rest_from

    @property
    def watchdog(self) -> float | None:
        return self._motor.watchdog

    def arm(self) -> None:
        """A MotorController arms itself when it is given a speed."""

    def require_reachable(self, speed: float) -> None:
        self._wanted = abs(speed)

    def nearest_speed(self, speed: float) -> float:
        return math.copysign(min(abs(speed), self._wanted), speed)

    def set_speed(self, speed: float) -> None:
        self._at_rest_from = math.inf
        self._motor.set_speed(speed)

    def speed(self) -> float:
        self.output_speed = self._motor.speed()
        return self.output_speed

    def keep_alive(self) -> None:
        self._attempt(self._poll)

    def make_safe(self) -> None:
        self._at_rest_from = min(self._at_rest_from, self._clock.now() + self.ramp_down)
        self._motor.make_safe()

    def confirm_safe(self) -> None:
        self._motor.confirm_safe()

    def _poll(self) -> float:
        self._motor.keep_alive()
        return self.speed()
