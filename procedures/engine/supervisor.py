"""The control loop: it feeds time-outs, checks interlocks and guards, and hears a stop.

A script turns it by waiting. If it is late, a call to any instrument turns it, and so does a driver's wait
for a reply, and on a real bench a background thread.
"""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from threading import get_ident

from drivers.bench import Bench
from drivers.errors import SafetyFault
from models.errors import InputError
from procedures.engine.access import LATE, LONGEST_STALL, BenchAccess, InstrumentInUse
from procedures.engine.instrument_calls import InstrumentGroup


class Supervisor(BenchAccess):
    def __init__(self, bench: Bench, check_requests: Callable[[], None] = lambda: None) -> None:
        """`check_requests` is called often in this thread, and raises to stop the bench."""
        super().__init__(bench)
        self._check_requests = check_requests
        self._to_feed: set[InstrumentGroup] = set()
        self._guards: list[Callable[[], None]] = []
        self._guard_skipped = False
        self._fed_at = self._guarded_at = self._clock.now()

    def turn(self, *, force: bool = False) -> None:
        """Do what is due."""
        self._turn(force=force, wait=True)
        self.raise_ending()

    def sleep(self, seconds: float) -> None:
        self._sleep_until(self._clock.now() + seconds)
        self.turn()

    def every(self, period: float) -> Iterator[None]:
        """Yield at once and then each `period`, on a fixed beat. A beat that is missed is not made up."""
        due = self._clock.now()
        while True:
            self.turn(force=period >= self.poll)
            yield
            due = max(due + period, self._clock.now())
            self._sleep_until(due)

    @contextmanager
    def watching(self, guard: Callable[[], None]) -> Iterator[None]:
        self._guards.append(guard)
        try:
            self.turn(force=True)
            yield
            self.turn(force=True)  # or a limit that was passed since the last poll would go unseen
        finally:
            self._guards.remove(guard)

    @contextmanager
    def computing(self) -> Iterator[None]:
        """For the run's own calculations and writing, which are no stall however long they take."""
        if self._computing or get_ident() != self._script:
            yield
            return
        self._turn(late=math.inf)
        self._computing = True
        try:
            yield
        finally:
            self._alive_at[self._script], self._computing = self._clock.now(), False

    def _sleep_until(self, until: float) -> None:
        clock = self._clock
        if get_ident() not in (self._script, *self._guard_queue[:1]):
            raise InputError("Only the procedure's own thread can wait through the run. Use time.sleep here.")
        while (left := until - (now := clock.now())) > 1e-9:
            next_feed = self._fed_at + self.poll - now
            if next_feed > left - 0.1 * self.poll or self.stopped:
                next_feed = left  # so near the end that the caller's own turn will do
            clock.sleep(step := min(max(next_feed, 0.0), clock.check_period))
            if step < left:
                self.turn()

    @contextmanager
    def in_background(self) -> Iterator[None]:
        """Turn the loop whenever the script is late, as it is in `time.sleep`."""
        done = threading.Event()

        def keep_turning() -> None:
            while not done.wait(LATE):
                if self._failed_stops and not self._script_is_over:  # the script may be slow to unwind
                    self._to_stop = [*self._to_stop, self._failed_stops.pop()]
                self._turn(late=LATE)

        thread = threading.Thread(target=keep_turning, name="control-loop", daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join(LONGEST_STALL)

    def _do_what_is_due(self, now: float, force: bool, wait: bool, late: float, guards_late: float) -> None:
        if get_ident() == self._script:
            self._check_requests()
        if force or now - self._fed_at >= self.poll + late - 1e-9:
            self._fed_at, self._to_feed = now, set(self._actuator_groups)
        if self._to_feed:
            self._feed(wait)
        if self._guards and (
            force
            or (wait and self._guard_skipped)
            or self._clock.now() - self._guarded_at >= self.poll + late + guards_late - 1e-9
        ):
            self._check_guards(wait=force)

    def _feed(self, wait: bool) -> None:
        def keep_alive(group: InstrumentGroup) -> None:
            if group in self._to_feed and not self.stopped:
                self._to_feed.discard(group)
                for actuator in group.actuators:
                    actuator.keep_alive()

        try:
            for group in self._actuator_groups:
                if group in self._to_feed:
                    self._visit(group, keep_alive, wait)
        except SafetyFault:
            # After a sleep in mid-poll the instruments have tripped, but they are not the cause.
            self._require_progress(get_ident(), self._clock.now())
            raise

    def _check_guards(self, wait: bool) -> None:
        # A guard may use something that is tied to the script's thread, so others call it only if they must.
        if (thread := get_ident()) in self._guard_queue or not (
            thread == self._script or self.anything_active
        ):
            return
        try:
            if self._take(self._guard_queue, give_up=lambda: not wait):
                self._guarded_at, self._guard_skipped = self._clock.now(), False
                for guard in list(self._guards):
                    try:
                        guard()
                    except InstrumentInUse:
                        self._guard_skipped = True
        finally:
            with suppress(ValueError):
                self._guard_queue.remove(thread)
