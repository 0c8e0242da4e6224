"""A complete third-party driver: US Digital's QSB encoder interface, as a DisplacementTransducer."""

import math
import re

import rig


class Qsb(rig.Driver):
    """The angle of a quadrature encoder on a US Digital QSB."""

    serial = rig.SerialSettings(baud=230400)
    unit = "rad"

    def __init__(self, link: rig.Link, lines: int = rig.given(1000, "Lines on the disk", above=0)) -> None:
        self.link = link
        self._per_count = math.tau / (4 * lines)
        self._origin = 0

    def connect(self) -> str:
        self.link.drain(quiet=2.0, longest=3.0)  # opening the port restarts it, and it sends a banner
        for setting in ("W155", "W000", "W033", "W040"):  # reply format; quadrature; ×4; counting on
            self._ask(setting)
        return f"US Digital QSB {self._ask('R14'):08X}"

    def settings(self) -> dict[str, str]:
        return {"mode": "set to quadrature, four counts a line"}

    def read(self) -> float:
        return (self._count() - self._origin) * self._per_count

    def zero(self) -> None:
        self._origin = self._count()

    def readings(self) -> dict[str, rig.Quantity]:
        return {"angle": rig.Quantity(self.read(), self.unit)}

    def _count(self) -> int:
        # There is no checksum, so one garbled digit must not decide: take the middle of three.
        return sorted(self._ask("R0E") for _ in range(3))[1]

    def _ask(self, request: str) -> int:
        expected = rf"{request[0].lower()}{request[1:3]}([0-9A-F]{{8}})([0-9A-F]{{8}})?!"

        def parse(reply: bytes) -> int:
            if match := re.fullmatch(expected, "".join(reply.decode("latin-1").split())):
                return int.from_bytes(bytes.fromhex(match[1]), signed=True)
            raise rig.BadReply("not the register that was asked for")  # the link then asks again

        return self.link.query(f"{request}\n".encode(), lambda got: got.find(b"!") + 1, parse, timeout=0.2)
