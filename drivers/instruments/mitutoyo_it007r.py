"""A Mitutoyo Digimatic indicator behind an IT-007R interface."""

import math
import re
from typing import Literal

from drivers.common.link_errors import LINK_ERRORS
from drivers.common.scaling import ZeroedSensor
from drivers.errors import BadReply, InstrumentError
from drivers.transport.channel import quote
from drivers.transport.link import Link, ending_with
from drivers.transport.serial_port import SerialSettings
from models.inputs import given
from models.quantity import Quantity

_REQUEST, _LINE = b"1\r", ending_with(b"\r")
_READING = re.compile(rb"[\x00\xff]*01A([-+] *\d{1,8}\.\d{1,6})\r")
_ERRORS = {b"911\r": "the indicator is off or unplugged", b"912\r": "the indicator's data are garbled"}
_SLOWEST_REPLY, _QUICK_REPLY, _RETRY_PAUSE = 2.0, 0.4, 0.02
_LONGEST_SILENCE = 3.95  # with a reading each second, a dead sensor is known within five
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
        self._decimals = 0  # of the last reading
        self._overdue_until = -math.inf
        self._scale = (0.0254 if display == "in" else 0.001) * (-1 if reverse else 1)

    def connect(self) -> str:
        self.measure()  # it has no command that identifies it
        return "Mitutoyo Digimatic indicator on an IT-007R"

    def readings(self) -> dict[str, Quantity]:
        return {"reading": Quantity(self.read(), self.unit, shown="mm")}

    def settings(self) -> dict[str, str]:
        """Only a hint, since a few gauges do show 0.00001 mm."""
        likely = "in" if self._decimals >= 5 else "mm" if 0 < self._decimals <= 2 else self._display
        hint = f", for its {self._decimals} decimals suggest {likely}" if likely != self._display else ""
        return {"unit": f"readings are taken to be in {self._display}; see that the display agrees{hint}"}

    def measure(self) -> float:
        """Asks again without waiting out a late reply, which would hide a dead sensor for too long.

        Any reply within one call answers it. The next call waits until none can still be on its way.
        """
        link, now = self.link, self.link.clock.now
        if self._overdue_until > now():
            link.pause(self._overdue_until - now())
        began, timeout = now(), _SLOWEST_REPLY
        deadline = began + _LONGEST_SILENCE
        while True:
            asked = now()
            try:
                value = self._ask(min(timeout, deadline - asked))
            except LINK_ERRORS as error:
                if deadline - now() < 2 * _RETRY_PAUSE:
                    raise InstrumentError(
                        f"{link.name} gives no reading: {str(error).rstrip('.')}. "
                        "Check that the indicator is switched on, and its cables."
                    ) from None
                timeout = _QUICK_REPLY
                link.pause(_RETRY_PAUSE)
            else:
                if timeout == _QUICK_REPLY:
                    self._overdue_until = asked + max(_SLOWEST_REPLY, now() - began + _QUICK_REPLY)
                return self._scale * value

    def _ask(self, timeout: float) -> float:
        link = self.link
        # What has come since the first try is its reply. Before that, it is from the DATA button.
        if timeout == _SLOWEST_REPLY:
            link.take()
        link.send(_REQUEST)
        if (reply := link.receive(_LINE, timeout)) == _REQUEST:  # an adapter's echo
            reply = link.receive(_LINE, timeout)
        if match := _READING.fullmatch(reply):
            self._decimals = len(match[1].partition(b".")[2])
            return float(match[1].replace(b" ", b""))
        raise BadReply(_ERRORS.get(reply) or f"it sends {quote(reply)}")
