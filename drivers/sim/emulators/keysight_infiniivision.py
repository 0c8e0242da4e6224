"""Keysight InfiniiVision DSOX1102G: registers that clear when read, and codes for holes and clipping."""

from collections.abc import Mapping

import numpy as np

from drivers.sim.emulators.scope import EXTERNAL, Channel, ScopeEmulator, Signal, converted
from drivers.sim.emulators.scpi import OUT_OF_RANGE, Refused, block, to_number
from drivers.sim.world import World

_SOURCE, _FORMAT, _MODE = "WAVeform:SOURce", "WAVeform:FORMat", "WAVeform:POINts:MODE"
_MEASUREMENT_RECORD = 62_500


class InfiniiVisionEmulator(ScopeEmulator):
    number_format = "{:+.8E}"
    depth = 500_000

    def __init__(
        self,
        world: World,
        inputs: Mapping[int, Signal],
        *,
        shows_waiting: bool = True,
        stammers: bool = False,
        holes: int = 0,
        model: str = "DSO-X 1102G",
    ) -> None:
        """One that `stammers` answers the first :WAV:PRE? with +0. The first `holes` samples are missing."""
        super().__init__(world, inputs, f"KEYSIGHT TECHNOLOGIES,{model},CN00000001,01.20.2019061038", 2)
        self.has_fifty_ohms = model.startswith("DSO-X 3")
        self._shows_waiting, self._stammers, self._holes = shows_waiting, stammers, holes
        self._declare_settings()
        self.on("*RST", self.power_cycle)
        self.on("RUN", self.run_free)
        self.on("STOP", self.stop)
        self.on("SINGle", self.single)
        self.on("TRIGger:FORCe", self.force)
        self.on("AER?", lambda: self._take("armed"))
        self.on("TER?", lambda: self._take("triggered"))
        self.on("OPERegister:CONDition?", self._condition)
        self.word_setting(_SOURCE, "CHANnel1", "CHANnel2")
        self.word_setting(_FORMAT, "BYTE", "WORD", "ASCii")
        self.word_setting(_MODE, "NORMal", "MAXimum", "RAW")
        self.word_setting("WAVeform:UNSigned", "1", "0")
        self.word_setting("WAVeform:BYTeorder", "MSBFirst", "LSBFirst")
        self.setting("WAVeform:POINts", lambda: f"{self._sent_points:+d}", self._set_points)
        self.on("WAVeform:PREamble?", self._preamble)
        self.on("WAVeform:DATA?", self._data)

    def power_cycle(self) -> None:
        self._latched: set[str] = set()
        self._noted_arming = False
        self._wished_points = 1000
        super().power_cycle()

    @property
    def rolling(self) -> bool:
        return self.words["TIMebase:MODE"] == "ROLL"

    def single(self, delay: float = 0.0) -> None:
        super().single(delay)
        self._noted_arming = False

    def force(self) -> None:
        self._note_arming()
        if self.phase == "ready":
            self._latched.add("triggered")
        super().force()

    def _declare_settings(self) -> None:
        self.channel_inputs(lambda ratio: self._within(ratio, 0.1, 1e4))
        if self.has_fifty_ohms:
            self.channel_flag("CHANnel#:IMPedance", "fifty_ohms", ("ONEM", "FIFT"))
        self.channel_number("CHANnel#:SCALe", "scale", self._coerce_scale)
        self.offset_setting("CHANnel#:OFFSet", sign=1)
        self.setting(
            "CHANnel#:RANGe",
            lambda number: self.spell(8 * self.channel(number).scale),
            lambda number, text: self._set_divided(f":CHAN{number}:SCAL", text, 8),
        )
        self.setting(
            "TIMebase:RANGe",
            lambda: self.spell(self.record_width),
            lambda text: self._set_divided(":TIM:SCAL", text, self.screen_width),
        )
        self.word_setting("TIMebase:MODE", "MAIN", "WINDow", "XY", "ROLL")
        self.word_setting("TIMebase:REFerence", "LEFT", "CENTer", "RIGHt")
        self.number_setting("TIMebase:SCALe", "seconds", lambda seconds: self._within(seconds, 5e-9, 50))
        self.setting(
            "TIMebase:POSition",
            lambda: self.spell(self.centre_time - self._reference_to_centre),
            lambda text: setattr(self, "centre_time", to_number(text) + self._reference_to_centre),
        )
        self.word_setting("ACQuire:TYPE", "NORMal", "AVERage", "HRESolution", "PEAK")
        self.word_setting("ACQuire:MODE", "RTIMe", "SEGMented")
        self.on("ACQuire:POINts?", lambda: f"{self.depth:+d}")
        self.word_setting("TRIGger:MODE", "EDGE", "GLITch")
        self.word_setting("TRIGger:SWEep", "AUTO", "NORMal")
        self.word_setting("TRIGger[:EDGE]:COUPling", "DC", "AC")
        self.source_setting("TRIGger[:EDGE]:SOURce", {"CHANnel1": 1, "CHANnel2": 2, "EXTernal": EXTERNAL})
        self.slope_setting("TRIGger[:EDGE]:SLOPe")
        self.number_setting("TRIGger[:EDGE]:LEVel", "level", lambda volts: self.reachable_level(volts, 6, 8))
        self.word_setting("EXTernal:PROBe", "1", "10")
        self.word_setting("EXTernal:RANGe", "8", "1.6", "16", "80")

    @property
    def _reference_to_centre(self) -> float:
        return {"LEFT": 4, "CENT": 0, "RIGH": -4}[self.words["TIMebase:REFerence"]] * self.seconds

    def _set_divided(self, header: str, text: str, divisions: int) -> None:
        self.obey(header, [str(to_number(text) / divisions)])

    def _coerce_scale(self, channel: Channel, volts: float) -> float:
        return self._within(volts, 5e-4 * channel.probe, 10 * channel.probe)

    def _within(self, value: float, least: float, most: float) -> float:
        if not least <= value <= most:
            self.errors.append(OUT_OF_RANGE)
        return min(max(value, least), most)

    def _note_arming(self) -> None:
        if self.phase == "ready" and not self._noted_arming:
            self._noted_arming = True
            self._latched.add("armed")

    def _take(self, latch: str) -> str:
        self._note_arming()
        was_set = latch in self._latched
        self._latched.discard(latch)
        return f"{was_set:+d}"

    def _condition(self) -> str:
        waiting = self._shows_waiting and self.phase == "ready"
        return f"{4096 + 8 * (self.phase != 'stopped') + 32 * waiting:+d}"

    @property
    def _available(self) -> int:
        return self.depth if self.words[_MODE] != "NORM" and self.phase == "stopped" else _MEASUREMENT_RECORD

    @property
    def _thinning(self) -> int:
        return -(-self.depth // min(self._wished_points, self._available))

    @property
    def _sent_points(self) -> int:
        return -(-self.depth // self._thinning) if self.record else 0

    def _set_points(self, text: str) -> None:
        points = self._available if text.upper().startswith("MAX") else to_number(text)
        if not 100 <= points <= self._available:
            raise Refused(OUT_OF_RANGE)
        self._wished_points = int(points)

    def _preamble(self) -> str:
        if self._stammers or self.record is None:
            self._stammers = False
            return "+0"
        record, form = self.record, {"BYTE": 0, "WORD": 1, "ASC": 4}[self.words[_FORMAT]]
        channel, width = record.channels[int(self.words[_SOURCE][-1])], 256 if form else 1
        reference = 128 * width * int(self.words["WAVeform:UNSigned"])
        return (
            f"{form:+d},+0,{self._sent_points:+d},+1,{self.spell(record.interval * self._thinning)},"
            f"{self.spell(record.start)},+0,{self.spell(8 * channel.scale / 199 / width)},"
            f"{self.spell(channel.centre)},{reference:+d}"
        )

    def _data(self) -> bytes:
        number, form = int(self.words[_SOURCE][-1]), self.words[_FORMAT]
        if self.record is None or not self.record.channels[number].on:
            raise Refused
        channel = self.record.channels[number]
        data = converted(self.divisions(number)[:: self._thinning] * 199 / 8 + 128, 1, 255, "u1")
        codes = np.frombuffer(bytes(self._holes) + data[self._holes :], "u1").astype(int)
        if form == "ASC":
            volts = (codes - 128) * 8 * channel.scale / 199 + channel.centre
            return block(",".join(f"{value: .5e}" for value in volts).encode(), 8)
        codes -= 128 * (self.words["WAVeform:UNSigned"] == "0")
        order = "<" if self.words["WAVeform:BYTeorder"] == "LSBF" else ">"
        return block(
            (codes.astype("u1") if form == "BYTE" else (codes * 256).astype(f"{order}u2")).tobytes(), 8
        )
