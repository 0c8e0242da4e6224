"""What the oscilloscope drivers share: choosing ranges by reading back, and following a single shot."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from drivers.driver import Driver
from drivers.errors import BadReply, InstrumentError
from drivers.protocols.scpi import Scpi, flag, number
from drivers.roles.oscilloscope import ShotState, Trace, Window
from drivers.transport.link import Link
from models.errors import InputError
from models.inputs import given

_SCREEN_HEIGHT = 8  # divisions
_STALE_STOP = 2.0  # how long a scope that was told to arm may go on saying that it is stopped
_MOST_POINTS = 50_000_000


class Scope(Driver, ABC):
    prefers_visa = True
    family: ClassVar[str]  # as in "not a …"
    models: ClassVar[str]  # a pattern
    force_command: ClassVar[str]
    pace: ClassVar[float] = 0.0
    one_per_packet: ClassVar[bool] = False
    arming_time: ClassVar[float] = 0.0  # its status means nothing for this long after it is armed
    screen_width = 10  # divisions

    def __init__(
        self,
        link: Link,
        channel: int = given(1, "The channel that carries the signal", at_least=1, at_most=4),
        probe: float = given(1, "The probes' ratio; 1 for plain cables", at_least=0.1, at_most=1000),
        trigger: Literal["CH1", "CH2", "CH3", "CH4", "EXT"] = given("CH2", "The input that triggers"),
        trigger_level: float = given("1.5 V", "The level that the trigger crosses"),
        trigger_edge: Literal["rising", "falling"] = given("rising", "The way that it crosses"),
    ) -> None:
        self._trigger_channel = None if trigger == "EXT" else int(trigger[-1])
        if self._trigger_channel == channel:
            raise InputError(f"The signal and the trigger are both on {trigger}. Give each its own input.")
        self.link = link
        self._scpi = Scpi(link, pace=self.pace, one_per_packet=self.one_per_packet)
        self._channel, self._probe = channel, probe
        self._level, self._rising = trigger_level, trigger_edge == "rising"
        self._used = [channel] if self._trigger_channel is None else [channel, self._trigger_channel]
        self._model, self._channels = "", 4
        self._window, self._points = Window(0, 0, 0, 0), 0
        self._deaf_until = math.inf
        self._started = False
        self._may_have_triggered = False

    def connect(self) -> str:
        found = self._scpi.identify(self.models, self.family)
        self._model = re.sub("[ -]", "", found.model).upper()
        # Only a 4 at the end of its number means four: a TDS 1001B has two, and an MDO4104-6 has four.
        self._channels = 4 if re.match(r"\D*\d*4(\D|$)", found.model) else 2
        if max(self._used) > self._channels:
            raise InputError(
                f"{self.link.name}: a {found.model} has no channel {max(self._used)}. Correct the bench file."
            )
        return str(found)

    def settings(self) -> dict[str, str]:
        source = f"CH{self._trigger_channel}" if self._trigger_channel else "EXT"
        return {
            "signal": f"a run reads CH{self._channel} through a ×{self._probe:g} probe",
            "inputs": "a run sets 1 MΩ, DC coupling, volts, full bandwidth, and no inverting or averaging",
            "trigger": f"{source} {'rising' if self._rising else 'falling'} through {self._level:g} V",
        }

    def configure(self, wanted: Window, points: int) -> Window:
        """In this order, since each limit depends on what was set before it."""
        self._prepare()
        for channel in range(1, self._channels + 1):
            self._show(channel, channel in self._used)
        for channel in self._used:
            self._set_input(channel)
        low, high = self._cover_volts(self._channel, wanted.low, wanted.high)
        if self._trigger_channel:
            reach = max(2 * abs(self._level), 0.4)
            self._cover_volts(self._trigger_channel, -reach, reach)
        before, after = self._cover_time(wanted.before, wanted.after)
        self._set_depth(points)
        if not self._set_trigger_source():
            raise InstrumentError(
                f"{self.link.name} does not take that trigger input. Not every model has EXT: "
                'wire the trigger to a channel and name it in the bench file, like trigger = "CH2".'
            )
        if abs((level := self._set_trigger_level()) - self._level) > 0.05 * abs(self._level) + 0.05:
            raise InstrumentError(
                f"{self.link.name} set its trigger to {level:g} V, not {self._level:g} V. Lower the level."
            )
        self._window, self._points = Window(low, high, before, after), points
        return self._window

    def arm(self) -> None:
        self._started = self._may_have_triggered = False
        self._arm()
        self._deaf_until = self.link.clock.now() + self.arming_time + self._window.before

    def state(self) -> ShotState:
        if (listening := self.link.clock.now() - self._deaf_until) < 0:
            return "filling"
        state = self._state()
        self._may_have_triggered |= state == "triggered"
        self._started |= state != "done" or self._may_have_triggered
        if state != "done":
            return state
        if not self._started and listening < _STALE_STOP:
            return "filling"
        if not (self._may_have_triggered or self._holds_a_shot()):
            raise InstrumentError(
                f"{self.link.name} stopped without a trigger, so its memory holds an old trace. "
                "Leave its keys alone during a run, and run again."
            )
        return "done"

    def force(self) -> None:
        self._scpi.send(self.force_command)

    @abstractmethod
    def fetch(self) -> Trace: ...

    @abstractmethod
    def _prepare(self) -> None:
        """Undo what the last user may have left on: roll, zoom, averaging."""

    @abstractmethod
    def _show(self, channel: int, on: bool) -> None: ...

    @abstractmethod
    def _set_input(self, channel: int) -> None:
        """1 MΩ, in volts, the probe's ratio, DC coupling, full bandwidth, not inverted."""

    @abstractmethod
    def _set_volts_per_division(self, channel: int, volts: float) -> float:
        """This, and each of the others that return a float, returns what the scope made of it."""

    @abstractmethod
    def _set_centre_volts(self, channel: int, volts: float, per_division: float) -> float: ...

    @abstractmethod
    def _set_seconds_per_division(self, seconds: float) -> float: ...

    @abstractmethod
    def _set_centre_time(self, seconds: float) -> float: ...

    @abstractmethod
    def _set_depth(self, points: int) -> None: ...

    @abstractmethod
    def _set_trigger_source(self) -> bool:
        """False if the scope has no such input."""

    @abstractmethod
    def _set_trigger_level(self) -> float:
        """With the edge and the coupling."""

    @abstractmethod
    def _arm(self) -> None: ...

    @abstractmethod
    def _state(self) -> ShotState: ...

    def _holds_a_shot(self) -> bool:
        """Asked of a scope that has stopped with no trigger seen."""
        return False

    def _cover_volts(self, channel: int, low: float, high: float) -> tuple[float, float]:
        """A fine range may not reach the offset that is needed; then a coarser one is tried."""
        for step in _steps_from((high - low) / _SCREEN_HEIGHT / self._probe):
            scale = self._set_volts_per_division(channel, step * self._probe)
            centre = self._set_centre_volts(channel, float(f"{(low + high) / 2:.4g}"), scale)
            half = scale * _SCREEN_HEIGHT / 2
            if half * 1.001 >= max(high - centre, centre - low):
                return centre - half, centre + half
        raise InstrumentError(f"{self.link.name} cannot show {low:g} to {high:g} V. Use a ×10 probe.")

    def _cover_time(self, before: float, after: float) -> tuple[float, float]:
        for step in _steps_from((before + after) / self.screen_width):
            half = self._set_seconds_per_division(step) * self.screen_width / 2
            centre = self._set_centre_time(half - before)
            if half * 1.001 >= max(after - centre, centre + before):
                return half - centre, half + centre
        raise InstrumentError(f"{self.link.name} cannot record for {before + after:g} s. Ask for less.")

    def _set(
        self, header: str, value: float, parse: Callable[[str], float] = number, unit: str = ""
    ) -> float:
        """Write and read back. A second write is for scopes that stop part-way through a long jump."""
        for _ in range(2):
            self._scpi.send(f"{header} {value + 0.0:.8g}{unit}")
            if math.isclose(taken := self._scpi.ask(f"{header}?", parse), value, rel_tol=5e-3, abs_tol=1e-9):
                break
        return taken

    def _choose(self, header: str, word: str, parse: Callable[[str], object] = str.upper) -> bool:
        """Write a keyword, and see whether it was taken."""
        for _ in range(2):
            self._scpi.send(f"{header} {word}")
            if self._scpi.ask(f"{header}?", parse) == parse(word):
                return True
        return False

    def _insist(self, header: str, word: str, parse: Callable[[str], object] = str.upper) -> None:
        if not self._choose(header, word, parse):
            raise InstrumentError(
                f"{self.link.name} did not take '{header} {word}'. Check the bench file against its manual."
            )

    def _insist_if_known(self, header: str, word: str, parse: Callable[[str], object] = str.upper) -> bool:
        """For a setting whose query some firmware may lack. False if that is not answered."""
        self._scpi.send(f"{header} {word}")
        taken = self._scpi.ask_optional(f"{header}?", parse)
        if taken not in (None, parse(word)):
            self._insist(header, word, parse)
        return taken is not None

    def _read_count(self, query: str, parse: Callable[[str], float] = number) -> int:
        return self._scpi.agreed(query, lambda text: point_count(parse(text)))

    def _read_scale(self, query: str, parse: Callable[[str], float] = number) -> float:
        return self._scpi.agreed(query, lambda text: positive(parse(text)))

    def _read_latch(self, query: str, parse: Callable[[str], float] = number) -> int:
        """Reading clears a latch, so asking again is no use, and a lost reply may have told of a trigger."""
        latch = self._scpi.ask_optional(query, parse)
        self._may_have_triggered |= latch is None
        return int(latch or 0)

    def _state_of(self, status: str, states: Mapping[str, ShotState]) -> ShotState:
        if status not in states:
            raise InstrumentError(
                f"{self.link.name} is running free ({status}) instead of waiting for a trigger. "
                "Switch Roll off on its front panel, and run again."
            )
        return states[status]


