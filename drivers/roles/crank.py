"""The machine that flexes a specimen: a motor, a counter of its turns, and interlocks."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, runtime_checkable

from drivers.roles.actuators import Actuator, MotorController, Switch, command


class CrankState(NamedTuple):
    """`turns` is read before the switches, so a weight that is held was still held at that count."""

    turns: int  # as the counter shows them; they start again from 0 if it loses power
    speed: float
    guard_closed: bool
    estop_released: bool
    weight_held: bool


@runtime_checkable
class FatigueCrank(MotorController, Protocol):
    """A MotorController that counts its turns. An open interlock, a stall or overspeed is a SafetyFault.

    Speeds are in rad/s, and times in seconds. It is `active` until it stands still.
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

    @command(lambda turns, speed: not speed)
    def run_until(self, turns: int | None, speed: float) -> None:
        """As `set_speed`, but slow down and stop when the counter shows `turns`."""


@runtime_checkable
class TurnCounter(Protocol):
    """A part of a crank. It counts by itself, whatever the computer does."""

    def start_counting(self) -> None:
        """Get ready to count every pulse. It must not clear the counts: a resumed run goes by them."""

    def count(self, channel: int) -> int:
        """Channel 0 counts turns, and 1 those made with the weight held (always 0, if there is none)."""


@runtime_checkable
class InterlockModule(Actuator, Switch, Protocol):
    """A part of a crank: the relay that enables its drive, and the inputs of its interlocks."""

    def read_contacts(self) -> tuple[bool, Sequence[bool]]:
        """Whether the relay is closed, and whether each input is energised, starting with input 1."""


@runtime_checkable
class RampedDrive(MotorController, Protocol):
    """A MotorController that tells a crank its ramps and limits. For any other, the crank's keys do."""

    silence_limit: float  # s; its time-out, known before it is armed
    ramp_up: float  # s, at the longest; known once it is armed
    ramp_down: float  # s, at the longest
    output_speed: float  # rad/s, as of the last `keep_alive` or `speed`

    def arm(self) -> None:
        """Set its time-out and learn its limits, without moving."""

    def require_reachable(self, speed: float) -> None:
        """Raises InputError if it cannot give this speed, in rad/s."""

    def nearest_speed(self, speed: float) -> float:
        """The nearest speed that it can give and that is no faster, unless all are. Both are in rad/s."""
