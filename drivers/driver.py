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
    Inputs arrive in SI units, and methods take and return SI units. The constructor raises InputError for
    values that do not go together. Override only the methods that the instrument needs.

    Attributes:
        link: The port, which the constructor keeps here if it takes one.
        serial: The baud rate and framing that apply unless the bench file gives others.
        prefers_visa: Whether examples of its section show a VISA address, and not a serial port.
    """

    link: Link
    serial: ClassVar[SerialSettings] = SerialSettings()  # the factory's, or the usual
    prefers_visa: ClassVar[bool] = False

    def connect(self) -> str:
        """Make sure that the right instrument answers, and return its identity. Moves nothing.

        Called before any reading or command, and again after a lost link. Set or read here each setting
        that the last user may have left and that changes what a reading or a command means.

        Raises:
            InstrumentError: Nothing answers, another model does, or a setting cannot be put right.
        """
        return type(self).__name__

    def readings(self) -> dict[str, Quantity]:
        """What it reads now, by name, for `rig check` and the terminal UI. Moves nothing.

        Each value is a Quantity in SI units. A true or false one is shown as a lamp.

        Raises:
            InstrumentError: A reading cannot be taken or cannot be trusted.
        """
        return {}

    def settings(self) -> dict[str, str]:
        """Whatever a run relies on, by name and in words with their units, like {"watchdog": "2 s"}.

        Changes nothing. `rig check` shows these, and each run stores them just after `connect`.

        Raises:
            InstrumentError: A setting would defeat a run; say how to correct it. This fails `rig check`.
                A run only records the error, so raise it from `connect` too if no run may start.
        """
        return {}

    def close(self) -> None:
        """Leave the instrument as the next user expects to find it.

        Called after the bench is made safe, if `connect` succeeded. The port is closed for you afterwards.
        An InstrumentError from here is ignored.
        """


def settings_to_record(driver: Driver) -> dict[str, str]:
    """A driver's settings as text. They are only a record, so no fault in them stops a run."""
    try:
        return {str(name): str(value) for name, value in (driver.settings() or {}).items()}
    except Exception as error:
        return {"not read": str(error) or repr(error)}