class ChanScope(Scope):
    """Keysight and Rigol have the same commands, but for a few headers and a sign."""

    scale_header: ClassVar[str]  # of the timebase
    position_header: ClassVar[str]
    coupling_header: ClassVar[str]  # of the trigger
    offset_sign: ClassVar[int]  # -1 if a positive offset moves the trace up

    def _show(self, channel: int, on: bool) -> None:
        self._insist(f":CHAN{channel}:DISP", f"{on:d}", flag)

    def _set_input(self, channel: int) -> None:
        self._scpi.send(f":CHAN{channel}:UNIT VOLT", f":CHAN{channel}:BWL OFF")
        self._insist(f":CHAN{channel}:PROB", f"{self._probe:g}", number)
        self._insist(f":CHAN{channel}:COUP", "DC")
        self._insist_if_known(f":CHAN{channel}:INV", "0", flag)

    def _set_volts_per_division(self, channel: int, volts: float) -> float:
        return self._set(f":CHAN{channel}:SCAL", volts)

    def _set_centre_volts(self, channel: int, volts: float, per_division: float) -> float:
        return self.offset_sign * self._set(f":CHAN{channel}:OFFS", self.offset_sign * volts)

    def _set_seconds_per_division(self, seconds: float) -> float:
        return self._set(self.scale_header, seconds)

    def _set_centre_time(self, seconds: float) -> float:
        return self._set(self.position_header, seconds)

    def _set_trigger_level(self) -> float:
        self._scpi.send(f"{self.coupling_header} DC", f":TRIG:EDGE:SLOP {'POS' if self._rising else 'NEG'}")
        return self._set(":TRIG:EDGE:LEV", self._level)


def nearest_depth(depths: Sequence[int], points: int) -> int:
    return min(depths, key=lambda depth: abs(math.log(depth / points)))


def point_count(value: float) -> int:
    if not 1 <= value <= _MOST_POINTS:
        raise BadReply("not the length of a record")
    return round(value)


def positive(value: float) -> float:
    if not 1e-15 < value < 1e15:
        raise BadReply("a scale that is not above zero, as when there is no record")
    return value


def codes_of(kind: str, count: int) -> Callable[[bytes], NDArray[np.float64]]:
    """A parser for a block of `count` samples of the numpy type `kind`."""

    def parse(data: bytes) -> NDArray[np.float64]:
        if len(data) != count * np.dtype(kind).itemsize:
            raise BadReply(f"{len(data):,} bytes, for {count:,} samples")
        return np.frombuffer(data, kind).astype(np.float64)

    return parse


def _steps_from(least: float) -> Iterator[float]:
    """Two decades of 1-2-5 steps."""
    decade = math.floor(math.log10(least := max(least, 1e-9)))
    steps = (float(f"{digit}e{power}") for power in range(decade, decade + 3) for digit in (1, 2, 5))
    return (step for step in steps if least * 0.999 <= step < least * 100)
