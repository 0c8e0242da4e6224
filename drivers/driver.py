"""What every driver has in common."""

from typing import ClassVar

from drivers.transport.link import Link
from drivers.transport.serial_port import SerialSettings
from models.quantity import Quantity


class Driver:
    """Speaks one instrument's protocol, and fills a role by having that role's methods.

    The constructor's signature is the driver's section of the bench file, and opens nothing. A parameter
    `link` is the port at the section's `address`; inputs declared with `given` are the other keys; a
    parameter annotated with a role or a driver is a part, with a section of its own; `clock` is the clock.
    """

    link: Link
    serial: ClassVar[SerialSettings] = SerialSettings()  # the factory's, or the usual
    prefers_visa: ClassVar[bool] = False

    def connect(self) -> str:
        """Make sure that the right instrument answers, without moving anything, and return its identity."""
        return type(self).__name__

    def readings(self) -> dict[str, Quantity]:
        """What it reads now, without moving anything. A true or false value is shown as a lamp."""
        return {}

    def settings(self) -> dict[str, str]:
        """For 'rig check', in words: the "watchdog", an input's polarity, whatever a run relies on.

        Changes nothing. Raises InstrumentError, with the cure, for a setting that would defeat a run.
        """
        return {}

    def close(self) -> None:
        """Leave the instrument as the next user expects to find it."""
