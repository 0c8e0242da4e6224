"""Basicmicro's packet serial protocol. Numbers go high byte first; anything invalid gets silence."""

import re
import struct
from binascii import crc_hqx

from drivers.errors import BadReply, NoReply, WrongInstrument
from drivers.transport.link import Framer, Link, Marker, of_length

_VERSION, _STATUS = 21, 90
_TIMEOUT = 0.1


class Packets:
    def __init__(self, link: Link, module: int) -> None:
        self._link = link
        self._module = module
        self._marker = Marker(bytes([module, _VERSION]), _through_version, _is_version)

    def identify(self) -> str:
        version = self._ask(_VERSION, _through_version)
        text = re.sub(r"[^ -~]", "", version.decode("latin-1"))
        if not _is_version(version):
            raise WrongInstrument(f"{self._link.name} is '{text}', not a RoboClaw. Correct its address.")
        return text

    def read(self, command: int, layout: str) -> tuple[int, ...]:
        return struct.unpack(layout, self._ask(command, of_length(struct.calcsize(layout) + 2)))

    def status(self) -> bytes:
        """Four bytes, or two from old firmware."""
        return self._ask_either(_STATUS, 2, 4)

    def read_optional(self, command: int, short: int, long: int = 0) -> bytes:
        """A setting of `short` bytes, or of `long` from newer firmware. Empty if it is not answered."""
        try:
            return self._ask_either(command, short, long or short)
        except (NoReply, BadReply):
            return b""

    def write(
        self, command: int, layout: str, *values: int, urgent: bool = False, once: bool = False
    ) -> None:
        packet = bytes([self._module, command]) + struct.pack(layout, *values)
        packet += crc_hqx(packet, 0).to_bytes(2)
        self._link.query(
            packet,
            of_length(1),
            _acknowledged,
            timeout=_TIMEOUT,
            marker=self._marker,
            urgent=urgent,
            repeatable=not once,
        )

    def _ask_either(self, command: int, short: int, long: int) -> bytes:
        """The CRC tells which length the data have."""
        request = bytes([self._module, command])
        return self._ask(
            command,
            lambda got: 2 + (short if len(got) == short + 2 and not crc_hqx(request + got, 0) else long),
        )

    def _ask(self, command: int, frame: Framer) -> bytes:
        request = bytes([self._module, command])

        def checked(reply: bytes) -> bytes:
            if crc_hqx(request + reply[:-2], 0).to_bytes(2) != reply[-2:]:
                raise BadReply("wrong CRC")
            return reply[:-2]

        return self._link.query(request, frame, checked, timeout=_TIMEOUT, marker=self._marker)


def _acknowledged(reply: bytes) -> None:
    if reply != b"\xff":
        raise BadReply("not an acknowledgement")


def _through_version(received: bytes) -> int:
    end = received.find(b"\n\0")
    return 0 if end < 0 else end + 4


def _is_version(reply: bytes) -> bool:
    return b"roboclaw" in reply.lower()
