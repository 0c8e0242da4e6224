"""Anything that prints its reading as a line of text, such as an Arduino."""

import re
from typing import Literal

from drivers.common.scaling import CalibratedSensor, Calibration
from drivers.errors import BadReply, NoReply
from drivers.protocols.printed_numbers import by_field, by_pattern
from drivers.transport.link import Link
from models.errors import InputError
from models.inputs import given

_LINE_ENDS = {"LF": "\n", "CR": "\r", "CRLF": "\r\n", "none": ""}


class TextSensor(CalibratedSensor):
    """A sensor that the bench file describes by a line of text from a serial port."""

    def __init__(
        self,
        link: Link,
        calibration: Calibration,
        request: str = given("", "What to send for each reading; nothing if lines come unasked"),
        line_end: Literal["LF", "CR", "CRLF", "none"] = given("LF", "What ends the request"),
        field: int | None = given(None, "Which item of the line, split at spaces and , ; : =", at_least=1),
        pattern: str = given("", "In place of field: a regular expression whose group is the number"),
        timeout: float = given("3 s", "The longest wait for a line", above=0, at_most=60),
    ) -> None:
        super().__init__(link.name, calibration)
        if pattern and field:
            raise InputError("Give either field or pattern, not both.")
        self.link = link
        self._request = (request + _LINE_ENDS[line_end]).encode() if request else b""
        self._field, self._timeout = field, timeout
        self._pattern = _compiled(pattern) if pattern else None
        self._printed_unit = ""

    def connect(self) -> str:
        try:
            self.read_raw()
        except (NoReply, BadReply):  # opening the port restarts an Arduino, which then takes 2 s
            self.read_raw()
        return "Lines of text"

    def read_raw(self) -> float:
        if self._request:
            return self.link.query(self._request, _line, self._number, timeout=self._timeout)
        link, problem = self.link, ""
        link.drain(quiet=0.0, longest=self._timeout)  # old lines are old readings
        try:
            link.receive(_through_line_end, self._timeout)  # its start may have been missed
            deadline, openings = link.clock.now() + self._timeout, link.openings
            while link.clock.now() < deadline:
                line = link.receive(_line, self._timeout)
                if link.openings != openings:  # the time that it was unplugged does not count
                    deadline, openings = link.clock.now() + self._timeout, link.openings
                try:
                    return self._number(line)
                except BadReply as error:
                    problem = f"{line.strip()[:40].decode('latin-1')!a}: {error}"
        except (NoReply, BadReply):
            if not problem:
                raise NoReply(
                    f"{self.name}: no line came in {self._timeout:g} s. Check its power, and whether it "
                    "needs a 'request'."
                ) from None
        raise BadReply(f"{self.name} sends no reading. Its last line was {problem}. Check the bench file.")

    def _number(self, line: bytes) -> float:
        text = line.decode("utf-8", "replace").strip()
        value, unit = by_pattern(text, self._pattern) if self._pattern else by_field(text, self._field)
        if unit and self._printed_unit not in ("", unit):  # as after a press of a balance's unit key
            raise BadReply(f"its unit has changed from {self._printed_unit} to {unit}")
        self._printed_unit = unit or self._printed_unit
        return value


def _compiled(pattern: str) -> re.Pattern[str]:
    example = r"like pattern = 'T=(\S+)'"
    try:
        compiled = re.compile(pattern)
    except (re.error, OverflowError) as error:
        raise InputError(f"pattern is not a regular expression ({error}). Write it {example}.") from None
    if compiled.groups != 1:
        raise InputError(f"pattern needs one group in brackets, for the number, {example}.")
    return compiled


def _through_line_end(received: bytes) -> int:
    match = re.search(rb"[\r\n]", received)
    return match.end() if match else 0


def _line(received: bytes) -> int:
    """The next line that is not empty, whichever way lines end."""
    rest = received.lstrip(b"\r\n")
    length = _through_line_end(rest)
    return length and len(received) - len(rest) + length
