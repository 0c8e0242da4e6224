"""Keysight 34970A with 20-channel cards, and an input buffer that overflows on RS-232."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from drivers.sim.emulators.scpi import (
    EXECUTION_ERROR,
    OUT_OF_RANGE,
    Refused,
    ScpiEmulator,
    to_flag,
    to_keyword,
    to_number,
)
from drivers.sim.world import World

_ROOM, _OPEN = 296.15, 9.9e37
_CHANNEL_TIME = 0.04
_INPUT_BUFFER, _OVERFLOW = 128, 521


@dataclass
class _Channel:
    unit: str = "C"
    checked: bool = False
    gain: float = 1.0
    scaled: bool = False


class Keysight34970AEmulator(ScpiEmulator):
    byte_time = 10 / 57600

    def __init__(
        self,
        world: World,
        temperatures: Callable[[], Mapping[int, float]],
        *,
        noise: float = 0.02,
        model: str = "34970A",
        keeps_setup: bool = True,
        cards: int = 1,
    ) -> None:
        """`temperatures` gives kelvins by channel, from 101. A channel left out, or `broken`, is open."""
        maker = "HEWLETT-PACKARD" if model == "34970A" else "Keysight Technologies"
        super().__init__(f"{maker},{model},0,13-2-2")
        self.reply_ending = b"\r\n" if model == "34970A" else b"\n"
        self.broken: set[int] = set()
        self._temperatures, self._noise = temperatures, noise
        self._keeps_setup, self._cards = keeps_setup, cards
        self._is_serial, self._waiting = model == "34970A", 0
        self._random = world.random("34970a noise")
        self._reset()
        self.on("*RST", self._reset)
        self.on("ABORt", lambda: None)
        self.on("CONFigure:TEMPerature", self._configure)
        self.on("UNIT:TEMPerature", partial(self._set, "unit", lambda unit: to_keyword(unit, *"CFK")))
        self.on("[:SENSe]:TEMPerature:TRANsducer:TCouple:RJUNction:TYPE", self._set_junction)
        self.on("[:SENSe]:TEMPerature:TRANsducer:TCouple:CHECk", partial(self._set, "checked", to_flag))
        self.on("CALCulate:SCALe:GAIN", partial(self._set, "gain", to_number))
        self.on("CALCulate:SCALe:STATe", partial(self._set, "scaled", to_flag))
        for field in ("CHANnel", "TIME", "UNIT", "ALARm"):
            self.on(f"FORMat:READing:{field}", partial(self._set_field, field))
        self.on("ROUTe:SCAN", self._set_scan)
        self.on("TRIGger:SOURce", lambda source: None)
        self.on("TRIGger:COUNt", lambda count: None)
        self.on("READ?", self._sweep)

    def power_cycle(self) -> None:
        if not self._keeps_setup:
            self._reset()

    def answer(self, line: str) -> bytes:
        """At the worst: without flow control, and so slow that only a reply shows that it has caught up."""
        self.latency = 0.002
        self._waiting += len(line) + 1
        if self._is_serial and self._waiting > _INPUT_BUFFER:
            self.errors.append(_OVERFLOW)
            self._waiting = 0
            return b""
        if reply := super().answer(line):
            self._waiting = 0
        return reply

    def _reset(self) -> None:
        self._channels: dict[int, _Channel] = {}
        self._scan: list[int] = []
        self._fields: dict[str, bool] = {}

    def _configure(self, probe: str, kind: str, listed: str) -> None:
        to_keyword(probe, "TCouple")
        to_keyword(kind, *"BEJKNRST")
        self._set_scan(listed)
        self._channels |= {number: _Channel() for number in self._scan}

    def _configured(self, listed: str) -> list[_Channel]:
        if not set(numbers := _numbers(listed, self._cards)) <= self._channels.keys():
            raise Refused(EXECUTION_ERROR)
        return [self._channels[number] for number in numbers]

    def _set(self, name: str, parse: Callable[[str], object], text: str, listed: str) -> None:
        value = parse(text)
        for channel in self._configured(listed):
            setattr(channel, name, value)

    def _set_junction(self, kind: str, listed: str) -> None:
        to_keyword(kind, "INTernal")
        self._configured(listed)

    def _set_field(self, field: str, state: str) -> None:
        self._fields[field] = to_flag(state)

    def _set_scan(self, listed: str) -> None:
        self._scan = sorted(set(_numbers(listed, self._cards)))

    def _sweep(self) -> str:
        if not self._scan:
            raise Refused(EXECUTION_ERROR)
        self.latency = _CHANNEL_TIME * len(self._scan)
        kelvins = self._temperatures()
        return ",".join(self._reading(number, kelvins.get(number)) for number in self._scan)

    def _reading(self, number: int, kelvin: float | None) -> str:
        channel = self._channels.get(number)
        is_open = kelvin is None or number in self.broken
        celsius = (
            (_ROOM if kelvin is None or is_open else kelvin) - 273.15 + self._random.normal(0, self._noise)
        )
        if channel is None:  # still set to volts
            value = 41e-6 * (celsius + 273.15 - _ROOM)
        elif is_open and channel.checked:
            value = _OPEN
        else:
            value = round({"C": celsius, "F": 1.8 * celsius + 32, "K": celsius + 273.15}[channel.unit], 3)
            value *= channel.gain if channel.scaled else 1
        unit = f" {channel.unit if channel else 'VDC'}"
        extras = {"UNIT": unit, "TIME": ",000000000.007", "CHANnel": f",{number}", "ALARm": ",0"}
        return f"{value:+.8E}" + "".join(text for field, text in extras.items() if self._fields.get(field))


def _numbers(listed: str, cards: int) -> list[int]:
    """(@101:103,105) gives 101, 102, 103 and 105."""
    if not re.fullmatch(r"\(@\d{3}(:\d{3})?(, ?\d{3}(:\d{3})?)*\)", listed, re.ASCII):
        raise Refused
    spans = re.findall(r"(\d+)(?::(\d+))?", listed)
    numbers = [n for first, last in spans for n in range(int(first), int(last or first) + 1)]
    if not all(1 <= number // 100 <= cards and 1 <= number % 100 <= 20 for number in numbers):
        raise Refused(OUT_OF_RANGE)
    return numbers
