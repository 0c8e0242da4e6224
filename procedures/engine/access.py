"""Who may talk to the instruments: one thread at a time, and after the stop only to read or to stop.

Every call and every wait for a reply comes through here, and shows that its thread is alive. If the script's
own thread, or one that holds an instrument, shows no sign of life for too long, the bench is stopped.
"""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from threading import get_ident
from typing import Any, NoReturn

from drivers.bench import Bench
from drivers.errors import SafetyFault, stall_fault
from drivers.safe_state import is_active
from procedures.engine.instrument_calls import Effect, InstrumentGroup, intercept

DEFAULT_POLL = 0.25
LONGEST_STALL = 1.8  # seconds, while anything is active
_LONGEST_COMMAND = 10.0  # seconds that another thread's command is waited for at the end
LATE = 0.05  # seconds past the poll after which the loop is turned for the script


class InstrumentInUse(BaseException):
    """A guard wants an instrument that is in the middle of a long call."""


class BenchAccess(ABC):
    def __init__(self, bench: Bench) -> None:
        self.poll = DEFAULT_POLL
        self.ending: BaseException | None = None  # latched: a script cannot catch it and carry on
        self.script_knows = False  # whether `ending` has been raised in the script's thread
        self.stopped = False  # from then on, only stops and readings reach an instrument
        self.refused: list[str] = []
        self.unknown_calls: list[str] | None = None  # if a list, they are let through after the stop
        self._bench, self._clock = bench, bench.clock
        self._script = get_ident()
        self._shortest_turn = min(self._clock.check_period / 2, 0.09)  # s between turns in a driver's waits
        self._actuators = list(bench.actuators.values())
        groups = [self._supervise(sections) for sections in bench.groups()]
        self._actuator_groups = [group for group in groups if group.actuators]
        self._commanding: dict[tuple[int, InstrumentGroup], str] = {}  # by thread and group
        self._stopping: list[int] = []  # threads
        self._to_stop: list[InstrumentGroup] = []
        self._failed_stops: set[InstrumentGroup] = set()
        self._script_is_over = False
        self._guard_queue: list[int] = []  # the first of these threads is calling the guards
        self._computing = False
        self._alive_at = {self._script: self._clock.now()}  # by thread

    @property
    def anything_active(self) -> bool:
        return any(map(is_active, self._actuators))

    @property
    def script_is_stopping(self) -> bool:
        return self._script in self._stopping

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
                self._actuator_groups, key=lambda group: not any(map(is_active, group.actuators))
            )
            self.stopped = True
        self._send_stops()

    def finish(self) -> None:
        """The script is over. Its thread may go on to read, and to confirm the stop."""
        self.script_knows = self._script_is_over = True
        self._stop()

    def unfinished_commands(self) -> list[str]:
        """Those that other threads are still in after a while, which could undo the stop."""
        deadline = time.monotonic() + _LONGEST_COMMAND
        while self._commanding and time.monotonic() < deadline:
            self._turn()
            time.sleep(0.01)
        return list(self._commanding.values())

    def release(self) -> None:
        """As `finish`, for a caller that sends the stops itself, if any are needed."""
        self.script_knows = self.stopped = True

    def raise_ending(self) -> None:
        if self.ending and get_ident() != self._script:
            raise SafetyFault(f"The run has ended. {self.ending}")
        if self.ending:
            self.script_knows = True
            raise self.ending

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
            self._skip_guard(group, label)
        # After the end, the script's own thread may still read, in a `finally` block or in `on_end`.
        may_abort = effect != "stop" and not (self.script_knows and thread == self._script)
        self._turn(late=LATE if may_abort else math.inf, wait=may_abort)
        if may_abort and effect == "read":
            self.raise_ending()
        try:
            if thread not in self._guard_queue:
                self._take(group.queue, overtake=effect == "stop" or not self._guard_queue)
            elif not self._take(group.queue, give_up=partial(self._is_in_a_long_call, group)):
                self._skip_guard(group, label)
            group.calls[thread], group.label, group.since = may_abort, label, self._clock.now()
            if effect in ("command", "unknown"):
                self._admit(group, label, effect)
            return function()
        finally:
            was_a_command = self._commanding.pop((thread, group), None)
            group.leave()
            if self.stopped:
                if was_a_command and group not in self._to_stop:  # the stop has overtaken it
                    self._to_stop = [*self._to_stop, group]
                self._send_stops()
                if may_abort and thread == self._script:
                    self.raise_ending()

    def _is_in_a_long_call(self, group: InstrumentGroup) -> bool:
        return self._clock.now() - group.since > self.poll

    def _skip_guard(self, group: InstrumentGroup, wanted: str) -> NoReturn:
        """A guard cannot be quicker than its own reading, but no other call may keep it waiting for long."""
        waited = self._clock.now() - group.since
        if group.label not in ("", wanted) and waited > LONGEST_STALL and self.anything_active:
            raise SafetyFault(
                f"A limit could not be checked for {waited:.1f} s, because {group.label} kept {wanted} "
                "waiting. Use shorter calls, or give that sensor a port of its own."
            )
        raise InstrumentInUse

    def _admit(self, group: InstrumentGroup, label: str, effect: Effect) -> None:
        self._commanding[get_ident(), group] = label
        self._send_heartbeat()  # the watchdog process must know before anything moves
        is_script = get_ident() == self._script
        if self.stopped and effect == "unknown" and self.unknown_calls is not None and is_script:
            self.unknown_calls.append(label)
        elif self.stopped:
            del self._commanding[get_ident(), group]
            if is_script and not self.script_knows:
                self.raise_ending()
            self.refused.append(message := f"The command {label} was refused: the bench had been stopped.")
            raise SafetyFault(message)

    def _on_wait(self, group: InstrumentGroup) -> None:
        thread = get_ident()
        if not self.stopped and self._clock.now() - self._alive_at.get(thread, 0.0) < self._shortest_turn:
            return
        with group.waiting() as may_abort:
            self._turn(guards_late=LATE)
        if self.stopped and may_abort and (self.ending or thread != self._script):
            raise self.ending or SafetyFault("The run has ended.")

    def _take(
        self, queue: list[int], *, give_up: Callable[[], bool] = lambda: False, overtake: bool = False
    ) -> bool:
        """Join the queue, and say whether this thread may go on. Either way it must leave again.

        It may `overtake` a holder that has long been silent, which hangs or is waiting for this thread.
        """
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
            if silence > LONGEST_STALL and (overtake or self.stopped):
                return True
            if give_up():
                return False
            self._turn(guards_late=math.inf)
            time.sleep(0.001)
        return True

    def _visit(self, group: InstrumentGroup, action: Callable[[InstrumentGroup], None], wait: bool) -> None:
        """The loop's own use of a group's drivers. Nothing is done if they are in use for long."""
        if (thread := get_ident()) not in group.queue:
            try:
                if self._take(group.queue, give_up=lambda: not wait or self._is_in_a_long_call(group)):
                    group.calls[thread], group.label, group.since = not self.stopped, "", self._clock.now()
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
                self._do_what_is_due(now, force, wait, late, guards_late)
        except BaseException as error:
            self.end(error)
        if self._to_stop:
            self._send_stops()

    @abstractmethod
    def _do_what_is_due(self, now: float, force: bool, wait: bool, late: float, guards_late: float) -> None:
        """The control loop's own work."""

    def _require_progress(self, thread: int, now: float) -> float:
        """For how long `thread` has shown no sign of life. Raises if that is too long for the bench."""
        if (silence := now - self._alive_at.get(thread, now)) > self.poll and not self.stopped:
            limits = [limit for each in self._actuators if isinstance(limit := each.watchdog, int | float)]
            if silence > (limit := min(limits + [LONGEST_STALL] * self.anything_active, default=math.inf)):
                raise stall_fault(silence, limit)
        return silence

    def _send_heartbeat(self) -> None:
        if process := self._bench.watchdog_process:
            unstopped = self._to_stop or (self._failed_stops and not self._script_is_over)
            active = self._commanding or (unstopped if self.stopped else self.anything_active)
            try:
                process.heartbeat(bool(active))
            except SafetyFault as fault:
                self.end(fault)

    def _send_stops(self) -> None:
        def make_safe(group: InstrumentGroup) -> None:
            if group in self._to_stop:
                for actuator in sorted(group.actuators, key=lambda actuator: not is_active(actuator)):
                    try:
                        actuator.make_safe()
                    except Exception:  # it is tried again, and confirming is what counts
                        self._failed_stops.add(group)
                self._to_stop = [other for other in self._to_stop if other is not group]

        try:
            self._stopping.append(get_ident())
            for group in self._to_stop:
                self._visit(group, make_safe, wait=False)
        finally:
            self._stopping.remove(get_ident())
