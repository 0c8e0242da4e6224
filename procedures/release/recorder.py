"""The potentiometer's voltage, from an oscilloscope or from a streaming transducer."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from drivers.errors import InstrumentError
from drivers.roles.oscilloscope import Oscilloscope, ShotState, Trace, Window
from drivers.roles.sensors import StreamingTransducer
from models.errors import InputError
from procedures.engine.run import Run

_AVERAGING = 0.1  # seconds: whole cycles of both 50 and 60 Hz
_LEVEL_POINTS, _SHOT_POINTS = 10_000, 500_000
_POLL = 0.05
_TIMEOUT = 3.0  # beyond the time that a phase of the shot should take
_STREAM_RATE = 10_000
_STREAM_LEAD = 0.2  # the relay's command is the only trigger, and the basket may move before it is confirmed


def recorder_for(
    run: Run, scope: Oscilloscope | None, transducer: StreamingTransducer | None, supply: float
) -> "Recorder":
    if scope is not None:
        return _ScopeRecorder(run, scope, supply)
    if transducer is None:
        raise InputError(
            "The bench file needs a section [scope] or [transducer]. 'rig init' writes an example."
        )
    if transducer.unit != "V":
        raise InputError(
            "This procedure calibrates the potentiometer itself. Take the scale out of [transducer]."
        )
    return _StreamRecorder(run, transducer)


def between(trace: Trace, first: float, last: float) -> Trace:
    part = slice(np.searchsorted(trace.time, first), np.searchsorted(trace.time, last))
    return Trace(trace.time[part], trace.volts[part], trace.clipped[part], trace.step)


class _ScopeRecorder:
    has_ranges = True

    def __init__(self, run: Run, scope: Oscilloscope, supply: float) -> None:
        self._run, self._scope = run, scope
        self._whole_track = Window(-0.1 * supply, 1.1 * supply, _AVERAGING / 2, _AVERAGING / 2)
        self._wanted: Window | None = None
        self._window = self._whole_track

    def level(self) -> Trace:
        """A short record of the voltage as it stands, anywhere on the track."""
        if self._wanted != self._whole_track:
            self._configure(self._whole_track, _LEVEL_POINTS)
        self._arm()
        self._scope.force()  # harmless if something else has triggered it
        return between(self._finish(), -_AVERAGING / 2, _AVERAGING / 2)

    def prepare(self, wanted: Window) -> Window:
        """Get ready to record at least this. Returns what will be recorded."""
        return self._configure(wanted, _SHOT_POINTS)

    def record(self, start: Callable[[], None]) -> Trace:
        """Call `start` once the record is sure to catch what follows."""
        if self._arm() != "ready":
            raise InstrumentError(
                "Early trigger: the scope triggered before the catch was opened. "
                "Check the trigger's switch and cable for bounce or noise, and its level."
            )
        start()
        assert self._wanted is not None
        return between(self._finish(), -self._wanted.before, self._wanted.after)

    def _configure(self, wanted: Window, points: int) -> Window:
        self._wanted, self._window = wanted, self._scope.configure(wanted, points)
        return self._window

    def _arm(self) -> ShotState:
        self._scope.arm()
        if (state := self._wait(self._window.before, lambda state: state != "filling")) == "filling":
            raise InstrumentError(
                "The scope does not get ready for a trigger. Switch Roll off on its front panel."
            )
        return state

    def _finish(self) -> Trace:
        state = self._wait(self._window.after, lambda state: state == "done")
        if state == "ready":
            raise InstrumentError(
                "Missing trigger: the scope is still waiting for one. Check that the catch opens, "
                "the trigger's cable, and trigger, trigger_level and trigger_edge in the bench file."
            )
        if state != "done":
            raise InstrumentError("The scope does not finish its record. Switch it off and on again.")
        return self._scope.fetch()

    def _wait(self, expected: float, reached: Callable[[ShotState], bool]) -> ShotState:
        deadline = self._run.time + 1.2 * expected + _TIMEOUT
        while not reached(state := self._scope.state()) and self._run.time < deadline:
            self._run.sleep(_POLL)
        return state


class _StreamRecorder:
    has_ranges = False

    def __init__(self, run: Run, transducer: StreamingTransducer) -> None:
        self._run, self._transducer = run, transducer
        self._window = Window(0, 0, 0, 0)

    def level(self) -> Trace:
        return self._stream(0, lambda: None, _AVERAGING)

    def prepare(self, wanted: Window) -> Window:
        self._window = wanted
        return wanted

    def record(self, start: Callable[[], None]) -> Trace:
        return self._stream(self._window.before + _STREAM_LEAD, start, self._window.after)

    def _stream(self, before: float, start: Callable[[], None], after: float) -> Trace:
        blocks: list[NDArray[np.float64]] = []
        rate = self._transducer.start_stream(_STREAM_RATE)
        self._gather(blocks, before * rate, before)
        start()
        blocks.append(self._transducer.take_samples())
        zero = sum(map(len, blocks))
        self._gather(blocks, zero + after * rate, after)
        self._transducer.stop_stream()
        volts = np.concatenate(blocks)
        over = np.isinf(volts)
        time = (np.arange(len(volts)) - zero) / rate
        return between(Trace(time, np.where(over, np.nan, volts), over, 0.0), -before, after)

    def _gather(self, blocks: list[NDArray[np.float64]], count: float, expected: float) -> None:
        deadline = self._run.time + expected + _TIMEOUT
        while sum(map(len, blocks)) < count:
            if self._run.time > deadline:
                raise InstrumentError(
                    "The transducer's samples come too slowly. Check its cable and its port."
                )
            self._run.sleep(0.02)
            blocks.append(self._transducer.take_samples())


Recorder = _ScopeRecorder | _StreamRecorder
