"""The specimen's count, kept so that a run that dies at any instant can take it up again.

The counter is the record: cycles = counter + offset. The checkpoint holds the offset, `samples` the last
count that was seen, and each row of `sittings` whatever the rows before it leave of the total.
"""

import math
from dataclasses import asdict, dataclass

from drivers.roles.crank import FatigueCrank
from procedures.engine.run import Run

# A power cut can take a second of the log, and the last sample's count can be two seconds old.
_UNLOGGED_SECONDS = 3.0
_KEY = "tally"  # in the checkpoint, as stored runs have it
_FASTEST = 1.1  # of the wanted speed, or it would have been an overspeed


@dataclass
class _Saved:
    load: float | None = None  # what hangs; None until the specimen is mounted
    offset: int = 0
    loaded_offset: int | None = None  # the same for the counter that stops when the weight drops
    cycles: int = 0  # when last saved
    unknown: int = 0  # the most turns that resets of the counter can have hidden
    started: float | None = None  # set from before a start until the count at the standstill is known
    break_between: list[int] | None = None


class CycleCount:
    def __init__(self, run: Run, crank: FatigueCrank, speed: float, last_logged: tuple[float, int]) -> None:
        """`last_logged` is the time and count of the last sample."""
        self._run, self._crank, self._rate = run, crank, speed / math.tau
        self._most_unseen = math.ceil(_FASTEST * self._rate * (_UNLOGGED_SECONDS + crank.run_on))
        self._saved = _Saved(**run.checkpoint.get(_KEY, {}))
        self._sittings = run.table("sittings", load="N", cycles=int, duration="s")
        rows = run.logged("sittings").to_pylist() if self._sittings.rows else []
        self._logged = sum(row["cycles"] for row in rows)
        self._logged_at = rows[-1]["time"] if rows else 0.0
        self._duration = sum(row["duration"] for row in rows)
        self._seen = last_logged  # the time and count when it was last seen turning
        # The last count at which the specimen was seen whole, or else that of the break.
        self.cycles = max(self._saved.cycles, self._logged, last_logged[1])
        self._highest = self.cycles

    @property
    def load(self) -> float | None:
        return self._saved.load

    @property
    def broke(self) -> bool:
        return self._saved.break_between is not None

    @property
    def bounds(self) -> tuple[int, int]:
        least, most = self._saved.break_between or (self.cycles, self.cycles)
        return least, most + self._saved.unknown

    @property
    def is_open(self) -> bool:
        """Whether the crank may have made turns that are not counted yet."""
        return self._saved.started is not None

    @property
    def running_time(self) -> float:
        return self._duration + self._unlogged_time()

    def turns_at(self, cycles: float) -> int | None:
        """What the counter will show at that count."""
        return None if math.isinf(cycles) else int(cycles) - self._saved.offset

    def set_load(self, load: float) -> None:
        if self._saved.load is None:
            self._saved.offset = -self._crank.look().turns
        self._saved.load = load
        self._save()

    def follow(self, turns: int) -> None:
        """Note a reading of the counter, which has been reset if it fell."""
        saved = self._saved
        made, possible = turns + saved.offset - self._highest, self._most_unseen if self.is_open else 0
        if made > possible + 1:
            self._run.warn(
                f"The counter shows {made:,} turns after cycle {self._highest:,}, more than this run can "
                "have made unseen. They are counted: discount them if the specimen was not mounted."
            )
        elif made < 0:
            saved.offset, saved.loaded_offset = self._highest, None
            saved.unknown += possible
            if possible:
                self._run.warn(
                    f"The counter was reset after cycle {self._highest:,}. "
                    f"Up to {possible} more cycles may have been made than are counted."
                )
            self._save()
        self._highest = turns + saved.offset

    def seen_whole(self, turns: int, *, turning: bool) -> None:
        """The specimen is whole at this reading."""
        self.follow(turns)
        self.cycles = self._highest
        if turning:
            self._seen = (self._run.time, self.cycles)

    def open(self) -> None:
        """Before a start, with the count at the standstill taken."""
        self._saved.loaded_offset = self.cycles - self._crank.loaded_turns()
        self._saved.started = self._run.time
        self._seen = (self._run.time, self.cycles)
        self._save()

    def close(self, *, complete: bool = True) -> None:
        """Log what no row of `sittings` has yet. Not `complete` if the counter may have more."""
        if self.cycles > self._logged:
            duration = self._unlogged_time()
            self._sittings.append(load=self.load, cycles=self.cycles - self._logged, duration=duration)
            self._logged, self._logged_at = self.cycles, self._run.time
            self._duration += duration
        if complete and self.is_open:
            self._saved.started = None
            self._save()

    def record_break(self, *, weight_is_down: bool) -> None:
        """It came after the last sighting and by the drop. The second counter, if wired, knows when."""
        saved, dropped_at = self._saved, self._crank.turns_at_drop
        least, most = self.cycles, self._highest
        if dropped_at is not None and least <= dropped_at + saved.offset <= most:
            most = dropped_at + saved.offset
        if weight_is_down and saved.loaded_offset is not None:
            exact = self._crank.loaded_turns() + saved.loaded_offset
            if least <= exact <= most and exact > saved.cycles:
                least = most = exact
        self.cycles, saved.break_between = (least + most + 1) // 2, [least, most]
        self._save()

    def _unlogged_time(self) -> float:
        """By the clock; by the count for turns that nobody watched."""
        started, (seen_at, seen_cycles) = self._saved.started, self._seen
        if started is None or seen_cycles <= self._logged:
            return (self.cycles - self._logged) / self._rate
        return seen_at - max(started, self._logged_at) + (self.cycles - seen_cycles) / self._rate

    def _save(self) -> None:
        self._saved.cycles = self.cycles
        self._run.save_checkpoint(**{_KEY: asdict(self._saved)})
