"""One good record of a release: choosing its range, and refusing a trace that cannot be trusted."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from drivers.errors import InstrumentError
from drivers.roles.actuators import Switch
from drivers.roles.oscilloscope import Trace, Window
from models.quantity import Quantity
from procedures.engine.run import Run
from procedures.release.calibration import steady_volts
from procedures.release.recorder import Recorder, between

if TYPE_CHECKING:
    from models.calibration import AngleCalibration

_TRIES = 4
_MARGIN = 0.1  # of the swing, on either side; and of the duration, ahead of the trigger
_WORTH_ANOTHER = 0.3  # a range this much of the present one is worth another release
_LEAST_TRAVEL = math.radians(0.05)
_FEWEST_SAMPLES = 50


@dataclass
class Releaser:
    """It keeps the range that one release has shown to be right for the next."""

    run: Run
    recorder: Recorder
    catch: Switch
    calibration: "AngleCalibration"
    torque: float
    duration: float
    expected_swing: float
    _wanted: Window | None = None

    def capture(self) -> Trace:
        torque = Quantity(self.torque, "N*m").format(digits=4)
        text = f"Wind up the weight for {torque} and set the catch. Then stand clear."
        for tries_left in reversed(range(_TRIES)):
            self.run.ask(text, "set_catch", torque=self.torque)
            wanted = self._wanted = self._wanted or self._first_window()
            shown = self.recorder.prepare(wanted)
            trace = self.recorder.record(lambda: self.catch.set(True))
            self.catch.set(False)
            trace, ran_off = self._on_the_track(trace)
            if trace.clipped.any():
                self._widen(trace, shown, tries_left)
                continue
            self._require_a_swing(trace)
            if tries_left and self._narrow(trace, shown):
                continue
            if ran_off:
                self.run.warn("The basket left the calibrated track. The record is fitted only up to there.")
            return trace
        raise AssertionError("the last try returns or raises")

    def _window(self, *volts: float) -> Window:
        margin = _MARGIN * (max(volts) - min(volts))
        return Window(min(volts) - margin, max(volts) + margin, _MARGIN * self.duration, self.duration)

    def _first_window(self) -> Window:
        rest = steady_volts(self.run, self.recorder)
        angle = float(self.calibration.angle(np.array(rest)))
        first, last = self.calibration.angles[[0, -1]]
        if not first - 0.01 <= angle <= last - 0.05 * self.calibration.span:
            raise InstrumentError(
                f"The catch holds the basket outside the usable track, {math.degrees(first):.0f}° to "
                f"{math.degrees(last):.0f}°. Set it a little above {math.degrees(first):.0f}°."
            )
        return self._window(
            rest, rest + min(self.expected_swing, last - angle) * self.calibration.sensitivity
        )

    def _on_the_track(self, trace: Trace) -> tuple[Trace, bool]:
        """Up to the first sample near the last calibrated angle: the dead band lies beyond it."""
        end = self.calibration.angles[-1] - 0.01 * self.calibration.span
        beyond = np.flatnonzero(self.calibration.angle(trace.volts) > end)
        if not len(beyond) or trace.clipped[beyond[0]]:
            return trace, False
        return between(trace, -math.inf, trace.time[beyond[0]]), True

    def _widen(self, trace: Trace, shown: Window, tries_left: int) -> None:
        whole = self._window(*self.calibration.volts)
        seen = f"The trace is clipped from {trace.time[trace.clipped.argmax()]:.3f} s"
        if not (self.recorder.has_ranges and tries_left) or (
            shown.low <= whole.low and whole.high <= shown.high
        ):
            self._reject(
                trace, f"{seen}, even on the widest range. Check the potentiometer's wiring and ground."
            )
        self.run.event("info", f"{seen}. Releasing again on a range that holds the whole track.")
        self._wanted = whole

    def _narrow(self, trace: Trace, shown: Window) -> bool:
        """Whether a range was found that makes much better use of the converter."""
        snug = self._window(float(trace.volts.min()), float(trace.volts.max()))
        worth_it = _WORTH_ANOTHER * (shown.high - shown.low)
        if not self.recorder.has_ranges or snug.high - snug.low > worth_it:
            return False
        offered = self.recorder.prepare(snug)
        if offered.high - offered.low > worth_it:
            return False
        self.run.event("info", "The swing fills little of the screen. Releasing again on a finer range.")
        self._wanted = snug
        return True

    def _require_a_swing(self, trace: Trace) -> None:
        if np.count_nonzero(trace.time > 0) < _FEWEST_SAMPLES:
            self._reject(
                trace, "The basket left the track within a few samples. Use less torque or duration."
            )
        angle = self.calibration.angle(trace.volts)
        ends = _FEWEST_SAMPLES // 5 + len(angle) // 50
        travel, noise = angle[-ends:].mean() - angle[:ends].mean(), angle[:ends].std()
        if abs(travel) < _LEAST_TRAVEL + noise:
            self._reject(
                trace, "The basket did not move. Check that the catch opens and the weight hangs free."
            )
        if travel < 0:
            self._reject(
                trace, "The basket turned towards smaller angles. Wind the wire the other way round."
            )

    def _reject(self, trace: Trace, reason: str) -> None:
        rejected = self.run.table("rejected", voltage="V", clipped=bool)
        rejected.append(time=trace.time, voltage=trace.volts, clipped=trace.clipped)
        raise InstrumentError(reason)
