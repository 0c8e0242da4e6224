"""The control loop: it feeds time-outs, checks interlocks and guards, and hears a stop.

A script turns it by waiting. If it is late, a call to any instrument turns it, and so does a driver's wait
for a reply, and on a real bench a background thread. None of these can keep a motor turning for a script
that has hung: when the script's own thread shows no sign of life for too long, the bench is stopped.
"""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from threading import get_ident
from typing import Any

from drivers.bench import Bench
from drivers.errors import SafetyFault, stall_fault
from models.errors import InputError
from procedures.engine.instrument_calls import Effect, InstrumentGroup, intercept

DEFAULT_POLL = 0.25
LONGEST_STALL = 1.8  # seconds, while anything is active
_LATE = 0.05  # seconds past the poll after which the loop is turned for the script


class _InstrumentInUse(BaseException):
    """A guard wants an instrument whose reply this same thread is waiting for."""


class Supervisor:
    def __init__(self, bench: Bench, check_requests: Callable[[], None] = lambda: None) -> None:
        """`check_requests` is called often in this thread, and raises to stop the bench."""
        self.poll = DEFAULT_POLL
        self.ending: BaseException | None = None  # latched: a script cannot catch it and carry on
        self.script_knows = False  # whether `ending` has been raised in the script's thread
        self.stopped = False  # from then on, only stops and readings reach an instrument
        self.refused: list[str] = []
        self.unknown_calls: list[str] | None = None  # if a list, they are let through after the stop
        self._bench, self._clock, self._check_requests = bench, bench.clock, check_requests
        self._script = get_ident()
        self._shortest_turn = min(
            bench.clock.check_period / 2, 0.09
        )  # seconds between turns in a driver's waits
        self._actuators = list(bench.actuators.values())
        groups = [self._supervise(sections) for sections in bench.groups()]
        self._actuator_groups = [group for group in groups if group.actuators]
        self._commanding: set[int] = set()  # threads
        self._stopping: list[int] = []  # threads
        self._to_feed: set[InstrumentGroup] = set()
        self._to_stop: list[InstrumentGroup] = []
        self._guards: list[Callable[[], None]] = []
        self._guard_queue: list[int] = []
        self._guard_skipped = self._computing = False
        self._fed_at = self._guarded_at = self._clock.now()
        self._alive_at = {self._script: self._fed_at}  # by thread

    @property
    def anything_active(self) -> bool:
        return any(actuator.active for actuator in self._actuators)

    @property
    def script_is_stopping(self) -> bool:
        return self._script in self._stopping

    # What a script does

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
        """For the run's own long calculations, which are no stall."""
        self._turn()
        outer, self._computing = self._computing, True
        try:
            yield
        finally:
            self._alive_at[get_ident()], self._computing = self._clock.now(), outer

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

    # The end

    def end(self, cause: BaseException) -> None:
        """The stop goes out first; the script unwinds afterwards."""
        self.ending = self.ending or cause
        self._stop()

    def _stop(self) -> None:
        """An instrument that is in the middle of an exchange gets its stop as soon as that has unwound."""
        if not self.stopped:
            # What is moving goes first: a dead link elsewhere must not delay its stop.
            self._to_stop = sorted(
                self._actuator_groups, key=lambda group: not any(a.active for a in group.actuators)
            )
            self.stopped = True
        self._send_stops()

    def finish(self) -> None:
        """The script is over. Its thread may go on to read, and to confirm the stop."""
        self.script_knows = True
        self._stop()

    def release(self) -> None:
        """As `finish`, for a caller that sends the stops itself, if any are needed."""
        self.script_knows = self.stopped = True

    def raise_ending(self) -> None:
        if self.ending and get_ident() != self._script:
            raise SafetyFault(f"The run has ended. {self.ending}")
        if self.ending:
            self.script_knows = True
            raise self.ending

    @contextmanager
    def in_background(self) -> Iterator[None]:
        """Turn the loop whenever the script is late, as it is in `time.sleep`."""
        done = threading.Event()

        def keep_turning() -> None:
            while not done.wait(_LATE):
                self._turn(late=_LATE)

        thread = threading.Thread(target=keep_turning, name="control-loop", daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join(LONGEST_STALL)

    # Calls to instruments

    def _supervise(self, sections: list[str]) -> InstrumentGroup:
        bench = self._bench
        group = InstrumentGroup([actuator for name, actuator in bench.actuators.items() if name in sections])
        for name in sections:
            # Our own instruments keep their parts to themselves, and call them very often.
            owner = bench.drivers.get(name.rpartition(".")[0])
            if name in bench.loose_parts or not type(owner).__module__.startswith("drivers."):
                intercept(bench.drivers[name], name, group, self._call)
            if link := bench.links.get(name):
                link.on_wait, link.may_wait = partial(self._on_wait, group), not group.actuators
            if clock := bench.driver_clocks.get(name):
                clock.on_wait = partial(self._on_wait, group)
        return group

    def _call(self, group: InstrumentGroup, label: str, effect: Effect, function: Callable[[], Any]) -> Any:
        if (thread := get_ident()) in group.queue:
            raise _InstrumentInUse
        # After the end, the script's own thread may still read, in a `finally` block or in `on_end`.
        may_abort = effect != "stop" and not (self.script_knows and thread == self._script)
        self._turn(late=_LATE if may_abort else math.inf, wait=may_abort)
        if may_abort and effect == "read":
            self.raise_ending()
        try:
            self._take(group.queue, wait=True)
            group.calls[thread] = may_abort
            if effect in ("command", "unknown"):
                self._commanding.add(thread)
                self._admit(label, effect)
            return function()
        finally:
            self._commanding.discard(thread)
            group.leave()
            if self.stopped:
                self._send_stops()
                if may_abort and thread == self._script:
                    self.raise_ending()

    def _admit(self, label: str, effect: Effect) -> None:
        self._send_heartbeat()  # the watchdog process must know before anything moves
        is_script = get_ident() == self._script
        if self.stopped and effect == "unknown" and self.unknown_calls is not None and is_script:
            self.unknown_calls.append(label)
        elif self.stopped:
            if is_script and not self.script_knows:
                self.raise_ending()
            self.refused.append(message := f"The command {label} was refused: the bench had been stopped.")
            raise SafetyFault(message)

    def _on_wait(self, group: InstrumentGroup) -> None:
        thread = get_ident()
        if not self.stopped and self._clock.now() - self._alive_at.get(thread, 0.0) < self._shortest_turn:
            return
        with group.waiting() as may_abort:
            self._turn(guards_late=_LATE)
        if self.ending and may_abort:
            raise self.ending

    def _take(self, queue: list[int], *, wait: bool) -> bool:
        """Join the queue, and say whether this thread may go on. Either way it must leave again."""
        thread = get_ident()
        if self.stopped:  # a signal's handler comes here without a turn of the loop
            self._alive_at[thread] = self._clock.now()
        queue.append(thread)
        while (holder := queue[0]) != thread:
            try:
                silence = self._require_progress(holder, self._clock.now())
            except SafetyFault as fault:
                self.end(fault)
                continue
            if silence > LONGEST_STALL:  # it hangs, or it waits for this thread
                return wait or self.stopped
            if not wait:
                return False
            self._turn(guards_late=math.inf)
            time.sleep(0.001)
        return True

    def _visit(self, group: InstrumentGroup, action: Callable[[InstrumentGroup], None], wait: bool) -> None:
        """The loop's own use of a group's drivers. Nothing is done if they are in use."""
        if (thread := get_ident()) not in group.queue:
            try:
                if self._take(group.queue, wait=wait):
                    group.calls[thread] = not self.stopped
                    action(group)
            finally:
                group.leave()

    # One turn of the loop

    def _turn(
        self, *, force: bool = False, wait: bool = False, late: float = 0, guards_late: float = 0
    ) -> None:
        """Raises nothing: what goes wrong ends the run. Work is done if it is `late` seconds overdue."""
        thread, now = get_ident(), self._clock.now()
        try:
            try:
                if not self._computing:
                    self._require_progress(self._script, now)
            finally:
                self._alive_at[thread] = now
            self._send_heartbeat()
            if not self.stopped and late != math.inf:
                if thread == self._script:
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
        except BaseException as error:
            self.end(error)
        if self._to_stop:
            self._send_stops()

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
        if (thread := get_ident()) in self._guard_queue:
            return
        try:
            if self._take(self._guard_queue, wait=wait):
                self._guarded_at, self._guard_skipped = self._clock.now(), False
                for guard in list(self._guards):
                    try:
                        guard()
                    except _InstrumentInUse:
                        self._guard_skipped = True
        finally:
            with suppress(ValueError):
                self._guard_queue.remove(thread)

    def _require_progress(self, thread: int, now: float) -> float:
        """For how long `thread` has shown no sign of life. Raises if that is too long for the bench."""
        if (silence := now - self._alive_at.get(thread, now)) > self.poll and not self.stopped:
            limits = [limit for actuator in self._actuators if (limit := actuator.watchdog) is not None]
            if silence > (limit := min(limits + [LONGEST_STALL] * self.anything_active, default=math.inf)):
                raise stall_fault(silence, limit)
        return silence

    def _send_heartbeat(self) -> None:
        if process := self._bench.watchdog_process:
            active = self._to_stop if self.stopped else self._commanding or self.anything_active
            try:
                process.heartbeat(bool(active))
            except SafetyFault as fault:
                self.end(fault)

    def _send_stops(self) -> None:
        def make_safe(group: InstrumentGroup) -> None:
            if group in self._to_stop:
                for actuator in sorted(group.actuators, key=lambda actuator: not actuator.active):
                    with suppress(Exception):  # confirming is what counts
                        actuator.make_safe()
                self._to_stop = [other for other in self._to_stop if other is not group]

        try:
            self._stopping.append(get_ident())
            for group in self._to_stop:
                self._visit(group, make_safe, wait=False)
        finally:
            self._stopping.remove(get_ident())
