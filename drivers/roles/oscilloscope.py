"""One channel of an oscilloscope, for single shots of slow signals. The bench file sets its trigger."""

from dataclasses import dataclass
from typing import Literal, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

# "filling": recording what comes before the trigger, and deaf to one. "ready": waiting for the trigger.
ShotState = Literal["filling", "ready", "triggered", "done"]


@dataclass(frozen=True)
class Window:
    """From `low` to `high` volts, and from `before` seconds ahead of the trigger to `after` past it."""

    low: float
    high: float
    before: float
    after: float


@dataclass(frozen=True)
class Trace:
    time: NDArray[np.float64]  # 0 is the trigger
    volts: NDArray[np.float64]
    clipped: NDArray[np.bool_]  # where the converter was at the end of its range
    step: float  # volts between codes


@runtime_checkable
class Oscilloscope(Protocol):
    """One channel, in volts and seconds. No call waits for the trigger: the caller polls `state`.

    Its methods raise InstrumentError if the scope refuses a setting or does not answer.
    """

    def configure(self, wanted: Window, points: int) -> Window:
        """Cover `wanted` with about `points` samples, if it has that many. Returns what is on the screen."""

    def arm(self) -> None:
        """Start a single shot."""

    def state(self) -> ShotState:
        """How far the shot has come: "filling", "ready", "triggered" or "done"."""

    def force(self) -> None:
        """Trigger now. The shot must be ready."""

    def fetch(self) -> Trace:
        """The shot that is done, from the scope's memory."""
