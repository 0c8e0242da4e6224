"""Rigol DS1000Z: the stale STOP after a single, reads in chunks, and settings that need a running scope."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from drivers.sim.emulators.scope import EXTERNAL, Channel, ScopeEmulator, Signal, converted, snap
from drivers.sim.emulators.scpi import EXECUTION_ERROR, UNDEFINED_HEADER, Refused, block, to_number
from drivers.sim.world import World

_SCREEN_POINTS = 1200
SOURCE, MODE, FORMAT = "WAVeform:SOURce", "WAVeform:MODE", "WAVeform:FORMat"


@dataclass(frozen=True)
class RigolQuirks:
    """What has been reported of some units, and may not hold for all."""

    stale_stop: float = 0.15  # how long it still says STOP after a single
    shows_triggered: bool = True
    short_jumps: bool = False  # a long change of timebase stops part-way
    points_of_window: bool = False  # the preamble counts the read window, not the memory
    old_firmware: bool = False  # no :TRIG:POS?, an unended complaint, and silence just after :RUN
    wrong_reference: bool = False


class DS1000ZEmulator(ScopeEmulator):
    screen_width = 12
    error_format = '{:d},"{}"'
    error_texts: ClassVar[dict[int, str]] = ScopeEmulator.error_texts | {
        UNDEFINED_HEADER: "Undefined header; keyword cannot be found"
    }
    identities: ClassVar[dict[int, str]] = {
        4: "RIGOL TECHNOLOGIES,DS1054Z,DS1ZA000000001,00.04.04.SP4",
        2: "RIGOL TECHNOLOGIES,DS1202Z-E,DS1ZE000000001,00.06.02",
    }
    longest_sweep = 50.0

    def __init__(
        self, world: World, inputs: Mapping[int, Signal], channels: int = 4, quirks: RigolQuirks | None = None
    ) -> None:
        super().__init__(world, inputs, self.identities[channels], channels)
        self.quirks = quirks or RigolQuirks()
        self._declare_settings()
        self.on("RUN", self._run)
        self.on("STOP", self.stop)
        self.on("SINGle", self._single)
        self.on("TFORce", self.force)
        self.on("TRIGger:STATus?", self._status)
        if not self.quirks.old_firmware:
            self.on("TRIGger:POSition?", self._trigger_position)
        self.word_setting(SOURCE, *(f"CHANnel{number}" for number in self.channels))
        self.word_setting(MODE, "NORMal", "RAW", "MAXimum")
        self.word_setting(FORMAT, "BYTE", "WORD", "ASCii")
        self.setting("WAVeform:STARt", lambda: str(self._first), partial(self._set_window, "_first"))
        self.setting("WAVeform:STOP", lambda: str(self._last), partial(self._set_window, "_last"))
        self.on("WAVeform:PREamble?", self._preamble)
        self.on("WAVeform:DATA?", self._data)

    def power_cycle(self) -> None:
        super().power_cycle()
        self.chosen_depth: int | None = None
        self._first, self._last = 1, _SCREEN_POINTS
        self._just_started = False

    def receive(self, data: bytes) -> bytes:
        """Of the commands that come in one packet, it runs only the first."""
        first, newline, _ = data.partition(b"\n")
        return super().receive(first + newline)

    def answer(self, line: str) -> bytes:
        just_started, self._just_started = self._just_started, False
        if not (self.quirks.old_firmware and line.endswith("?")):
            return super().answer(line)
        return b"" if just_started else super().answer(line) or b"command error"

    @property
    def depths(self) -> list[int]:
        used = [number for number, channel in self.channels.items() if channel.on or number == self.source]
        return [depth // (1, 1, 2, 4, 4)[len(used)] for depth in (12_000, 120_000, 1_200_000, 12_000_000)]

    @property
    def depth(self) -> int:
        return self.chosen_depth or self.depths[-1]

    @property
    def rolling(self) -> bool:
        return self.words["TIMebase:MODE"] != "MAIN"

    def offset_reach(self, channel: Channel) -> float:
        return channel.probe * (2 if channel.scale / channel.probe < 0.499 else 100)

    def spell_depth(self, depth: int) -> str:
        return str(depth)

    def scaling(self, channel: Channel) -> tuple[float, int, int]:
        """Volts a code, the reference, and the top code. The memory's are not the screen's."""
        step = channel.scale / 25
        return (step * 1.0117, 125, 255) if self.reads_memory else (step, 127, 255)

    @property
    def reads_memory(self) -> bool:
        return self.words[MODE] != "NORM" and self.phase == "stopped"

    def _declare_settings(self) -> None:
        self.channel_inputs(lambda ratio: snap(ratio, 0.01, 1000))
        self.channel_number(
            "CHANnel#:SCALe", "scale", lambda c, volts: c.probe * snap(volts / c.probe, 1e-3, 10)
        )
        self.offset_setting("CHANnel#:OFFSet", sign=-1)
        self.word_setting("TIMebase:MODE", "ROLL", "MAIN", "XY")
        self.word_setting("TIMebase:DELay:ENABle", "0", "1")
        self.number_setting("TIMebase[:MAIN]:SCALe", "seconds", self._coerce_sweep)
        self.number_setting("TIMebase[:MAIN]:OFFSet", "centre_time", self._coerce_position)
        self.word_setting("ACQuire:TYPE", "NORMal", "AVERages", "PEAK", "HRESolution")
        self.setting(
            "ACQuire:MDEPth",
            lambda: self.spell_depth(self.depth) if self.chosen_depth else "AUTO",
            self._set_depth,
        )
        self.word_setting("TRIGger:MODE", "EDGE", "PULSe")
        self.word_setting("TRIGger:COUPling", "DC", "AC")
        self.word_setting("TRIGger:SWEep", "AUTO", "NORMal", "SINGle")
        sources = {f"CHANnel{number}": number for number in self.channels}
        self.source_setting("TRIGger:EDGe:SOURce", sources | ({"EXT": EXTERNAL} if len(sources) == 2 else {}))
        self.slope_setting("TRIGger:EDGe:SLOPe")
        self.number_setting("TRIGger:EDGe:LEVel", "level", lambda volts: self.reachable_level(volts, 5, 4))

    def _coerce_sweep(self, seconds: float) -> float:
        if self.quirks.short_jumps and seconds > 1e4 * self.seconds:
            seconds = 1e4 * self.seconds
        return snap(seconds, 5e-9, self.longest_sweep)

    def _coerce_position(self, seconds: float) -> float:
        return min(max(seconds, -self.record_width / 2), 1.0 if self.seconds < 0.2 else 10 * self.seconds)

    def _set_depth(self, text: str) -> None:
        if self.phase == "stopped":
            raise Refused(EXECUTION_ERROR)
        if text.upper() != "AUTO" and to_number(text) not in self.depths:
            raise Refused
        self.chosen_depth = None if text.upper() == "AUTO" else int(to_number(text))

    def _run(self) -> None:
        if self.words["TRIGger:SWEep"] == "SING":
            self._single()
        else:
            self.run_free()
        self._just_started = True

    def _single(self) -> None:
        self.words["TRIGger:SWEep"] = "SING"
        self.single(self.quirks.stale_stop if self.phase == "stopped" else 0.0)

    def _status(self) -> str:
        if self.world.time < self.armed_at:
            return "STOP"
        triggered = "TD" if self.quirks.shows_triggered else "WAIT"
        words = {"free": "AUTO", "filling": "RUN", "ready": "WAIT", "triggered": triggered, "stopped": "STOP"}
        return words[self.phase]

    def _trigger_position(self) -> str:
        if self.triggered_at is None or self.record is None:
            return "-2"
        return str(max(round(-self.record.start / self.record.interval), -1))

    @property
    def _readable(self) -> int:
        return self.record.points if self.record and self.reads_memory else _SCREEN_POINTS

    def _set_window(self, end: str, text: str) -> None:
        if not 1 <= to_number(text) <= self._readable:
            raise Refused
        setattr(self, end, int(to_number(text)))

    def _preamble(self) -> str:
        number, record = int(self.words[SOURCE][-1]), self.record
        channel = (record.channels if record else self.channels)[number]
        step, reference, _ = self.scaling(channel)
        fields = [
            ["BYTE", "WORD", "ASC"].index(self.words[FORMAT]),
            ["NORM", "MAX", "RAW"].index(self.words[MODE]),
            self._last - self._first + 1 if self.quirks.points_of_window else self._readable,
            1,
            self.spell(record.interval * record.points / self._readable if record else 0),
            self.spell(record.start if record else 0),
            0,
            self.spell(step),
            round(-channel.centre / step),
            305 if self.quirks.wrong_reference else reference,
        ]
        return ",".join(map(str, fields))

    def _data(self) -> bytes:
        number, record = int(self.words[SOURCE][-1]), self.record
        most = 250_000 if self.words[FORMAT] == "BYTE" else 125_000
        if record is None or self.words[FORMAT] == "ASC" or not 0 <= self._last - self._first < most:
            return block(b"", 9)
        channel = record.channels[number]
        step, reference, top = self.scaling(channel)
        thinning = max(record.points // self._readable, 1)
        shown = self.divisions(number)[::thinning][self._first - 1 : self._last]
        if not channel.on:
            shown = shown[::-1] * 40  # a well-formed block of rubbish
        centre = channel.centre / step
        codes = shown * (channel.scale / step) + reference + centre + round(-centre)
        if top > 255:
            codes = (codes / 16).round() * 16  # twelve bits, at the top of the word
        return block(converted(codes, 0, top, "u1" if self.words[FORMAT] == "BYTE" else "<u2"), 9)
