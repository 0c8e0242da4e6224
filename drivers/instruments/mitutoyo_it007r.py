"""A Mitutoyo Digimatic indicator behind an IT-007R interface."""

import re
from typing import Literal

from drivers.errors import BadReply, InstrumentError
from drivers.instruments.patience import LINK_ERRORS
from drivers.instruments.scaling import ZeroedSensor
from drivers.transport.link import Link, ending_with
from drivers.transport.serial_port import SerialSettings
from models.inputs import given
from models.quantity import Quantity

_LINE = ending_with(b"\r")
_READING = re.compile(rb"[\x00\xff]*01A([-+] *\d{1,8}\.\d{1,6})\r")
_ERRORS = {b"911\r": "the indicator is off or unplugged", b"912\r": "the indicator's data are garbled"}
_SLOWEST_REPLY, _QUICK_REPLY = 2.0, 0.35
# With the last try's own time, this leaves a dead sensor 4 s at most.
_LAST_TRY = 3.2
_JUMP = 1e-4  # m; a larger change is read again


class IT007R(ZeroedSensor):
    """A Mitutoyo Digimatic indicator on an IT-007R. It sends no unit, so the bench file must say it."""

    serial = SerialSettings(2400, "8N1")
    unit = "m"

    def __init__(
        self,
        link: Link,
        display: Literal["mm", "in"] = given("mm", "The unit on the indicator's display"),
        reverse: bool = given(False, "Whether the display falls as the travel grows"),
    ) -> None:
        super().__init__(_JUMP)
        self.link = link
        self._display = display
        self._scale = (0.0254 if display == "in" else 0.001) * (-1 if reverse else 1)

    def connect(self) -> str:
        self.measure()  # it has no command that identifies it
        return "Mitutoyo Digimatic indicator on an IT-007R"

    def readings(self) -> dict[str, Quantity]:
        return {"reading": Quantity(self.read(), self.unit, shown="mm")}

    def settings(self) -> dict[str, str]:
        return {"unit": f"readings are taken to be in {self._display}; see that the display agrees"}

    def measure(self) -> float:
        """Only the first try waits for a slow reply: three such would hide a dead sensor for too long."""
        link, timeout = self.link, _SLOWEST_REPLY
        last_try = link.clock.now() + _LAST_TRY
        while True:
            try:
                return self._scale * link.query(b"1\r", _LINE, _parse, timeout=timeout, repeatable=False)
            except LINK_ERRORS as error:
                if link.clock.now() > last_try:
                    raise _named(error) from None
            timeout = _QUICK_REPLY
            link.pause(0.02)


def _parse(reply: bytes) -> float:
    if match := _READING.fullmatch(reply):
        return float(match[1].replace(b" ", b""))
    raise BadReply(_ERRORS.get(reply, "not a reading"))


def _named(error: InstrumentError) -> InstrumentError:
    return type(error)(f"The indicator gives no reading. {error}")
