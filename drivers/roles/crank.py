"""The machine that flexes a specimen: a motor, a counter of its turns, and interlocks."""

from typing import NamedTuple, Protocol, runtime_checkable

from drivers.roles.actuators import MotorController


class CrankState(NamedTuple):
    """`turns` is read before the switches, so a weight that is held was still held at that count."""

    turns: int  # as the counter shows them; they start again from 0 if it loses power
    speed: float
    guard_closed: bool
    estop_released: bool
    weight_held: bool


@runtime_checkable
class FatigueCrank(MotorController, Protocol):
    """It is `active` until it stands still. An open interlock, a stall or overspeed is a SafetyFault.

    When the weight drops it stops by itself, which is no fault; it does not start while the weight is down.
    """

    @property
    def state(self) -> CrankState:
        """As of the last poll. Sends nothing."""

    @property
    def turns_at_drop(self) -> int | None:
        """The count just after the weight was seen to drop, if it has since the last start."""

    @property
    def run_on(self) -> float:
        """The longest that it can go on turning after the control loop's last poll."""

    def look(self) -> CrankState:
        """Read everything now."""

    def loaded_turns(self) -> int:
        """A second count, which stands still while the weight is down. It never moves if it is not wired."""

    def run_until(self, turns: int | None, speed: float) -> None:
        """As `set_speed`, but slow down and stop when the counter shows `turns`."""
