"""ICP DAS's DCON protocol: short ASCII commands to addressed modules on RS-485."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import TypeVar

from drivers.errors import BadReply, WrongInstrument
from drivers.transport.link import Link, Marker, ending_with

T = TypeVar("T")

_LINE = ending_with(b"\r")
_TIMEOUT = 0.15


class Dcon:
    """One module. Commands are written without their address: '$M' goes out as '$01M'."""

    def __init__(self, link: Link, module: int, checksum: bool) -> None:
        self.link = link
        self.address = f"{module:02X}"
        self._checksum = checksum
        self._feed = self._encode("~**")
        name_start = f"!{self.address}70".encode()
        self._marker = Marker(self._encode(f"${self.address}M"), _LINE, lambda reply: name_start in reply)

    def identify(self, model: str) -> str:
        for _ in range(2):  # one reply may be corrupt
            if (name := self.read("$M", r"\w+")).startswith(model):
                break
        else:
            raise WrongInstrument(
                f"{self.link.name}: module {self.address} is a {name}, not a {model}. "
                "Correct 'module' or 'driver' in the bench file."
            )
        return f"ICP DAS I-{name}, firmware {self.read('$F', '[ -~]+')}"

    def ask(self, command: str, pattern: str, *, urgent: bool = False) -> re.Match[str]:
        """The reply, matched whole against `pattern`. Every command in use is safe to repeat."""
        return self.question(command, pattern, lambda match: match, urgent=urgent)()

    def question(
        self, command: str, pattern: str, convert: Callable[[re.Match[str]], T], *, urgent: bool = False
    ) -> Callable[[], T]:
        """An `ask` that is prepared once, for a poll that repeats it a million times."""

        def parse(reply: bytes) -> T:
            text = self._decode(reply)
            if match := re.fullmatch(pattern, text):
                return convert(match)
            raise BadReply("the module refuses it" if text.startswith("?") else "not the expected reply")

        request, link, marker = self._encode(command[0] + self.address + command[1:]), self.link, self._marker
        parse_once = lru_cache(maxsize=1)(parse)
        return lambda: link.query(request, _LINE, parse_once, timeout=_TIMEOUT, marker=marker, urgent=urgent)

    def read(self, command: str, pattern: str) -> str:
        """What follows the module's address in the reply, which must match `pattern`."""
        return self.ask(command, f"!{self.address}({pattern})")[1]

    def order(self, *commands: str) -> None:
        """Settings that the module acknowledges with its address alone."""
        for command in commands:
            self.read(command, "")

    def feed_watchdogs(self) -> None:
        self.link.send(self._feed)
        self.link.pause(0.002)

    def _encode(self, text: str) -> bytes:
        body = text.encode()
        return body + (b"%02X\r" % (sum(body) & 0xFF) if self._checksum else b"\r")

    def _decode(self, reply: bytes) -> str:
        body = reply[:-1].lstrip(b"\x00\xff")  # line turnaround can add a byte
        if self._checksum:
            if b"%02X" % (sum(body[:-2]) & 0xFF) != body[-2:]:
                raise BadReply("wrong checksum")
            body = body[:-2]
        return body.decode("latin-1")
