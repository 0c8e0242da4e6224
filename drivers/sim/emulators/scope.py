"""What oscilloscopes share: channels, a timebase, an edge trigger, and the phases of a single shot."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from drivers.sim.emulators.scpi import UNDEFINED_HEADER, Refused, ScpiEmulator, to_flag, to_keyword, to_number
from drivers.sim.world import World

Floats = NDArray[np.float64]
Signal = Callable[[Floats], Floats]  # volts at these times on the world's clock
Phase = Literal["free", "filling", "ready", "triggered", "stopped"]
EXTERNAL = 0  # in place of a channel's number
_SOURCE_OHMS, _AMPERES_PER_VOLT = 1000, 10


@dataclass
class Channel:
    """As a careless last user left it. Volts are those on the screen, so they include the probe's ratio."""

    on: bool = True
    probe: float = 10.0
    direct: bool = False  # DC coupling
    inverted: bool = True
    amperes: bool = False
    limited: bool = False  # in bandwidth
    fifty_ohms: bool = False  # if the model has such an input
    scale: float = 1.0
    centre: float = 0.0

    def set_probe(self, ratio: float) -> None:
        change = ratio / self.probe
        self.probe, self.scale, self.centre = ratio, self.scale * change, self.centre * change


@dataclass
class Record:
    triggered_at: float
    start: float  # from the trigger
    interval: float
    points: int
    channels: dict[int, Channel]
    averaged: bool
    sampled: dict[int, Floats] = field(default_factory=dict)


