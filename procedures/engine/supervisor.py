"""The control loop. Every wait turns it: time-outs are fed, interlocks checked and a stop is heard.

Nothing else feeds a time-out, so a loop that hangs lets the instruments stop themselves.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from drivers.bench import Bench
from drivers.errors import SafetyFault
from models.errors import InputError
from models.quantity import format_duration

DEFAULT_POLL = 0.25


class Supervisor:
    def __init__(self, bench: Bench, attend: Callable[[], None] = lambda: None) -> None:
        """`attend` is called at each glance, and raises to stop the bench."""
        self.poll = DEFAULT_POLL
        self.ending: BaseException | None = None  # latched: a script cannot catch it and carry on
        self._bench = bench
        self._clock = bench.clock
        self._attend = attend
        self._actuators = list(bench.actuators.values())
        self._watchers: list[Callable[[], None]] = []
        self._last_fed = self._last_watched = self._clock.now()
        self._was_armed = False
        self._watching = False
        self._thread = threading.get_ident()
        for link in bench.sensor_links():
            link.on_wait, link.may_wait = self._glance, True

    def release(self) -> None:
        """Stop supervising, so that the bench can be made safe and read without interruption."""
        for link in self._bench.sensor_links():
            link.on_wait, link.may_wait = None, False

    @property
    def anything_active(self) -> bool:
        return any(actuator.active for actuator in self._actuators)

    @contextmanager
    def watching(self, watcher: Callable[[], None]) -> Iterator[None]:
        self._watchers.append(watcher)
        try:
            self.turn(force=True)
            yield
        finally:
            self._watchers.remove(watcher)

    def turn(self, *, force: bool = False) -> None:
        """Do what is due."""
        self._glance(force)
        if not self._watchers or self._watching or threading.get_ident() != self._thread:
            return
        if force or self._clock.now() - self._last_watched >= self.poll - 1e-9:
            self._last_watched, self._watching = self._clock.now(), True
            try:
                for watcher in self._watchers:
                    watcher()
            except BaseException as error:
                self.end(error)
                raise
            finally:
                self._watching = False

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

    def _sleep_until(self, until: float) -> None:
        clock = self._clock
        if threading.get_ident() != self._thread:
            raise InputError("Only the procedure's own thread can wait through the run. Use time.sleep here.")
        while (left := until - (now := clock.now())) > 1e-9:
            next_feed = self._last_fed + self.poll - now
            if next_feed > left - 0.1 * self.poll:
                next_feed = left  # so near the end that the caller's own turn will do
            clock.sleep(step := min(max(next_feed, 0.0), clock.glance))
            if step < left:
                self.turn()

    def _glance(self, force: bool = False) -> None:
        if self.ending:
            raise self.ending
        if threading.get_ident() != self._thread:
            return  # a script's other threads must neither feed a hung loop's time-outs nor share its links
        try:
            self._attend()
            now = self._clock.now()
            if force or now - self._last_fed >= self.poll - 1e-9 or (not self._was_armed and self._armed()):
                self._feed(now)
        except BaseException as error:
            self.end(error)
            raise

    def _armed(self) -> list[float]:
        return [limit for actuator in self._actuators if (limit := actuator.watchdog) is not None]

    def _feed(self, now: float) -> None:
        armed = self._armed()
        if self._was_armed:
            _refuse_gap(now - self._last_fed, armed)
        self._last_fed, self._was_armed = now, bool(armed)
        try:
            for actuator in self._actuators:
                actuator.keep_alive()
        except SafetyFault:
            # After a sleep in mid-poll the instruments have tripped, but they are not the cause.
            _refuse_gap(self._clock.now() - now, armed)
            raise

    def end(self, cause: BaseException) -> None:
        """The stop goes out first; the script unwinds afterwards."""
        if self.ending is None:
            self.ending = cause
            self._bench.send_stops()


def _refuse_gap(gap: float, time_outs: list[float]) -> None:
    if time_outs and gap > min(time_outs):
        raise SafetyFault(
            f"The control loop stood still for {format_duration(gap)}, longer than the instruments' "
            f"{min(time_outs):g} s time-out. See that the computer cannot sleep, and check the bench."
        )
