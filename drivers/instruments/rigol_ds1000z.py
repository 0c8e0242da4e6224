"""Rigol DS1000Z and MSO1000Z oscilloscopes."""

from typing import ClassVar, NamedTuple

import numpy as np

from drivers.common.scope import ChanScope, codes_of, nearest_depth, positive
from drivers.errors import BadReply, InstrumentError
from drivers.protocols.scpi import number, numbers, one_of
from drivers.roles.oscilloscope import ShotState, Trace

_STATUS = one_of("RUN", "WAIT", "TD", "AUTO", "STOP")
_STATES: dict[str, ShotState] = {"RUN": "filling", "WAIT": "ready", "TD": "triggered", "STOP": "done"}
_NOT_TRIGGERED = -2


class Preamble(NamedTuple):
    interval: float
    start: float
    step: float
    origin: float  # in codes
    reference: float


def preamble(text: str) -> Preamble:
    """Its count of points is left out: some firmware gives that of the last read."""
    if len(fields := numbers(text)) != 10:
        raise BadReply("not a preamble of ten numbers")
    return Preamble(positive(fields[4]), fields[5], positive(fields[7]), fields[8], fields[9])


class DS1000Z(ChanScope):
    """Rigol DS1000Z or MSO1000Z oscilloscope. Prefer LAN: TCPIP::HOST::5555::SOCKET."""

    family = "a Rigol DS1000Z"
    models = r"(DS|MSO)1\d{3}Z.*"
    force_command = ":TFOR"
    scale_header, position_header, coupling_header = ":TIM:MAIN:SCAL", ":TIM:MAIN:OFFS", ":TRIG:COUP"
    offset_sign = -1
    pace = 0.05
    one_per_packet = True
    arming_time = 0.3
    screen_width = 12
    encoding: ClassVar[tuple[str, str]] = ("BYTE", "u1")
    rails: ClassVar[tuple[int, int]] = (1, 254)
    chunk: ClassVar[int] = 250_000

    def fetch(self) -> Trace:
        scpi, (word, kind) = self._scpi, self.encoding
        total = self._read_count(":ACQ:MDEP?")
        self._insist(":WAV:SOUR", f"CHAN{self._channel}")
        self._insist(":WAV:MODE", "RAW")
        scpi.send(f":WAV:FORM {word}", ":WAV:STAR 1")
        scale = scpi.agreed(":WAV:PRE?", preamble)
        chunks = []
        for first in range(0, total, self.chunk):
            count = min(self.chunk, total - first)
            # The end goes first, so that the window is never inside out.
            scpi.send(f":WAV:STOP {first + count}", f":WAV:STAR {first + 1}")
            chunks.append(scpi.block(":WAV:DATA?", codes_of(kind, count)))
        codes = np.concatenate(chunks)
        low, high = self.rails
        # A reference of 305 has been seen.
        reference = scale.reference if low < scale.reference < high else (low + high) // 2
        return Trace(
            scale.start + scale.interval * np.arange(total),
            (codes - scale.origin - reference) * scale.step,
            (codes <= low) | (codes >= high),
            scale.step,
        )

    def _prepare(self) -> None:
        """Depth, and a slow timebase, can be set only while it runs."""
        self._scpi.send(":TIM:MODE MAIN", ":TIM:DEL:ENAB 0")
        self._insist_if_known(":ACQ:TYPE", "NORM", one_of("NORM", "AVER", "PEAK", "HRES", "ULTR"))
        self._scpi.send(":TRIG:SWE AUTO", ":RUN")
        for _ in range(50):
            if self._scpi.ask(":TRIG:STAT?", _STATUS) != "STOP":
                return
            self.link.pause(0.1)
        raise InstrumentError(f"{self.link.name} does not start running. Switch it off and on again.")

    def _set_depth(self, points: int) -> None:
        depths = [depth // len(self._used) for depth in (12_000, 120_000, 1_200_000)]
        self._insist(":ACQ:MDEP", str(nearest_depth(depths, points)))

    def _set_trigger_source(self) -> bool:
        self._scpi.send(":TRIG:MODE EDGE")
        source = f"CHAN{self._trigger_channel}" if self._trigger_channel else "EXT"
        return self._choose(":TRIG:EDGE:SOUR", source)

    def _arm(self) -> None:
        self._scpi.send(":SING")

    def _state(self) -> ShotState:
        return self._state_of(self._scpi.ask(":TRIG:STAT?", _STATUS), _STATES)

    def _holds_a_shot(self) -> bool:
        return self._scpi.ask_optional(":TRIG:POS?", number) != _NOT_TRIGGERED
