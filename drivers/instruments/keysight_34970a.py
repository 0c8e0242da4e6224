"""Keysight 34970A, 34972A and DAQ970A, scanning thermocouples."""

from collections.abc import Sequence
from functools import partial
from typing import ClassVar, Literal
from weakref import WeakValueDictionary

from drivers.common.scaling import SecondLook, plausible
from drivers.driver import Driver
from drivers.errors import BadReply, NoReply
from drivers.protocols import scpi
from drivers.transport.link import Link
from drivers.transport.serial_port import SerialSettings
from models.errors import InputError
from models.inputs import given
from models.quantity import Quantity

_HOTTEST = {"B": 1820, "E": 1000, "J": 1200, "K": 1372, "N": 1300, "R": 1768, "S": 1768, "T": 400}  # °C
_INPUT_BUFFER = 100  # bytes; beyond these it needs flow control, which an adapter or a cable may lack
_PER_SETTING, _PER_SCAN = 14, 20  # channels in one line, so that it fits that buffer with a query after it


class Keysight34970A(Driver):
    """Thermocouples on a Keysight 34970A, 34972A or DAQ970A. A broken one is a fault, not a reading."""

    serial = SerialSettings(57600, flow="xon-xoff")
    # A scanner has one scan list, so sections that share it take turns at setting it up.
    _set_up_for: ClassVar["WeakValueDictionary[Link, Keysight34970A]"] = WeakValueDictionary()

    def __init__(
        self,
        link: Link,
        channels: tuple[float, ...] = given("101", "Slot and channel of each, like [101, 102, 103]"),
        thermocouple: Literal["B", "E", "J", "K", "N", "R", "S", "T"] = given("K", "Their type"),
    ) -> None:
        self._channels = [round(channel) for channel in channels]
        for channel in channels:
            if channel % 1 or channel // 100 not in (1, 2, 3) or not 1 <= channel % 100 <= 40:
                raise InputError(f"channels: {channel:g} is not a slot (1 to 3) and a channel, like 101.")
            if channels.count(channel) > 1:
                raise InputError(f"channels lists {channel:g} twice. Keep one.")
        self.link = link
        self._scpi = scpi.Scpi(link, input_buffer=_INPUT_BUFFER)
        self._type = thermocouple
        self._scanned = sorted(self._channels)  # the order of a reply, whatever order is asked for
        self._scans = _batches(self._scanned, _PER_SCAN)
        self._second_look = SecondLook(jump=1.0)

    def connect(self) -> str:
        identity = self._scpi.identify("3497[02]A|DAQ97[03]A", "a 34970A, 34972A or DAQ970A")
        self._set_up()
        return str(identity)

    def readings(self) -> dict[str, Quantity]:
        return {
            f"channel_{channel}": Quantity(kelvin, "K", shown="degC")
            for channel, kelvin in zip(self._channels, self.temperatures(), strict=True)
        }

    def settings(self) -> dict[str, str]:
        return {
            "channels": f"set to type {self._type} thermocouples in °C, without scaling",
            "cold junction": "set to the card's own",
            "open-circuit check": "set on",
        }

    def temperatures(self) -> Sequence[float]:
        celsius = self._second_look.read(lambda: plausible(self._sweep, self._objection))
        return [celsius[self._scanned.index(channel)] + 273.15 for channel in self._channels]

    def _set_up(self) -> None:
        self._scpi.send("ABOR", "*CLS")
        for listed in map(_listed, _batches(self._scanned, _PER_SETTING)):
            self._scpi.send(
                f"CONF:TEMP TC,{self._type},{listed}",  # first, since it resets the rest, and any scaling
                f"UNIT:TEMP C,{listed}",
                f"SENS:TEMP:TRAN:TC:RJUN:TYPE INT,{listed}",
                f"SENS:TEMP:TRAN:TC:CHEC ON,{listed}",  # or a broken one reads as a believable temperature
            )
            # Not SYST:CTYP?, whose reply would pass for that of *IDN?, by which the link gets back into step.
            self._scpi.require_no_error(f"thermocouples on {listed}, which need a card in that slot")
        self._scpi.send(
            *(f"FORM:READ:{field} OFF" for field in ("CHAN", "TIME", "UNIT", "ALAR")),
            f"ROUT:SCAN {_listed(self._scans[0])}",
            "TRIG:SOUR IMM",
            "TRIG:COUN 1",
        )
        self._scpi.require_no_error("the scan")
        self._set_up_for[self.link] = self

    def _sweep(self) -> list[float]:
        if self._set_up_for.get(self.link) is self:
            try:
                return self._read()
            except (NoReply, BadReply):
                del self._set_up_for[self.link]  # it may have been reset
        self._set_up()
        return self._read()

    def _read(self) -> list[float]:
        celsius = []
        for scan in self._scans:
            if len(self._scans) > 1:
                self._scpi.send(f"ROUT:SCAN {_listed(scan)}")
                self._scpi.require_no_error("the scan")  # or the last scan's channels would be read
            celsius += self._scpi.ask("READ?", partial(_readings, len(scan)), timeout=2 + 0.1 * len(scan))
        return celsius

    def _objection(self, celsius: list[float]) -> str | None:
        for channel, value in zip(self._scanned, celsius, strict=True):
            if not -270 <= value <= _HOTTEST[self._type]:
                what = "is open or overloaded" if abs(value) > 1e30 else f"reads {value:g} °C"
                return f"{self.link.name}: channel {channel} {what}. Check its thermocouple and wiring."
        return None


def _batches(channels: list[int], size: int) -> list[list[int]]:
    return [channels[first : first + size] for first in range(0, len(channels), size)]


def _listed(channels: list[int]) -> str:
    return f"(@{','.join(map(str, channels))})"


def _readings(count: int, text: str) -> list[float]:
    if len(celsius := scpi.numbers(text)) != count:
        raise BadReply(f"not {count} readings")
    return celsius
