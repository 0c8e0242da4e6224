"""Mark-10 Series 5 force gauge, in its GCL2 command language."""

import re
from collections.abc import Callable
from statistics import mode
from typing import TypeVar

from drivers.common.scaling import SecondLook, ZeroedSensor, plausible
from drivers.errors import BadReply, InstrumentError
from drivers.transport.link import Link, Marker, ending_with
from drivers.transport.serial_port import SerialSettings
from models.inputs import given
from models.units import GRAVITY, LBF

T = TypeVar("T")

_NEWTONS = {
    "N": 1.0,
    "mN": 1e-3,
    "kN": 1e3,
    "lbF": LBF,
    "ozF": LBF / 16,
    "kgF": GRAVITY,
    "gF": GRAVITY / 1000,
}
_LINE = ending_with(b"\n")
_TIMEOUT = 0.5


class Mark10(ZeroedSensor):
    """A Mark-10 Series 5 force gauge. Compression is positive, whatever unit its display shows."""

    serial = SerialSettings(115200)
    unit = "N"

    def __init__(
        self,
        link: Link,
        capacity: float | None = given(None, "Full scale, if the model's name lacks it", unit="N", above=0),
    ) -> None:
        super().__init__(jump=0.0)
        self.link = link
        self._capacity = capacity or 0.0
        self._marker: Marker | None = None
        self._listed: list[str] = []  # its settings, by the names of their commands

    def connect(self) -> str:
        # No unasked output, units and the true sign in each reply, no power-off. Only a refusal is answered.
        for command in (b"AOUT0\r", b"FULL\r", b"IPOL0\r", b"OPOL0\r", b"AOFF0\r"):
            self.link.send(command)
            self.link.drain(quiet=0.05, longest=_TIMEOUT)
        self._ask("?C", _force)  # no other instrument answers so
        model = mode(self._ask("RM", _name) for _ in range(3))  # its digits are the capacity
        serial = self._ask("RS", _name)
        self._listed = settings = self._ask("LIST", _settings)
        if {"IPOL1", "OPOL1"} & set(settings):
            raise InstrumentError(
                f"{self.link.name} is set to invert or omit the sign. Undo that in its Serial/USB menu."
            )
        if settings:
            self._marker = Marker(b"LIST\r", _LINE, lambda reply: reply.count(b";") > 3)
        self._capacity = self._capacity or _capacity_of(model)
        if not self._capacity:
            raise InstrumentError(
                f'{self.link.name} does not tell its capacity. Add it to the bench file: capacity = "50 N".'
            )
        self.second_look = SecondLook(0.005 * self._capacity)
        return f"Mark-10 {model or 'gauge'}, serial {serial or 'unknown'}"

    def settings(self) -> dict[str, str]:
        filters = (re.fullmatch(r"(FLT[CP])(\d\d?)", setting) for setting in self._listed)
        averages = [f"{found[1]} averages {2 ** int(found[2])} samples" for found in filters if found]
        return {
            "reading": "the live force, whatever peak or unit the display shows; compression is set positive",
            "filters": ", ".join(averages) or "it does not tell",
            "as listed": ";".join(self._listed) or "it does not tell",
        }

    def measure(self) -> float:
        return plausible(lambda: self._ask("?C", _force), self._objection)

    def _objection(self, force: float) -> str | None:
        if abs(force) <= 1.13 * self._capacity:  # a 10 lbF gauge is also sold as 50 N
            return None
        return f"{self.link.name} reads {force:g} N, beyond its capacity. Take the load off it."

    def _ask(self, command: str, parse: Callable[[str], T]) -> T:
        return self.link.query(
            f"{command}\r".encode(),
            _LINE,
            lambda reply: parse(reply.decode("latin-1").strip("\0\xff\r\n ")),
            timeout=_TIMEOUT,
            marker=self._marker,
        )


def _force(text: str) -> float:
    """By each reply's own unit, since a key on the gauge changes it."""
    match = re.fullmatch(r"([-+]?) *([0-9]{1,6}(?:\.[0-9]{1,6})?) *([A-Za-z]+)", text)
    if not match or match[3] not in _NEWTONS:
        raise BadReply("not a force with its unit, as when the gauge is overloaded")
    return float(match[1] + match[2]) * _NEWTONS[match[3]]


def _name(text: str) -> str:
    """Empty if the gauge does not know the command."""
    if not (text.isascii() and text.isprintable()):
        raise BadReply("not text")
    return "" if text.startswith("*") else text


def _settings(text: str) -> list[str]:
    if _name(text) and text.count(";") <= 3:
        raise BadReply("not a list of settings")
    return text.split(";") if _name(text) else []


def _capacity_of(model: str) -> float:
    """An M5-10 takes 10 lbF, and an M5-025 takes 0.25 lbF."""
    match = re.search(r"M[57]-(0?)([0-9]{1,5})\b", model)
    return float(f"0.{match[2]}" if match[1] else match[2]) * LBF if match else 0.0
