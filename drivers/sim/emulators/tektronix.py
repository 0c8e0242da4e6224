"""Tektronix in both dialects: headers on replies, silent snapping of settings, and no error queue."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Literal

from drivers.sim.emulators.scope import EXTERNAL, Channel, ScopeEmulator, Signal, clamp, converted, snap
from drivers.sim.emulators.scpi import Refused, block, to_keyword, to_number
from drivers.sim.world import World

Model = Literal["TBS 1052B-EDU", "MSO4104", "TBS2204B"]
_DEPTHS = {
    "TBS 1052B-EDU": [2500],
    "MSO4104": [1000, 10_000, 100_000, 1_000_000],
    "TBS2204B": [1000, 2000, 20_000, 200_000, 2_000_000],
}
_STATUS = {"free": "AUTO", "filling": "ARMed", "ready": "REAdy", "triggered": "TRIGger", "stopped": "SAVe"}
_SWEEP_DIGITS = {"TBS 1052B-EDU": (1, 2.5, 5), "MSO4104": (1, 2, 4), "TBS2204B": (1, 2, 5)}


class TektronixEmulator(ScopeEmulator):
    number_format = "{:.4E}"
    acquisition = "ACQuire:MODe"
    has_error_queue = False

    def __init__(
        self,
        world: World,
        inputs: Mapping[int, Signal],
        model: Model = "MSO4104",
        *,
        stale_save: float = 0.05,
        forgets_trigger_time: bool = False,
        early_firmware: bool = False,
    ) -> None:
        """It says SAVE for `stale_save` after it is armed. One that forgets gives XZERO as 0.

        Early firmware calls the termination IMPedance.
        """
        self._model, self._old = model, model == "TBS 1052B-EDU"
        identity = f"TEKTRONIX,{model},C000001,CF:91.1CT FV:v2.48 "
        super().__init__(world, inputs, identity, 2 if self._old else 4)
        self.screen_width = 15 if model == "TBS2204B" else 10
        self._stale_save, self._forgets = stale_save, forgets_trigger_time
        self._trigger = "TRIGger:MAIn" if self._old else "TRIGger:A"
        self._declare_channels()
        self.has_fifty_ohms = model == "MSO4104"
        if self.has_fifty_ohms:
            self.channel_flag(
                "CH#:IMPedance" if early_firmware else "CH#:TERmination", "fifty_ohms", ("MEG", "FIFTY")
            )
        if self.has_fifty_ohms and not early_firmware:
            self.on("CH#:TERmination?", lambda n: self.spell(50 if self.channel(n).fifty_ohms else 1e6))
        self._declare_sweep_and_trigger()
        self.word_setting("HEADer", "1", "0")
        self.word_setting("VERBose", "0", "1")
        self.word_setting("ACQuire:MODe", "SAMple", "PEAKdetect", "AVErage")
        self.word_setting("ACQuire:STOPAfter", "RUNSTop", "SEQuence")
        self.setting("ACQuire:STATE", lambda: f"{self.phase != 'stopped':d}", self._set_state)
        self.on("ACQuire:NUMACq?", lambda: f"{self.phase == 'stopped' and self.triggered_at is not None:d}")
        self.on("TRIGger", lambda word: self.force() if to_keyword(word, "FORCe") else None)
        self.on("TRIGger:STATE?", self._status)
        self.on("*ESR?", self._event_status)
        self.word_setting("DATa:SOUrce", *(f"CH{number}" for number in self.channels))
        self.word_setting("DATa:ENCdg", "RPBinary", "RIBinary")
        self.word_setting("DATa:WIDth", "1", "2")
        self.number_setting("DATa:STARt", "_first", lambda index: max(index, 1))
        self.number_setting("DATa:STOP", "_last", lambda index: max(index, 1))
        for name in ("NR_Pt", "XINcr", "XZEro", "PT_Off", "YMUlt", "YOFf", "YZEro"):
            self.on(f"{'WFMPre' if self._old else 'WFMOutpre'}:{name}?", partial(self._scaling, name))
        self.on("CURVe?", self._curve)

    def power_cycle(self) -> None:
        super().power_cycle()
        self._offsets = dict.fromkeys(self.channels, 0.0)
        self._length = _DEPTHS[self._model][0]
        self._first, self._last = 1.0, 1000.0

    def obey(self, header: str, arguments: list[str]) -> str | bytes | None:
        reply = super().obey(header, arguments)
        if reply is None or header.startswith("*") or self.words["HEADer"] == "0":
            return reply
        prefix = header.upper().replace("?", " ")
        return prefix + reply if isinstance(reply, str) else prefix.encode() + reply

    def spell_word(self, short: str, choices: Sequence[str]) -> str:
        long = next((word.upper() for word in choices if to_keyword(word, word) == short), short)
        return long if self.words["VERBose"] == "1" else short

    @property
    def depth(self) -> int:
        return self._length

    @property
    def record_width(self) -> float:
        return self.seconds * (16 if self._model == "TBS2204B" else 10)

    @property
    def rolling(self) -> bool:
        return self.words[f"{self._trigger}:MODe"] == "AUTO" and self.seconds >= (0.1 if self._old else 0.04)

    def _declare_channels(self) -> None:
        self.channel_flag("SELect:CH#", "on")
        self.channel_flag("CH#:INVert", "inverted")
        self.channel_flag("CH#:COUPling", "direct", ("AC", "DC"))
        self.channel_flag("CH#:YUNit", "amperes", ('"V"', '"A"'))
        self.channel_flag("CH#:BANdwidth", "limited", ("OFF", "ON") if self._old else ("FULL", "TWENTY"))
        power = 1 if self._old else -1
        self.setting(
            "CH#:PRObe" if self._old else "CH#:PRObe:GAIN",
            lambda number: self.spell(self.channel(number).probe ** power),
            lambda number, text: self.channel(number).set_probe(snap(to_number(text), 1e-3, 1e3) ** power),
        )
        self.setting("CH#:SCAle", lambda number: self.spell(self.channel(number).scale), self._set_scale)
        self.setting("CH#:POSition", lambda number: self.spell(self._position(number)), self._set_position)
        if not self._old:
            self.setting("CH#:OFFSet", lambda number: self.spell(self._offsets[number]), self._set_offset)

    def _declare_sweep_and_trigger(self) -> None:
        sweep = partial(snap, least=5e-9, most=50 if self._old else 100, digits=_SWEEP_DIGITS[self._model])
        if self._old:
            self.number_setting("HORizontal:MAIn:SCAle", "seconds", sweep)
            self.number_setting("HORizontal:MAIn:POSition", "centre_time", float)
        else:
            self.number_setting("HORizontal:SCAle", "seconds", sweep)
            self.word_setting("HORizontal:DELay:MODe", "0", "1")
            self.number_setting(
                "HORizontal:DELay:TIMe",
                "centre_time",
                lambda time: time * int(self.words["HORizontal:DELay:MODe"]),
            )
            self.setting("HORizontal:RECOrdlength", lambda: str(self._length), self._set_length)
        trigger = self._trigger
        external = {"TBS 1052B-EDU": {"EXT5": EXTERNAL}, "MSO4104": {"AUX": EXTERNAL}}.get(self._model, {})
        self.word_setting(f"{trigger}:MODe", "AUTO", "NORMal")
        self.word_setting(f"{trigger}:TYPe", "EDGE", "PULse")
        self.word_setting(f"{trigger}:EDGE:COUPling", "DC", "AC")
        self.source_setting(f"{trigger}:EDGE:SOUrce", {f"CH{n}": n for n in self.channels} | external)
        self.slope_setting(f"{trigger}:EDGE:SLOpe", "FALL", "RISe")
        for ending in [":AUXin", *(f":CH{n}" for n in self.channels)] if self._model == "MSO4104" else [""]:
            self.number_setting(f"{trigger}:LEVel{ending}", "level", lambda v: self.reachable_level(v, 8, 8))

    def _position(self, number: int, channel: Channel | None = None) -> float:
        channel = channel or self.channel(number)
        return (self._offsets[number] - channel.centre) / channel.scale

    def _place(self, number: int, position: float) -> None:
        channel = self.channel(number)
        reach = self.offset_reach(channel) / channel.scale if self._old else 5
        channel.centre = self._offsets[number] - round(clamp(position, reach) * 25) / 25 * channel.scale

    def _set_scale(self, number: int, text: str) -> None:
        channel, position = self.channel(number), self._position(number)
        channel.scale = channel.probe * snap(to_number(text) / channel.probe, 2e-3, 5)
        self._place(number, position)

    def _set_position(self, number: int, text: str) -> None:
        self._place(number, to_number(text))

    def _set_offset(self, number: int, text: str) -> None:
        position = self._position(number)
        self._offsets[number] = clamp(to_number(text), self.offset_reach(self.channel(number)))
        self._place(number, position)

    def _set_length(self, text: str) -> None:
        wanted = max(to_number(text), 1)
        self._length = min(_DEPTHS[self._model], key=lambda depth: abs(math.log(depth / wanted)))

    def _set_state(self, text: str) -> None:
        if to_keyword(text, "RUN", "ON", "1", "STOP", "OFF", "0") not in ("RUN", "ON", "1"):
            self.stop()
        elif self.words["ACQuire:STOPAfter"] == "SEQ":
            self.single(self._stale_save)
        else:
            self.run_free()

    def _status(self) -> str:
        word = _STATUS["stopped" if self.world.time < self.armed_at else self.phase]
        return self.spell_word(to_keyword(word, word), [word])

    def _event_status(self) -> str:
        status = 32 * bool(self.errors)
        self.errors.clear()
        return str(status)

    @property
    def _sent(self) -> int:
        """The channel to send. For one that is off, nothing comes."""
        number = int(self.words["DATa:SOUrce"][-1])
        if self.record is None or not self.record.channels[number].on:
            raise Refused
        return number

    def _scaling(self, name: str) -> str:
        number, record = self._sent, self.record
        assert record is not None
        channel, per_division = record.channels[number], 25 * 256 ** (int(self.words["DATa:WIDth"]) - 1)
        if name == "NR_Pt":
            return str(len(range(record.points)[int(self._first) - 1 : int(self._last)]))
        values = {
            "XINcr": record.interval,
            "XZEro": 0 if self._forgets else record.start,
            "PT_Off": 0,
            "YMUlt": channel.scale / per_division,
            "YOFf": per_division * self._position(number, channel),
            "YZEro": self._offsets[number],
        }
        return self.spell(values[name])

    def _curve(self) -> bytes:
        codes = 25 * self.divisions(self._sent)[int(self._first) - 1 : int(self._last)]
        signed = self.words["DATa:ENCdg"] == "RIB"
        data = converted(codes, -127, 127, "i1") if signed else converted(codes + 128, 1, 255, "u1")
        return block(data if self.words["DATa:WIDth"] == "1" else b"".join(bytes([code, 0]) for code in data))
