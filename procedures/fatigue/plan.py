"""What a fatigue test is asked to do, as a list of sittings."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

from models.errors import InputError
from models.inputs import given
from models.quantity import Quantity
from procedures.blocks.schedule import read_schedule

_LBF = 4.4482216152605
_USUAL_LOAD = 60 * _LBF
# Rayfield (1969), Tables 4 and 5: each day's lbf and cycles as printed. Each last sitting ended in the break.
_PUBLISHED = {
    "specimen-1": [
        *((10, cycles) for cycles in (28_750, 117_500, 90_000, 195_000, 67_500, 60_000)),
        *((30, cycles) for cycles in (45_000, 77_750, 77_750)),
        *((70, cycles) for cycles in (195_000, 18_750)),
    ],
    "specimen-2": [
        (60, cycles)
        for cycles in (120_000, 105_000, 98_750, 66_250, 123_750, 113_750, 198_750, 105_000, 57_500)
    ],
}


class Sitting(NamedTuple):
    load: float
    end: float  # the specimen's whole count when it is over; infinite if only the break ends it


@dataclass(frozen=True)
class FatigueSettings:
    load: float | None = given(None, "Hung weight; 60 lbf unless given or scheduled", unit="lbf", above=0)
    speed: float = given("250 rpm", "Of the crank", at_least="10 rpm", at_most="1000 rpm")
    cycles: int | None = given(None, "Run-out: stop at this count", at_least=1, at_most=4_000_000_000)
    required_cycles: int = given(2000, "The least count that passes", at_least=0)
    schedule: Path | None = given(None, "A table of sittings, with load and minutes or cycles")
    replay: Literal["specimen-1", "specimen-2"] | None = given(None, "Repeat a published log, to the break")
    specimen: str = given("", "The specimen's name")
    notes: str = given("", "Anything to keep with the run")
    poll: float = given("0.25 s", "Period of the control loop", at_least="0.05 s", at_most="1 s")
    max_load: float = given("306 lbf", "A heavier load is refused: the web would yield", above=0)
    break_sag: float = given("0.25 in", "A change of sag that means a break", above=0)
    creep_limit: float = given("0.01 in", "Warn when the sag is this far from its creep trend", above=0)

    def __post_init__(self) -> None:
        if len(chosen := [name for name in ("load", "schedule", "replay") if getattr(self, name)]) > 1:
            raise InputError(f"{' and '.join(chosen)} each set the load. Give only one of them.")
        if (heaviest := max(sitting.load for sitting in self.sittings)) > self.max_load:
            raise InputError(
                f"A load of {weight_text(heaviest)} is above max_load, {weight_text(self.max_load)}. "
                "Check its unit, or raise max_load for a stronger specimen."
            )

    @cached_property
    def sittings(self) -> list[Sitting]:
        """Each ends at a count of the whole run, so the count alone says where a resumed run stands."""
        planned, end, run_out = [], 0.0, self.cycles or math.inf
        for load, cycles in self._stages():
            if end < run_out:
                end = min(end + cycles, run_out)
                planned.append(Sitting(load, end))
        return planned

    @property
    def published_cycles(self) -> int | None:
        return sum(cycles for _, cycles in _PUBLISHED[self.replay]) if self.replay else None

    @property
    def expected_cycles(self) -> float:
        """What progress is measured against; infinite if nothing is known."""
        return min(self.sittings[-1].end, self.published_cycles or math.inf)

    @property
    def cautions(self) -> list[str]:
        found = [f"Schedule: {note}" for note in self._schedule[1]]
        if self.sittings[-1].end < self.required_cycles:
            found.append(
                f"The run-out is below required_cycles ({self.required_cycles:,}), so it cannot pass."
            )
        return found

    @cached_property
    def _schedule(self) -> tuple[list[tuple[float, float]], tuple[str, ...]]:
        return read_schedule(self.schedule, self.speed) if self.schedule else ([], ())

    def _stages(self) -> Iterable[tuple[float, float]]:
        if self.schedule:
            return self._schedule[0]
        if self.replay:
            *days, (last_load, _) = _PUBLISHED[self.replay]
            return [*((load * _LBF, cycles) for load, cycles in days), (last_load * _LBF, math.inf)]
        return [(self.load or _USUAL_LOAD, math.inf)]


def weight_text(load: float) -> str:
    """In both units, since a weight is marked in either."""
    force = Quantity(load, "N")
    return f"{force.format('si', 4)} ({force.format('us', 4)})"
