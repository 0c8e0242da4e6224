"""Siglent SDS1000X-E: headers and units on replies, two line feeds after a block, and no word of errors."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from drivers.sim.emulators.scope import EXTERNAL, Channel, ScopeEmulator, Signal, converted, snap
from drivers.sim.emulators.scpi import Refused, block, to_flag, to_keyword, to_number
from drivers.sim.world import World

_UNITS = {"VDIV": "V", "OFST": "V", "TRLV": "V", "TDIV": "S", "TRDL": "S", "SARA": "Sa/s", "SANU": "pts"}
_PREFIXES = {"": 1.0, "M": 1e-3, "U": 1e-6, "N": 1e-9}
_STATUS = {"free": "Auto", "filling": "Arm", "ready": "Ready", "triggered": "Trig'd"}
_SIZES = ("7K", "70K", "700K", "7M"), ("14K", "140K", "1.4M", "14M")


@dataclass(frozen=True)
class SiglentQuirks:
    """What has been reported of some units, or is disputed."""

    delay_sign: int = 1
    silent_when_stopped: bool = True  # to SAST?
    rail: int = 120
    longest_block: int = 20_000
    pairs_halve_depth: bool = True
    keeps_headers: bool = False  # in spite of CHDR OFF
    roll_key: bool = False  # pressed on the front panel


class SDS1000XEEmulator(ScopeEmulator):
    screen_width = 14
    number_format = "{:.2E}"
    acquisition = "ACQW"
    has_error_queue = False

    def __init__(
        self, world: World, inputs: Mapping[int, Signal], quirks: SiglentQuirks | None = None
    ) -> None:
        identity = "Siglent Technologies,SDS1202X-E,SDS1EC00000001,7.1.3.17R1"
        super().__init__(world, inputs, identity, 2)
        self.quirks = quirks or SiglentQuirks()
        self._declare_settings()
        self.on("STOP", self.stop)
        self.on("ARM", self.single)
        self.on("FRTR", self.force)
        self.setting(
            "TRMD", lambda: {"free": "AUTO", "stopped": "STOP"}.get(self.phase, "SINGLE"), self._set_mode
        )
        self.on("SAST?", self._status)
        self.on("INR?", self._take_changes)
        self.on("SANU?", lambda channel: self.spell(self.depth))
        self.on("SARA?", lambda: self.spell(self.depth / self.record_width))
        self.on("WFSU", self._set_window)
        self.on("C#:WF?", self._data)

    def power_cycle(self) -> None:
        super().power_cycle()
        self._size = 3
        self._window = {"SP": 0, "NP": 0, "FP": 0}
        self._last_reported = self.record

    def obey(self, header: str, arguments: list[str]) -> str | bytes | None:
        reply, name = super().obey(header, arguments), header.strip(":?").upper()
        is_bare = self.words["CHDR"] == "OFF" and not self.quirks.keeps_headers
        if reply is None or header.startswith("*") or is_bare:
            return reply
        if isinstance(reply, bytes):
            return f"{name} ".encode() + reply
        return f"{name} {reply}{_UNITS.get(name[-4:], '')}"

    def offset_reach(self, channel: Channel) -> float:
        return channel.probe * (2 if channel.scale <= 0.1 * channel.probe else 20)

    def read_number(self, text: str) -> float:
        if not (match := re.fullmatch(r"(.*\d)([MUN]?)[VS]?", text.upper())):
            raise Refused
        return to_number(match[1]) * _PREFIXES[match[2]]

    @property
    def depth(self) -> int:
        return (7000, 14_000)[_SIZES.index(self._sizes)] * int(10**self._size)

    @property
    def rolling(self) -> bool:
        return self.quirks.roll_key

    @property
    def _sizes(self) -> tuple[str, str, str, str]:
        both_on = all(channel.on for channel in self.channels.values())
        return _SIZES[both_on != self.quirks.pairs_halve_depth]

    def _declare_settings(self) -> None:
        self.word_setting("CHDR", "SHORT", "LONG", "OFF")
        self.word_setting("ACQW", "SAMPLING", "PEAK_DETECT", "AVERAGE", "HIGH_RES")
        self.channel_flag("C#:TRA", "on", ("OFF", "ON"))
        self.channel_flag("C#:INVS", "inverted", ("OFF", "ON"))
        self.channel_flag("C#:UNIT", "amperes", ("V", "A"))
        self.on("BWL", self._limit_bandwidth)
        self.channel_flag("C#:CPL", "direct", ("A1M", "D1M"))
        self.setting("C#:ATTN", lambda number: f"{self.channel(number).probe:g}", self._set_probe)
        self.channel_number(
            "C#:VDIV", "scale", lambda c, volts: min(max(volts, 5e-4 * c.probe), 10 * c.probe)
        )
        self.offset_setting("C#:OFST", sign=-1)
        self.number_setting("TDIV", "seconds", lambda seconds: snap(seconds, 1e-9, 100))
        self.number_setting("TRDL", "centre_time", float, self.quirks.delay_sign)
        self.setting("MSIZ", lambda: self._sizes[self._size], self._set_size)
        self.setting(
            "TRSE", lambda: f"EDGE,SR,{f'C{self.source}' if self.source else 'EX5'},HT,OFF", self._select
        )
        for source in ("C1", "C2", "EX5"):
            self.word_setting(f"{source}:TRCP", "DC", "AC")
            self.slope_setting(f"{source}:TRSL", "NEG", "POS")
            self.number_setting(f"{source}:TRLV", "level", lambda volts: self.reachable_level(volts, 4.5, 3))

    def _limit_bandwidth(self, name: str, state: str) -> None:
        self.channel(int(to_keyword(name, "C1", "C2")[1])).limited = to_flag(state)

    def _set_probe(self, number: int, text: str) -> None:
        if not text.endswith(".0"):
            self.channel(number).set_probe(snap(to_number(text), 0.1, 1e4))

    def _set_size(self, text: str) -> None:
        if self.phase != "stopped":
            self._size = self._sizes.index(to_keyword(text, *self._sizes))

    def _select(self, kind: str, _: str, source: str, *hold: str) -> None:
        self.source = {"C1": 1, "C2": 2, "EX5": EXTERNAL}[to_keyword(source, "C1", "C2", "EX5")]

    def _set_mode(self, text: str) -> None:
        mode = to_keyword(text, "AUTO", "NORM", "SINGLE", "STOP")
        if mode == "STOP" or (mode == "SINGLE" and self.phase not in ("free", "stopped")):
            self.stop()  # a second SINGLE ends the first
        elif mode == "SINGLE":
            self.single()
        else:
            self.run_free()

    def _status(self) -> str | None:
        stopped = None if self.quirks.silent_when_stopped else "Stop"
        return _STATUS.get(self.phase, stopped)

    def _take_changes(self) -> str:
        is_new, self._last_reported = self.record is not self._last_reported, self.record
        return str(8192 * (is_new or self.phase in ("ready", "triggered")) + is_new)

    def _set_window(self, *words: str) -> None:
        for name, value in zip(words[::2], words[1::2], strict=False):
            self._window[to_keyword(name, *self._window)] = int(to_number(value))

    def _data(self, number: int, part: str) -> bytes:
        to_keyword(part, "DAT2")
        data, window = b"", self._window
        if self.record and self.channel(number).on:
            count = min(window["NP"] or self.record.points, self.quirks.longest_block)
            shown = self.divisions(number)[window["FP"] :: max(window["SP"], 1)][:count]
            data = converted(25 * shown, -self.quirks.rail, self.quirks.rail, "i1")
        return b"DAT2," + block(data, 9) + b"\n"
