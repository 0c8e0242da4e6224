"""Anything that prints its reading as a line of text, such as an Arduino."""

import re
from typing import Literal

from drivers.common.scaling import CalibratedSensor, Calibration
from drivers.errors import BadReply, NoReply
from drivers.protocols.scpi import number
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
            deadline = link.clock.now() + self._timeout
            while (left := deadline - link.clock.now()) > 0:
                line = link.receive(_line, left)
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
        if self._pattern:
            if not (match := self._pattern.search(text)):
                raise BadReply("no match for 'pattern'")
            return number(match[1] or "")
        items = re.split(r"\s*[,;:=]\s*|\s+", text)
        if self._field is None and len(items) > 1:  # 23,4 must not pass for 23
            raise BadReply("several items; choose one with 'field'")
        if (self._field or 1) > len(items):
            raise BadReply(f"no field {self._field}")
        return number(items[(self._field or 1) - 1])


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
