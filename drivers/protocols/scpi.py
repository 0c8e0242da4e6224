"""Lines of text and binary blocks, as SCPI instruments and their relatives exchange them."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from drivers.errors import BadReply, InstrumentError, WrongInstrument
from drivers.transport.link import Link, Marker, ending_with

T = TypeVar("T")

_LINE = ending_with(b"\n")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_IDENTITY = re.compile(r"(?:\*IDN )?([A-Za-z][^,;\"]*),([^,]+),([^,]*),([^,]*)")
_LONGEST_PREFIX = 32  # of the text that may come before a block
_READINGS = 5


class Identity(NamedTuple):
    maker: str
    model: str
    serial: str
    firmware: str

    def __str__(self) -> str:
        return ",".join(self)


class Scpi:
    """`pace` is the quiet that the instrument needs after each command. One that runs only `one_per_packet`
    is asked something between two commands, since no pause stops a slow network from joining them.

    A parser takes the reply's text and raises BadReply if it cannot be trusted; the query is then repeated.
    """

    def __init__(
        self,
        link: Link,
        *,
        terminator: str = "\n",
        timeout: float = 2.0,
        pace: float = 0.0,
        one_per_packet: bool = False,
    ) -> None:
        self.link = link
        self._terminator = terminator
        self._timeout = timeout
        self._pace = pace
        self._one_per_packet = one_per_packet
        self._unanswered = False  # whether the last thing sent was a command
        self._marker = Marker(self._line("*IDN?"), _LINE, _is_identity)

    def send(self, *commands: str) -> None:
        for command in commands:
            if self._one_per_packet and self._unanswered:
                self.ask("*OPC?", flag)
            self.link.send(self._line(command))
            self._unanswered = True
            if self._pace:
                self.link.pause(self._pace)

    def ask(
        self, query: str, parse: Callable[[str], T], *, timeout: float | None = None, repeatable: bool = True
    ) -> T:
        self._unanswered = False
        return self.link.query(
            self._line(query),
            _LINE,
            lambda reply: parse(_text(reply)),
            timeout=timeout or self._timeout,
            repeatable=repeatable,
            marker=self._marker,
        )

    def agreed(self, query: str, parse: Callable[[str], T]) -> T:
        """Ask until two replies agree. There is no checksum, and one wrong digit would pass for a value."""
        seen: list[T] = []
        for _ in range(_READINGS):
            if (value := self.ask(query, parse)) in seen:
                return value
            seen.append(value)
        raise BadReply(f"{self.link.name}: no two replies to '{query}' agree. Check its cable.")

    def block(
        self, query: str, parse: Callable[[bytes], T], *, ending: bytes = b"\n", timeout: float = 10
    ) -> T:
        """`parse` gets the data of a definite-length block. Text before the block is skipped."""
        self._unanswered = False
        return self.link.query(
            self._line(query),
            lambda received: block_length(received, ending),
            lambda reply: parse(block_data(reply, ending)),
            timeout=timeout,
            marker=self._marker,
        )

    def identify(self, model: str, wanted: str) -> Identity:
        """`model` is a pattern for the whole model field, less its spaces and hyphens."""
        found = self.agreed("*IDN?", identity)
        if not re.fullmatch(model, re.sub("[ -]", "", found.model), re.IGNORECASE):
            raise WrongInstrument(
                f"{self.link.name} is a {found.maker} {found.model}, not {wanted}. "
                "Correct the address or the driver in the bench file."
            )
        return found

    def require_no_error(self, doing: str) -> None:
        """`doing` completes the message: 'refused …'. The queue is left empty."""
        code, text = self.ask(":SYST:ERR?", queued_error)
        if code:
            self.send("*CLS")
            raise InstrumentError(f"{self.link.name} refused {doing} ({code}, {text}). Check its settings.")

    def _line(self, command: str) -> bytes:
        return (command + self._terminator).encode()


def number(text: str) -> float:
    if not _NUMBER.fullmatch(text.strip()) or not math.isfinite(value := float(text)):
        raise BadReply("not a number")
    return value


def numbers(text: str) -> list[float]:
    return [number(field) for field in text.split(",")]


def flag(text: str) -> bool:
    if text.upper() not in ("0", "+0", "OFF", "NO", "1", "+1", "ON", "YES"):
        raise BadReply("neither on nor off")
    return text.upper() in ("1", "+1", "ON", "YES")


def one_of(*words: str) -> Callable[[str], str]:
    """A parser that gives the first of `words` that the reply starts with: a long form will do too."""

    def parse(text: str) -> str:
        for word in words:
            if text.upper().startswith(word.upper()):
                return word
        raise BadReply(f"not one of {', '.join(words)}")

    return parse


def identity(text: str) -> Identity:
    if not (match := _IDENTITY.fullmatch(text)) or _NUMBER.fullmatch(match[2]):
        raise BadReply("not an identity")
    return Identity(*(field.strip() for field in match.groups()))


def queued_error(text: str) -> tuple[int, str]:
    if not (match := re.fullmatch(r'([-+]?\d{1,9}),\s*"(.*)"', text)):
        raise BadReply("not an entry of the error queue")
    return int(match[1]), match[2]


def block_length(received: bytes, ending: bytes = b"\n") -> int:
    """The length of a reply that holds a block, or of a line that came instead; 0 while it is not known."""
    start = received.find(b"#", 0, _LONGEST_PREFIX)
    if start < 0 or b"\n" in received[:start]:
        return _LINE(received)
    digits = received[start + 1 : start + 2]
    if digits and digits not in b"123456789":
        raise BadReply("not a block of definite length")
    if not digits or len(received) < (data_start := start + 2 + int(digits)):
        return 0
    if not (count := received[start + 2 : data_start]).isdigit():
        raise BadReply("the block's length is garbled")
    return data_start + int(count) + len(ending)


def block_data(reply: bytes, ending: bytes = b"\n") -> bytes:
    header = re.match(rb"[^#\n]{0,%d}#([1-9])" % (_LONGEST_PREFIX - 1), reply)
    if not header or block_length(reply, ending) != len(reply) or not reply.endswith(ending):
        raise BadReply("not a whole block")
    return reply[header.end() + int(header[1]) : -len(ending)]


def _text(reply: bytes) -> str:
    text = reply.decode("latin-1").strip()
    if not (text.isascii() and text.isprintable()):
        raise BadReply("not text")
    return text


def _is_identity(reply: bytes) -> bool:
    try:
        identity(_text(reply))
    except BadReply:
        return False
    return True
