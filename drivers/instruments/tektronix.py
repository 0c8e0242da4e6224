"""Tektronix bench oscilloscopes, in the old dialect (TDS, TPS, TBS1000 and B) and the new (the rest)."""

import re

import numpy as np

from drivers.common.scope import Scope, codes_of, nearest_depth
from drivers.protocols.scpi import flag, number, one_of
from drivers.roles.oscilloscope import ShotState, Trace

_OLD_MODELS = r"T[DP]S[12]\d{3}.*|TBS1\d{3}(?!C).*"
_STATES: dict[str, ShotState] = {"ARM": "filling", "REA": "ready", "TRIG": "triggered", "SAV": "done"}
_STATUS = one_of(*_STATES, "AUTO", "SCAN")
_RAIL = 127


class Tektronix(Scope):
    """Tektronix TDS1000/2000, TPS2000, TBS1000/2000, or MSO, DPO or MDO 2000 to 4000 oscilloscope."""

    family = "a Tektronix TDS, TPS, TBS, MSO, DPO or MDO"
    models = rf"{_OLD_MODELS}|TBS[12]\d{{3}}.*|(MSO|DPO|MDO)[234]\d{{3}}.*"
    force_command = "TRIGGER FORCE"
    _old = False
    _depth = 2500

    def connect(self) -> str:
        identity = super().connect()
        self._old = bool(re.fullmatch(_OLD_MODELS, self._model))
        self.screen_width = 15 if self._model.startswith("TBS2") else 10
        return identity

    def fetch(self) -> Trace:
        scpi, prefix = self._scpi, "WFMPRE" if self._old else "WFMOUTPRE"
        self._insist("DATA:SOURCE", f"CH{self._channel}")
        self._insist("DATA:ENCDG", "RIBINARY")
        if re.match("(DPO|MSO)2", self._model):  # or it sends a filtered, shorter record
            scpi.send("DATA:RESOLUTION FULL", "DATA:COMPOSITION SINGULAR_YT")
        scpi.send("DATA:WIDTH 1", "DATA:START 1", f"DATA:STOP {self._depth}")
        count = self._read_count(f"{prefix}:NR_PT?")
        interval, step = self._read_scale(f"{prefix}:XINCR?"), self._read_scale(f"{prefix}:YMULT?")
        start, first, position, offset = (
            scpi.agreed(f"{prefix}:{name}?", number) for name in ("XZERO", "PT_OFF", "YOFF", "YZERO")
        )
        if start == first == 0:  # a TBS2000B may forget where the trigger is
            start = (self._window.after - self._window.before - count * interval) / 2
        codes = scpi.block("CURVE?", codes_of("i1", count))
        time = start + (np.arange(count) - first) * interval
        return Trace(time, (codes - position) * step + offset, np.abs(codes) >= _RAIL, step)

    @property
    def _trigger(self) -> str:
        return "TRIGGER:MAIN" if self._old else "TRIGGER:A"

    def _prepare(self) -> None:
        self._scpi.send("HEADER OFF", "VERBOSE ON", "ACQUIRE:STATE STOP")
        self._insist_if_known("ACQUIRE:MODE", "SAMPLE", one_of("SAM", "PEAK", "AVE", "HIR", "ENV"))
        self._insist(f"{self._trigger}:MODE", "NORMAL")  # in auto mode a slow timebase rolls
        self._insist("ACQUIRE:STOPAFTER", "SEQUENCE")

    def _show(self, channel: int, on: bool) -> None:
        self._insist(f"SELECT:CH{channel}", "ON" if on else "OFF", flag)

    def _set_input(self, channel: int) -> None:
        if re.match("(MSO|DPO|MDO)[34]", self._model):  # these can be left at 50 Ω, which loads the sensor
            for name in ("TERMINATION", "IMPEDANCE"):  # the second is early firmware's
                if self._insist_if_known(f"CH{channel}:{name}", "MEG", _is_megohm):
                    break
        # In amperes, a current probe's factor would apply and not the ratio.
        self._scpi.send(f'CH{channel}:YUNIT "V"', f"CH{channel}:BANDWIDTH {'OFF' if self._old else 'FULL'}")
        if self._old:
            self._insist(f"CH{channel}:PROBE", f"{self._probe:g}", number)
        else:
            self._insist(f"CH{channel}:PROBE:GAIN", f"{1 / self._probe:g}", number)
        self._insist(f"CH{channel}:COUPLING", "DC")
        self._insist_if_known(f"CH{channel}:INVERT", "OFF", flag)

    def _set_volts_per_division(self, channel: int, volts: float) -> float:
        return self._set(f"CH{channel}:SCALE", volts)

    def _set_centre_volts(self, channel: int, volts: float, per_division: float) -> float:
        offset = 0.0 if self._old else self._set(f"CH{channel}:OFFSET", volts)
        return offset - per_division * self._set(f"CH{channel}:POSITION", (offset - volts) / per_division)

    def _set_seconds_per_division(self, seconds: float) -> float:
        return self._set("HORIZONTAL:MAIN:SCALE" if self._old else "HORIZONTAL:SCALE", seconds)

    def _set_centre_time(self, seconds: float) -> float:
        if self._old:
            return self._set("HORIZONTAL:MAIN:POSITION", seconds)
        self._insist("HORIZONTAL:DELAY:MODE", "ON", flag)
        return self._set("HORIZONTAL:DELAY:TIME", seconds)

    def _set_depth(self, points: int) -> None:
        if not self._old:
            wanted = nearest_depth((1000, 10_000, 100_000, 1_000_000), points)
            self._depth = round(self._set("HORIZONTAL:RECORDLENGTH", wanted))

    def _set_trigger_source(self) -> bool:
        self._scpi.send(f"{self._trigger}:TYPE EDGE")
        external = ["EXT5"] if self._old else ["AUX", "EXT"]
        sources = [f"CH{self._trigger_channel}"] if self._trigger_channel else external
        return any(self._choose(f"{self._trigger}:EDGE:SOURCE", source) for source in sources)

    def _set_trigger_level(self) -> float:
        edge = f"{self._trigger}:EDGE"
        self._scpi.send(f"{edge}:COUPLING DC", f"{edge}:SLOPE {'RISE' if self._rising else 'FALL'}")
        header = f"{self._trigger}:LEVEL"
        if not (self._old or re.match("TBS|(DPO|MSO)2", self._model)):  # these keep a level for each input
            header += ":AUXIN" if self._trigger_channel is None else f":CH{self._trigger_channel}"
        return self._set(header, self._level)

    def _arm(self) -> None:
        self._scpi.send("ACQUIRE:STATE STOP", "ACQUIRE:STATE RUN")

    def _state(self) -> ShotState:
        status = self._scpi.ask("TRIGGER:STATE?", _STATUS)
        if status == "SAV" and self._scpi.ask("ACQUIRE:STATE?", flag):  # left over from the last shot
            return "filling"
        return self._state_of(status, _STATES)

    def _holds_a_shot(self) -> bool:
        return self._scpi.ask_optional("ACQUIRE:NUMACQ?", number) != 0


def _is_megohm(text: str) -> bool:
    """The reply is a keyword, or the ohms."""
    return text.upper() == "MEG" if text.isalpha() else number(text) > 1e5
