"""Keysight and Agilent InfiniiVision 1000 X, 2000 X and 3000 X oscilloscopes."""

from typing import NamedTuple

import numpy as np

from drivers.common.scope import ChanScope, codes_of, point_count, positive
from drivers.errors import BadReply, InstrumentError
from drivers.protocols.scpi import flag, number, numbers
from drivers.roles.oscilloscope import ShotState, Trace

_RUNNING, _WAITING = 8, 32  # bits of the operation register
_HOLE, _CLIPPED = 0, (1, 255)


class Preamble(NamedTuple):
    points: int
    interval: float
    start: float
    step: float
    origin: float  # in volts
    reference: float


def preamble(text: str) -> Preamble:
    if len(fields := numbers(text)) != 10 or fields[:2] != [0, 0]:
        raise BadReply("not the preamble of a plain record in bytes")
    _, _, points, _, interval, start, first, step, origin, reference = fields
    return Preamble(
        point_count(points), positive(interval), start - first * interval, positive(step), origin, reference
    )


class InfiniiVision(ChanScope):
    """Keysight or Agilent InfiniiVision X-series oscilloscope. Over LAN: TCPIP::HOST::5025::SOCKET."""

    family = "a Keysight InfiniiVision X"
    models = r"(DSO|MSO|EDU)X[123]\d{3}.*"
    force_command = ":TRIG:FORC"
    scale_header, position_header, coupling_header = ":TIM:SCAL", ":TIM:POS", ":TRIG:EDGE:COUP"
    offset_sign = 1
    _armed = _triggered = False

    def fetch(self) -> Trace:
        scpi = self._scpi
        self._insist(":WAV:SOUR", f"CHAN{self._channel}")
        self._insist(":WAV:UNS", "1", flag)
        points = min(max(self._points, 100), self._read_count(":ACQ:POIN?"))
        scpi.send(":WAV:FORM BYTE", ":WAV:POIN:MODE RAW", f":WAV:POIN {points}")
        scale = scpi.agreed(":WAV:PRE?", preamble)
        codes = scpi.block(":WAV:DATA?", codes_of("u1", scale.points))
        if not len(filled := np.flatnonzero(codes != _HOLE)):
            raise InstrumentError(f"{self.link.name} holds no samples of channel {self._channel}. Run again.")
        return Trace(
            scale.start + scale.interval * filled,
            (codes[filled] - scale.reference) * scale.step + scale.origin,
            np.isin(codes[filled], _CLIPPED),
            scale.step,
        )

    def _prepare(self) -> None:
        self._scpi.send(":STOP", ":TIM:MODE MAIN", ":ACQ:MODE RTIM", ":ACQ:TYPE NORM", ":TRIG:SWE NORM")
        self._insist(":TIM:REF", "CENT")

    def _set_input(self, channel: int) -> None:
        if self._model[4] == "3":  # this series can be left at 50 Ω, which would load the sensor
            self._insist(f":CHAN{channel}:IMP", "ONEM")
        super()._set_input(channel)

    def _set_depth(self, points: int) -> None:
        """It chooses its own, and thins the record as it is read."""

    def _set_trigger_source(self) -> bool:
        self._scpi.send(":TRIG:MODE EDGE")
        if self._trigger_channel:
            return self._choose(":TRIG:EDGE:SOUR", f"CHAN{self._trigger_channel}")
        self._scpi.send(f":EXT:PROB {self._probe:g}", f":EXT:RANG {8 * self._probe:g}")
        return self._choose(":TRIG:EDGE:SOUR", "EXT")

    def _arm(self) -> None:
        self._scpi.send(":STOP")
        for query in ("*OPC?", ":AER?", ":TER?"):  # wait for the stop, then clear both latches
            self._scpi.ask(query, flag)
        self._armed = self._triggered = False
        self._scpi.send(":SING")

    def _state(self) -> ShotState:
        condition = int(self._scpi.agreed(":OPER:COND?", number))
        self._armed = self._armed or bool(condition & _WAITING or self._read_latch(":AER?"))
        self._triggered = self._triggered or bool(self._read_latch(":TER?"))
        self._may_have_triggered |= self._triggered
        if not condition & _RUNNING:
            return "done"
        return "triggered" if self._triggered else "ready" if self._armed else "filling"
