"""Roles that can move or heat something."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar, runtime_checkable

from drivers.roles.sensors import Input

F = TypeVar("F", bound=Callable[..., None])


def command(is_stop: Callable[..., bool] = lambda *_, **__: False) -> Callable[[F], F]:
    """Mark a role's method as a command; the others only read. `is_stop` is given the call's arguments."""

    def mark(method: F) -> F:
        vars(method)["is_stop"] = is_stop
        return method

    return mark


def is_stop(declared: Any, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> bool:
    """Whether this call of the command that a role has `declared` is a stop."""
    try:
        return bool(declared.is_stop(*arguments, **keywords))
    except TypeError:  # the driver takes other arguments than its role says
        return False


@runtime_checkable
class Actuator(Protocol):
    """What the engine needs in order to supervise an instrument and to make it safe.

    A driver may leave these out if its role says what safe is: `drivers.safe_state` then adds them.
    """

    @property
    def active(self) -> bool:
        """Whether it has been told to move, heat or hold. Sends nothing."""

    @property
    def watchdog(self) -> float | None:
        """The silence in seconds after which it stops by itself, while that is armed. Sends nothing."""

    @command()
    def keep_alive(self) -> None:
        """Feed its time-out and check it. Raises SafetyFault. The control loop calls this every poll."""

    @command(lambda: True)
    def make_safe(self) -> None:
        """Send the stop, at once. Works in any state, even if `connect` was never called."""

    @command(lambda: True)
    def confirm_safe(self) -> None:
        """Wait until the instrument itself shows that it is safe, then disarm its time-out."""


@runtime_checkable
class Switch(Input, Protocol):
    """A relay or a valve, which is safe when off. Its methods raise InstrumentError if it does not obey."""

    @command(lambda on: not on)
    def set(self, on: bool) -> None:
        """Switch it on or off."""


@runtime_checkable
class MotorController(Actuator, Protocol):
    """A motor with a speed loop, which is safe at a standstill. Speeds are those of the driven shaft.

    Its methods raise InstrumentError if it does not obey, and InputError for a speed that it cannot reach.
    """

    @command(lambda speed: not speed)
    def set_speed(self, speed: float) -> None:
        """In rad/s, signed; 0 stops. Arms the controller's own time-out before anything moves."""

    def speed(self) -> float:
        """The measured speed, in rad/s, signed."""


@runtime_checkable
class ServoMotor(MotorController, Protocol):
    """A MotorController with an encoder, whose `position` is in rad. It raises InstrumentError too."""

    def position(self) -> float:
        """Of the driven shaft, in rad, unwrapped."""


@runtime_checkable
class PowerSupply(Actuator, Protocol):
    """A DC supply, which is safe when its output is off.

    Its methods raise InstrumentError if it does not obey, and InputError for a value beyond its range.
    """

    @command()
    def switch_on(self, voltage: float, current_limit: float, duration: float) -> None:
        """In V, A and s. The supply's own timer ends the output after `duration`, even with no computer."""

    @command(lambda: True)
    def switch_off(self) -> None:
        """Switch the output off."""

    def output(self) -> tuple[float, float]:
        """The measured voltage in V and current in A."""
