"""Any instrument that answers a SCPI query with a number."""

from typing import Literal

from drivers.common.scaling import CalibratedSensor, Calibration
from drivers.errors import BadReply
from drivers.protocols import scpi
from drivers.transport.link import Link
from models.errors import InputError
from models.inputs import given


class ScpiSensor(CalibratedSensor):
    """A sensor that the bench file describes by a SCPI query."""

    prefers_visa = True

    def __init__(
        self,
        link: Link,
        calibration: Calibration,
        query: str = given(help='What to ask, like "MEAS:VOLT:DC?"'),
        setup: str = given("", "Commands to send on connecting, with ; between them"),
        field: int | None = given(None, "Which number of a reply that has several, from 1", at_least=1),
        line_end: Literal["LF", "CRLF"] = given("LF", "What ends a command"),
        timeout: float = given("2 s", "The longest that a reply may take", above=0, at_most=60),
    ) -> None:
        if "?" not in query or not query.isprintable():
            raise InputError('query must be one line with a question mark, like query = "MEAS:VOLT:DC?".')
        if "?" in setup:
            raise InputError("setup cannot hold a query: its reply would pass for a reading. Take it out.")
        super().__init__(link.name, calibration)
        self.link = link
        self._scpi = scpi.Scpi(link, terminator="\n" if line_end == "LF" else "\r\n", timeout=timeout)
        self._query, self._field = query, field
        self._setup = [command.strip() for command in setup.replace("\n", ";").split(";") if command.strip()]

    def connect(self) -> str:
        identity = self._scpi.identity()
        if self._setup:
            self._scpi.send("*CLS")
        for command in self._setup:  # one at a time, since an input buffer may hold little more
            self._scpi.send(command)
            self._scpi.require_no_error(f"'{command}' of the bench file's setup")
        return str(identity)

    def read_raw(self) -> float:
        return self._scpi.ask(self._query, self._number)

    def _number(self, text: str) -> float:
        fields = text.split(",")
        if self._field is None and len(fields) > 1:
            raise BadReply("several values; choose one with 'field'")
        if (self._field or 1) > len(fields):
            raise BadReply(f"no field {self._field}")
        if abs(value := scpi.number(fields[(self._field or 1) - 1])) > 1e30:
            raise BadReply("SCPI's code for an overload or an open input")
        return value
