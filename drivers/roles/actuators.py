"""Roles that can move or heat something."""

from typing import Protocol, runtime_checkable


@runtime_checkable
class Actuator(Protocol):
    """What the engine needs in order to supervise an instrument and to make it safe."""

    @property
    def active(self) -> bool:
        """Whether it has been told to move, heat or hold. Sends nothing."""

    @property
    def watchdog(self) -> float | None:
        """The silence after which it stops by itself, while that time-out is armed. Sends nothing."""

    def keep_alive(self) -> None:
        """Feed its time-out and check it. Raises SafetyFault. The control loop calls this every poll."""

    def make_safe(self) -> None:
        """Send the stop, at once. Works in any state, even if `connect` was never called."""

    def confirm_safe(self) -> None:
        """Wait until the instrument itself shows that it is safe, then disarm its time-out."""


@runtime_checkable
class Switch(Protocol):
    """A relay or an input. A relay is safe when off."""

    def is_on(self) -> bool: ...

    def set(self, on: bool) -> None: ...


@runtime_checkable
class MotorController(Actuator, Protocol):
    """A motor with a speed loop. Speeds and positions are those of the driven shaft."""

    def set_speed(self, speed: float) -> None:
        """In rad/s, signed; 0 stops. Arms the controller's own time-out before anything moves."""

    def speed(self) -> float: ...


@runtime_checkable
class ServoMotor(MotorController, Protocol):
    """A motor controller with an encoder."""

    def position(self) -> float:
        """In rad, unwrapped."""


@runtime_checkable
class PowerSupply(Actuator, Protocol):
    def switch_on(self, voltage: float, current_limit: float, duration: float) -> None:
        """The supply's own timer ends the output after `duration`, whatever becomes of the computer."""

    def switch_off(self) -> None: ...

    def output(self) -> tuple[float, float]:
        """The measured volts and amperes."""
