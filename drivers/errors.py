from models.errors import RigError
from models.quantity import format_duration

NOT_MADE_SAFE = "is not made safe"  # marks the warning about a driver that no role explains


class InstrumentError(RigError):
    """An instrument cannot be reached, refuses, or cannot be trusted. Give it a message. Exit status 3."""

    exit_status = 3


class PortError(InstrumentError):
    """The port cannot be opened, or has gone."""


class NoReply(InstrumentError):
    """Nothing, or not enough, came in time."""


class BadReply(InstrumentError):
    """A parser raises this, with a message, for a doubtful reply. The request may then be repeated."""


class WrongInstrument(InstrumentError):
    """Something answers, but it is not the model that the driver speaks to."""


class SafetyFault(InstrumentError):
    """An InstrumentError that stops the bench until the operator restarts it. Its message says why."""


def stall_fault(silence: float, limit: float) -> SafetyFault:
    return SafetyFault(
        f"The control loop stood still for {format_duration(silence)}, and the limit is {limit:g} s. "
        "The bench was stopped. See that the computer cannot sleep, and that no script or driver "
        "waits with time.sleep."
    )