class ScopeEmulator(ScpiEmulator):
    screen_width = 10
    noise = 0.025  # of a division, rms
    number_format = "{:e}"
    has_fifty_ohms = False
    acquisition = "ACQuire:TYPE"  # the header that chooses averaging

    def __init__(self, world: World, inputs: Mapping[int, Signal], identity: str, channels: int) -> None:
        super().__init__(identity)
        self.world = world
        self.range_error = 0.0  # the standard deviation of each range's gain
        self.record: Record | None = None
        self.triggered_at: float | None = None
        self._inputs = inputs
        self._channel_count = channels
        self._random = world.random("scope noise")
        self._finish = world.alarm(self._keep_record)
        self._word_defaults: dict[str, str] = {}
        self.power_cycle()

    def power_cycle(self) -> None:
        self.channels = {number: Channel() for number in range(1, self._channel_count + 1)}
        self.seconds, self.centre_time = 1e-6, 0.0
        self.source, self.rising, self.level = 1, False, 0.0
        self.words = dict(self._word_defaults)
        self.record = None
        self.run_free()

    # The acquisition

    @property
    def depth(self) -> int:
        return 1000

    @property
    def rolling(self) -> bool:
        return False

    @property
    def record_width(self) -> float:
        return self.seconds * self.screen_width

    @property
    def phase(self) -> Phase:
        if self._mode != "single":
            return self._mode
        if self.rolling:
            return "free"
        if self.triggered_at is not None:
            return "triggered"
        before = self.record_width / 2 - self.centre_time
        return "ready" if self.world.time >= self.armed_at + max(before, 0) else "filling"

    def run_free(self) -> None:
        self._enter("free")

    def single(self, delay: float = 0.0) -> None:
        """`delay` is how long it takes to start filling."""
        self._enter("single")
        self.armed_at += delay

    def stop(self) -> None:
        """As the Stop key does: the last record stays readable."""
        if self._mode != "stopped":
            self._enter("stopped")

    def edge(self, source: int, start: float, end: float) -> None:
        """A step between these volts arrives at an input now."""
        gain = self.channels[source].probe if source in self.channels else 1.0
        crosses = min(start, end) * gain < self.level < max(start, end) * gain
        if source == self.source and crosses and self.rising == (end > start):
            self.force()

    def force(self) -> None:
        if self.phase == "ready":
            self.triggered_at = self.world.time
            self._finish.at = self.world.time + max(self.centre_time + self.record_width / 2, 0)

    def divisions(self, number: int) -> Floats:
        """The last record of a channel, in divisions from the screen's centre, before the converter."""
        record = self.record
        assert record is not None
        if number not in record.sampled:
            channel = record.channels[number]
            time = record.triggered_at + record.start + record.interval * np.arange(record.points)
            volts = self._inputs.get(number, np.zeros_like)(time) * channel.probe
            if channel.fifty_ohms and self.has_fifty_ohms:
                volts *= 50 / (50 + _SOURCE_OHMS)
            if channel.amperes:
                volts *= _AMPERES_PER_VOLT
            if record.averaged:  # with an earlier sweep, of nothing
                volts /= 2
            if not channel.direct:
                volts -= volts.mean()
            range_name = f"scope gain {number} {channel.scale / channel.probe:.3g}"
            gain = 1 + self.range_error * self.world.random(range_name).standard_normal()
            shown = ((-volts if channel.inverted else volts) - channel.centre) * (gain / channel.scale)
            record.sampled[number] = shown + self.noise * self._random.standard_normal(record.points)
        return record.sampled[number]

    def _enter(self, mode: Literal["free", "single", "stopped"]) -> None:
        self._mode = mode
        self.armed_at = self.world.time
        self.triggered_at = None
        self._finish.at = math.inf

    def _keep_record(self) -> None:
        assert self.triggered_at is not None
        width, channels = self.record_width, {n: replace(channel) for n, channel in self.channels.items()}
        start, averaged = self.centre_time - width / 2, self.words[self.acquisition].startswith("AVE")
        self.record = Record(self.triggered_at, start, width / self.depth, self.depth, channels, averaged)
        self._mode = "stopped"

    # Declaring commands

    def channel(self, number: int) -> Channel:
        if number not in self.channels:
            raise Refused(UNDEFINED_HEADER)
        return self.channels[number]

    def spell(self, value: float) -> str:
        return self.number_format.format(value + 0.0)

    def read_number(self, text: str) -> float:
        return to_number(text)

    def number_setting(self, header: str, name: str, coerce: Callable[[float], float], sign: int = 1) -> None:
        self.setting(
            header,
            lambda: self.spell(sign * getattr(self, name)),
            lambda text: setattr(self, name, coerce(sign * self.read_number(text))),
        )

    def channel_number(
        self, header: str, name: str, coerce: Callable[[Channel, float], float], sign: int = 1
    ) -> None:
        def write(number: int, text: str) -> None:
            setattr(self.channel(number), name, coerce(self.channel(number), sign * self.read_number(text)))

        self.setting(header, lambda number: self.spell(sign * getattr(self.channel(number), name)), write)

    def offset_setting(self, header: str, sign: int) -> None:
        self.channel_number(header, "centre", lambda c, volts: clamp(volts, self.offset_reach(c)), sign)

    def offset_reach(self, channel: Channel) -> float:
        """Keysight's and Tektronix's."""
        return channel.probe * (2 if channel.scale <= 0.2 * channel.probe else 50)

    def channel_flag(self, header: str, name: str, words: tuple[str, str] = ("0", "1")) -> None:
        def write(number: int, text: str) -> None:
            on = to_flag(text) if words[0] == "0" else to_keyword(text, *words) == words[1]
            setattr(self.channel(number), name, on)

        self.setting(header, lambda number: words[getattr(self.channel(number), name)], write)

    def channel_inputs(self, coerce_probe: Callable[[float], float]) -> None:
        """As Keysight and Rigol both spell them."""
        self.channel_flag("CHANnel#:DISPlay", "on")
        self.channel_flag("CHANnel#:INVert", "inverted")
        self.channel_flag("CHANnel#:UNITs", "amperes", ("VOLT", "AMP"))
        self.channel_flag("CHANnel#:BWLimit", "limited")
        self.channel_flag("CHANnel#:COUPling", "direct", ("AC", "DC"))
        self.setting(
            "CHANnel#:PROBe",
            lambda number: self.spell(self.channel(number).probe),
            lambda number, text: self.channel(number).set_probe(coerce_probe(to_number(text))),
        )

    def word_setting(self, header: str, *choices: str) -> None:
        """A keyword that is kept in `words`, under its header. The first choice is the default."""
        self.words[header] = self._word_defaults[header] = to_keyword(choices[0], *choices)

        def write(text: str) -> None:
            as_digit = {"ON": "1", "OFF": "0"} if "1" in choices else {}
            self.words[header] = to_keyword(as_digit.get(text.upper(), text), *choices)

        self.setting(header, lambda: self.spell_word(self.words[header], choices), write)

    def spell_word(self, short: str, choices: Sequence[str]) -> str:
        return short

    def source_setting(self, header: str, sources: Mapping[str, int]) -> None:
        shorts = {to_keyword(word, word): number for word, number in sources.items()}
        self.setting(
            header,
            lambda: next(word for word, number in shorts.items() if number == self.source),
            lambda text: setattr(self, "source", shorts[to_keyword(text, *sources)]),
        )

    def slope_setting(self, header: str, falling: str = "NEGative", rising: str = "POSitive") -> None:
        self.setting(
            header,
            lambda *_: self.spell_word(to_keyword(rising if self.rising else falling, falling, rising), ()),
            lambda *given: setattr(self, "rising", rising.startswith(to_keyword(given[-1], falling, rising))),
        )

    def reachable_level(self, volts: float, divisions: float, external: float) -> float:
        if self.source == EXTERNAL:
            return clamp(volts, external)
        channel = self.channels[self.source]
        return channel.centre + clamp(volts - channel.centre, divisions * channel.scale)


def clamp(value: float, reach: float) -> float:
    return min(max(value, -reach), reach)


def snap(value: float, least: float, most: float, digits: Sequence[float] = (1, 2, 5)) -> float:
    """The nearest legal step."""
    steps = [float(f"{digit}e{power}") for power in range(-9, 5) for digit in digits]
    legal = [step for step in steps if least * 0.999 <= step <= most * 1.001]
    return min(legal, key=lambda step: abs(math.log(step / max(value, least))))


def converted(values: Floats, lowest: int, highest: int, kind: str) -> bytes:
    return np.clip(np.rint(values), lowest, highest).astype(kind).tobytes()
