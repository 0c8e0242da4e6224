from models.errors import RigError


class InstrumentError(RigError):
    """An instrument cannot be reached, refuses, or gives something that cannot be trusted."""

    exit_status = 3


class PortError(InstrumentError):
    """The port cannot be opened, or has gone."""


class NoReply(InstrumentError):
    """Nothing, or not enough, came in time."""


class BadReply(InstrumentError):
    """A parser raises this for a reply that is malformed or implausible; the request may be repeated."""


class WrongInstrument(InstrumentError):
    """Something answers, but it is not the model that the driver speaks to."""


class SafetyFault(InstrumentError):
    """The bench must stop, and stay stopped until the operator restarts it."""
