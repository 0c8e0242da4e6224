"""Modbus RTU: 16-bit registers at their wire addresses, which count from 0."""

import struct
from collections.abc import Callable
from functools import lru_cache

from drivers.errors import BadReply, InstrumentError
from drivers.transport.link import Link, Marker

READ_HOLDING, READ_INPUT, _WRITE_ONE = 0x03, 0x04, 0x06
_REFUSALS = {
    1: "it lacks that function",
    2: "it has no such register",
    3: "the value is out of range",
    4: "it cannot do that now",
}
# The standard asks for 3.5 characters of silence between frames; older Delta drives want this much.
_SILENCE = 0.010
_STRAY = b"\x00\xff"  # line turnaround can add one of these, and no unit has either address


class Refused(InstrumentError):
    """The instrument understood the request, and answered with an exception code."""


def crc(data: bytes) -> bytes:
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0xA001 if value & 1 else value >> 1
    return value.to_bytes(2, "little")


class Modbus:
    """One unit on the bus. Read something first: only a read shows whether the adapter echoes."""

    def __init__(
        self, link: Link, unit: int, timeout: float = 0.3, landmark: tuple[int, int] | None = None
    ) -> None:
        """`landmark` is the start and count of holding registers, a count that no other read uses.

        Replies do not say which registers they hold, so reading these is what tells a late one from the next.
        """
        self.link = link
        self._unit = unit
        self._timeout = timeout
        self._marker = self._marker_for(*landmark) if landmark else None

    def read(self, start: int, count: int = 1, function: int = READ_HOLDING) -> tuple[int, ...]:
        """Unsigned values. `function` is READ_HOLDING or READ_INPUT."""
        return self._ask(function, start, count)

    def write(self, register: int, value: int, *, urgent: bool = False) -> None:
        """The reply is a copy of the request, as an echo is: read back whatever matters."""
        self._ask(_WRITE_ONE, register, value, urgent)

    def _ask(self, function: int, register: int, number: int, urgent: bool = False) -> tuple[int, ...]:
        request, parse = _exchange(self._unit, function, register, number)
        writes = function == _WRITE_ONE
        answer = self.link.query(
            request, _frame, parse, timeout=self._timeout, marker=self._marker, mirrored=writes, urgent=urgent
        )
        self.link.pause(_SILENCE)
        if isinstance(answer, str):
            raise Refused(
                f"{self.link.name}: unit {self._unit} refuses to {'write' if writes else 'read'} register "
                f"{register:04X} hex: {answer}. Check the model and its register map."
            )
        return answer

    def _marker_for(self, start: int, count: int) -> Marker:
        head, length = bytes((self._unit, READ_HOLDING, 2 * count)), 5 + 2 * count

        def frame(received: bytes) -> int:
            found = received.find(head)
            return 0 if found < 0 else found + length

        def is_reply(reply: bytes) -> bool:
            return reply.startswith(head, -length) and crc(reply[-length:-2]) == reply[-2:]

        return Marker(_exchange(self._unit, READ_HOLDING, start, count)[0], frame, is_reply)


@lru_cache(maxsize=64)  # a poll sends, and mostly gets, the same frame a million times
def _exchange(
    unit: int, function: int, register: int, number: int
) -> tuple[bytes, Callable[[bytes], tuple[int, ...] | str]]:
    """The request, and a parser that gives its reply's values or the reason for a refusal."""
    body = struct.pack(">BBHH", unit, function, register, number)
    expected = body if function == _WRITE_ONE else bytes((unit, function, 2 * number))

    @lru_cache(maxsize=1)
    def parse(received: bytes) -> tuple[int, ...] | str:
        reply = received.lstrip(_STRAY)
        if crc(reply[:-2]) != reply[-2:]:
            raise BadReply("wrong CRC")
        if reply.startswith(bytes((unit, function | 0x80))):
            return _REFUSALS.get(reply[2], f"exception {reply[2]}")
        if not reply.startswith(expected):
            raise BadReply("the reply to another request")
        return () if function == _WRITE_ONE else struct.unpack_from(f">{number}H", reply, 3)

    return body + crc(body), parse


def _frame(received: bytes) -> int:
    """By length, never by gaps, which a USB adapter hides."""
    reply = received.lstrip(_STRAY)
    if len(reply) < 3:
        return 0
    length = 5 if reply[1] & 0x80 else 8 if reply[1] == _WRITE_ONE else 5 + reply[2]
    return len(received) - len(reply) + length
