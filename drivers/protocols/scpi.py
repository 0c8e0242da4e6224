"""Lines of text and binary blocks, as SCPI instruments and their relatives exchange them."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from drivers.errors import BadReply, InstrumentError, NoReply, WrongInstrument
from drivers.transport.link import Link, Marker, ending_with

T = TypeVar("T")

_LINE = ending_with(b"\n")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_SYNC = "*OPC?"
_LONGEST_PREFIX = 32  # of the text that may come before a block
_READINGS = 5


class Identity(NamedTuple):
    maker: str
    model: str
    text: str  # all of its fields

    def __str__(self) -> str:
        return self.text


class Scpi:
    """`pace` is the quiet that the instrument needs after each command. One that runs only `one_per_packet`
    is asked something between two commands, since no pause stops a slow network from joining them. One whose
    `input_buffer` holds only so many bytes is asked something before more than that would be waiting in it.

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
        input_buffer: float = math.inf,
    ) -> None:
        self.link = link
        self._terminator = terminator
        self._timeout = timeout
        self._pace = pace
        self._one_per_packet = one_per_packet
        self._input_buffer = input_buffer
        self._unanswered = 0  # bytes of the commands since the last query
        self._identity: Identity | None = None
        self._marker = Marker(self._line("*IDN?"), _LINE, self._is_identity)

    def send(self, *commands: str) -> None:
        for command in commands:
            if self._unanswered and (self._one_per_packet or not self._has_room(command, _SYNC)):
                self.ask(_SYNC, flag)
            self.link.send(line := self._line(command))
            self._unanswered += len(line)
            if self._pace:
                self.link.pause(self._pace)

    def ask(
        self, query: str, parse: Callable[[str], T], *, timeout: float | None = None, repeatable: bool = True
    ) -> T:
        if query != _SYNC and self._unanswered and not self._has_room(query):
            self.ask(_SYNC, flag)
        self._unanswered = 0
        return self.link.query(
            self._line(query),
            _LINE,
            lambda reply: parse(_text(reply)),
            timeout=timeout or self._timeout,
            repeatable=repeatable,
            marker=self._marker,
        )

    def ask_optional(
        self, query: str, parse: Callable[[str], T], *, timeout: float | None = None
    ) -> T | None:
        """A query that not all firmware knows. None if it gets no proper reply."""
        try:
            return self.ask(query, parse, timeout=timeout, repeatable=False)
        except (NoReply, BadReply):
            return None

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
        self._unanswered = 0
        return self.link.query(
            self._line(query),
            lambda received: block_length(received, ending),
            lambda reply: parse(block_data(reply, ending)),
            timeout=timeout,
            marker=self._marker,
        )

    def identity(self) -> Identity:
        heard: list[str] = []

        def parse(text: str) -> Identity:
            heard.append(text)
            return identity(text)

        try:
            self._identity = self.agreed("*IDN?", parse)
        except NoReply:  # which is all that the link can say of a marker that it does not recognise
            if heard and _as_identity(heard[-1]) is None:
                raise BadReply(
                    f"{self.link.name} answers *IDN? with '{heard[-1][:60]}', which names no instrument. "
                    "Check its address and link settings, and that it is set to speak SCPI."
                ) from None
            raise
        return self._identity

    def identify(self, model: str, wanted: str) -> Identity:
        """`model` is a pattern for the whole model field, less its spaces and hyphens."""
        found = self.identity()
        if not re.fullmatch(model, re.sub("[ -]", "", found.model), re.IGNORECASE):
            raise WrongInstrument(
                f"{self.link.name} is a {f'{found.maker} {found.model}'.strip()}, not {wanted}. "
                "Correct the address or the driver in the bench file."
            )
        return found

    def require_no_error(self, doing: str) -> None:
        """`doing` completes the message: 'refused …'. The queue is left empty."""
        code, text = self.ask(":SYST:ERR?", queued_error)
        if code:
            self.send("*CLS")
            raise InstrumentError(f"{self.link.name} refused {doing} ({code}, {text}). Check its settings.")

    def _has_room(self, *lines: str) -> bool:
        return self._unanswered + sum(len(self._line(line)) for line in lines) <= self._input_buffer

    def _is_identity(self, reply: bytes) -> bool:
        """A list of words could pass for some identity, so it must resemble this instrument's."""
        found, known = _as_identity(reply.decode("latin-1").strip()), self._identity
        if found is None or known is None:
            return found is not None
        return found.maker == known.maker != "" or found.model == known.model != ""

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
    if (found := _as_identity(text)) is None:
        raise BadReply("not an identity")
    return found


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


def _as_identity(text: str) -> Identity | None:
    """The standard asks for four fields, but makers send more, fewer and blank ones.

    So anything will do that starts with a name and is more than a lone word, as a status is.
    """
    fields = [field.strip() for field in text.removeprefix("*IDN ").strip('"').split(",")]
    starts_with_name = re.match(r",*(\d[A-DF-Z]|[A-Za-z])", joined := ",".join(fields))
    if not starts_with_name or not (len(fields) > 1 or re.search(r" .*\d", joined)):
        return None
    return Identity(fields[0], "".join(fields[1:2]), joined)
