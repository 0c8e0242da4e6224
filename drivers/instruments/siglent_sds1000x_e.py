"""Siglent SDS1000X-E oscilloscopes, whose commands are LeCroy's rather than SCPI trees."""

import re

import numpy as np

from drivers.common.scope import Scope, codes_of, nearest_depth
from drivers.protocols.scpi import flag, number, one_of
from drivers.roles.oscilloscope import ShotState, Trace

_STATES: dict[str, ShotState] = {"Arm": "filling", "Ready": "ready", "Trig": "triggered", "Stop": "done"}
_STATUS = one_of(*_STATES, "Auto", "Roll")
_NEW_RECORD = 1
_CODES_PER_DIVISION = 25
_RAIL = 118  # an overdriven input may read as little as 120
_CHUNK = 20_000
_DEPTHS = {7_000: "7K", 70_000: "70K", 700_000: "700K"}, {14_000: "14K", 140_000: "140K", 1_400_000: "1.4M"}


def word(text: str) -> str:
    """Replies come with or without the command's header."""
    return text.rpartition(" ")[2].upper()


def measure(text: str) -> float:
    return number(re.sub(r"(?<=\d)(V|S|SA/S|PTS)$", "", word(text)))


class SDS1000XE(Scope):
    """Siglent SDS1000X-E oscilloscope. Over LAN: TCPIP::HOST::5025::SOCKET."""

    family = "a Siglent SDS1000X-E"
    models = r"SDS1\d{3}XE"
    force_command = "FRTR"
    pace = 0.02
    screen_width = 14

    def fetch(self) -> Trace:
        scpi, channel = self._scpi, f"C{self._channel}"
        total = self._read_count(f"SANU? {channel}", measure)
        rate, seconds = self._read_scale("SARA?", measure), self._read_scale("TDIV?", measure)
        volts = self._read_scale(f"{channel}:VDIV?", measure)
        offset = scpi.agreed(f"{channel}:OFST?", measure)
        chunks = []
        for first in range(0, total, _CHUNK):
            count = min(_CHUNK, total - first)
            scpi.send(f"WFSU SP,0,NP,{count},FP,{first}")
            chunks.append(scpi.block(f"{channel}:WF? DAT2", codes_of("i1", count), ending=b"\n\n"))
        codes, step = np.concatenate(chunks), volts / _CODES_PER_DIVISION
        time = np.arange(total) / rate - seconds * self.screen_width / 2
        return Trace(time, codes * step - offset, np.abs(codes) >= _RAIL, step)

    def _prepare(self) -> None:
        self._scpi.send("CHDR OFF", "TRMD AUTO")  # depth can be set only while it runs
        self._insist_if_known("ACQW", "SAMPLING", word)

    def _show(self, channel: int, on: bool) -> None:
        self._insist(f"C{channel}:TRA", "ON" if on else "OFF", word)

    def _set_input(self, channel: int) -> None:
        self._scpi.send(f"C{channel}:UNIT V", f"BWL C{channel},OFF")
        self._insist(f"C{channel}:ATTN", f"{self._probe:g}", measure)
        self._insist(f"C{channel}:CPL", "D1M", word)
        self._insist_if_known(f"C{channel}:INVS", "OFF", lambda text: flag(word(text)))

    def _set_volts_per_division(self, channel: int, volts: float) -> float:
        return self._set(f"C{channel}:VDIV", volts, measure, "V")

    def _set_centre_volts(self, channel: int, volts: float, per_division: float) -> float:
        return -self._set(f"C{channel}:OFST", -float(f"{volts:.3g}"), measure, "V")  # three digits come back

    def _set_seconds_per_division(self, seconds: float) -> float:
        """It takes only the words of its list, such as 100MS."""
        units = (("S", 1.0), ("MS", 1e-3), ("US", 1e-6), ("NS", 1e-9))
        suffix, size = next(unit for unit in units if seconds >= unit[1] * 0.999)
        self._scpi.send(f"TDIV {seconds / size:.0f}{suffix}")
        return self._read_scale("TDIV?", measure)

    def _set_centre_time(self, seconds: float) -> float:
        """The trigger stays in the centre, since sources disagree on the sign of its delay."""
        self._insist("TRDL", "0S", measure)
        return 0.0

    def _set_depth(self, points: int) -> None:
        """Which list applies depends on the channels in use, so the one that it takes is the right one."""
        for depths in _DEPTHS:
            if self._choose("MSIZ", depths[nearest_depth(list(depths), points)], word):
                return

    @property
    def _source(self) -> str:
        return f"C{self._trigger_channel}" if self._trigger_channel else "EX5"

    def _set_trigger_source(self) -> bool:
        self._scpi.send(f"TRSE EDGE,SR,{self._source},HT,OFF")
        return self._scpi.agreed("TRSE?", word).startswith(f"EDGE,SR,{self._source},")

    def _set_trigger_level(self) -> float:
        self._scpi.send(f"{self._source}:TRCP DC", f"{self._source}:TRSL {'POS' if self._rising else 'NEG'}")
        return self._set(f"{self._source}:TRLV", self._level, measure, "V")

    def _arm(self) -> None:
        self._scpi.send("STOP")
        self._scpi.ask("INR?", measure)  # clears it
        self._scpi.send("TRMD SINGLE")

    def _state(self) -> ShotState:
        """Once it has stopped it may not answer SAST?, and it may stop between two queries."""
        if self._has_stopped():
            return "done"
        if status := self._scpi.ask_optional("SAST?", lambda text: _STATUS(word(text)), timeout=0.5):
            return self._state_of(status, _STATES)
        return "done" if self._has_stopped() else "filling"

    def _has_stopped(self) -> bool:
        return self._scpi.ask("TRMD?", word) == "STOP"

    def _holds_a_shot(self) -> bool:
        if self._read_latch("INR?", measure) & _NEW_RECORD:
            self._may_have_triggered = True
        return self._may_have_triggered
