"""A thread that polls and jogs instruments while no run holds them, in the same control loop as a run."""

import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from drivers.bench import Bench
from drivers.driver import Driver
from drivers.roles import roles_of
from models.errors import InputError, RigError
from models.quantity import Quantity
from procedures.engine.access import DEFAULT_POLL
from procedures.engine.supervisor import Supervisor
from rig.bench.locks import InstrumentBusy
from rig.bench.spec import BenchSpec

# Longer than a keyboard waits before a held key repeats.
JOG_SECONDS = 0.8
_RETRY_SECONDS = 2.0


@dataclass(frozen=True)
class Instrument:
    name: str  # dotted for a part
    roles: list[str]
    address: str
    link: Literal["connecting", "connected", "failed", "in use"] = "connecting"
    identity: str = ""
    readings: dict[str, Quantity] = field(default_factory=dict)
    remark: str = ""  # why it failed, who holds it, or why its jog ended
    settings: dict[str, str] = field(default_factory=dict)  # such as its watchdog, in words
    can_zero: bool = False
    can_jog: bool = False
    jogging: bool = False


@dataclass(frozen=True)
class _Jog:
    name: str
    speed: float
    until: float


class _Halt(BaseException):
    """Not an Exception, so that it passes through a driver that is waiting for a reply."""


class Poller:
    def __init__(self, spec: BenchSpec, open_bench: Callable[[], Bench]) -> None:
        self.instruments = {
            section.name: Instrument(section.name, roles_of(section.driver), section.address)
            for section in spec.with_parts()
        }
        self._open_bench = open_bench
        self._wanted: _Jog | None = None
        self._turning: _Jog | None = None
        self._blocked_until = 0.0
        self._to_zero: deque[str] = deque()
        self._stops: deque[Future[list[str]]] = deque()
        self._next_try: dict[str, float] = {}
        self._is_open = False
        self._lock = threading.Lock()
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._connect_and_poll, name="bench", daemon=True)
        self._thread.start()

    def zero(self, name: str) -> None:
        if not self.instruments[name].can_zero:
            raise InputError(f"{name} has no zero to set. Choose a transducer or a force gauge.")
        self._to_zero.append(name)

    def jog(self, name: str, speed: float) -> None:
        if not self.instruments[name].can_jog:
            raise InputError(f"{name} is not a motor with a time-out of its own. Choose one to jog.")
        now = time.monotonic()
        with self._lock:
            if now < self._blocked_until:  # a key that is still held must not undo a stop
                self._blocked_until = now + JOG_SECONDS
            else:
                self._wanted = _Jog(name, speed, now + JOG_SECONDS)

    def stop(self) -> Future[list[str]]:
        unconfirmed: Future[list[str]] = Future()
        self._block_jog()
        with self._lock:
            if self._is_open:
                self._stops.append(unconfirmed)
            else:
                unconfirmed.set_result([])
        return unconfirmed

    def end(self) -> None:
        self._ending.set()

    def join(self) -> None:
        self._thread.join()

    def _block_jog(self) -> None:
        with self._lock:
            if self._wanted:
                self._wanted, self._blocked_until = None, time.monotonic() + JOG_SECONDS

    def _connect_and_poll(self) -> None:
        while not self._ending.is_set():
            try:
                with self._open_bench() as bench:
                    self._is_open = True
                    try:
                        self._supervise(bench)
                    finally:
                        with self._lock:
                            self._is_open = False
                        if self._turning or self._stops:
                            self._make_safe(bench)
            except Exception as error:
                link = "in use" if isinstance(error, InstrumentBusy) else "failed"
                for name in self.instruments:
                    self._show(name, link=link, readings={}, remark=_words(error))
                self._ending.wait(_RETRY_SECONDS)

    def _supervise(self, bench: Bench) -> None:
        while not self._ending.is_set():
            supervisor, cause = Supervisor(bench, self._check_requests), ""
            try:
                for _ in supervisor.every(DEFAULT_POLL):
                    if self._ending.is_set() and not self._turning:
                        return
                    self._apply_commands(bench)
                    self._read_all(bench)
            except _Halt:
                pass
            except RigError as error:
                self._block_jog()
                cause = str(error)
            finally:
                supervisor.release()
            self._make_safe(bench, cause)

    def _check_requests(self) -> None:
        if self._stops:
            raise _Halt
        if turning := self._turning:
            wanted = self._wanted
            renewed = wanted and wanted.name == turning.name and time.monotonic() < wanted.until
            if not renewed or self._ending.is_set():
                raise _Halt

    def _make_safe(self, bench: Bench, cause: str = "") -> None:
        asked = len(self._stops)
        unconfirmed = bench.make_safe()
        if cause or unconfirmed:
            self._block_jog()
        if self._turning:
            self._show(self._turning.name, jogging=False, remark=" ".join([cause, *unconfirmed]).strip())
            self._turning = None
        for _ in range(asked):
            self._stops.popleft().set_result(unconfirmed)

    def _apply_commands(self, bench: Bench) -> None:
        while self._to_zero:
            name = self._to_zero.popleft()
            try:
                bench.instruments[name].zero()
            except RigError as error:
                self._show(name, remark=str(error))
            else:
                self._show(name, remark="Zeroed, for as long as this screen stays open.")
        self._check_requests()
        wanted, turning = self._wanted, self._turning
        if wanted and time.monotonic() < wanted.until and (not turning or wanted.speed != turning.speed):
            self._turning = wanted
            self._show(wanted.name, jogging=True, remark="")
            bench.instruments[wanted.name].set_speed(wanted.speed)

    def _read_all(self, bench: Bench) -> None:
        for name in bench.instruments:
            if self._ending.is_set():
                return
            connected = self.instruments[name].link == "connected"
            if self._turning and name == self._turning.name:
                self._show(name, readings=bench.drivers[name].readings())  # a failure here ends the jog
            elif self._turning and not (connected and name in bench.links and bench.links[name].may_wait):
                continue  # waiting for it would keep the control loop from turning
            elif connected or time.monotonic() >= self._next_try.get(name, 0):
                self._read(bench, name)

    def _read(self, bench: Bench, name: str) -> None:
        driver, family = bench.drivers[name], [n for n in bench.drivers if n.partition(".")[0] == name]
        member = name
        try:
            if self.instruments[name].link != "connected":
                for member in family:
                    bench.identities[member] = identity = bench.drivers[member].connect()
                    self._show(member, identity=identity, roles=roles_of(bench.drivers[member]), remark="")
                    self._read_settings(member, bench.drivers[member])
                    if member != name:
                        self._show(member, link="connected")
            is_motor = hasattr(driver, "set_speed")  # one with no time-out would outlive this screen
            abilities = {
                "can_zero": hasattr(driver, "zero"),
                "can_jog": is_motor and name not in bench.warnings,
            }
            self._show(name, link="connected", readings=driver.readings(), **abilities)
        except RigError as error:
            self._next_try[name] = time.monotonic() + _RETRY_SECONDS
            for failed in {member, name}:
                self._show(failed, link="failed", readings={}, remark=str(error))

    def _read_settings(self, name: str, driver: Driver) -> None:
        try:
            self._show(name, settings=driver.settings())
        except RigError as error:  # it would defeat a run, but the instrument can still be read
            self._show(name, remark=str(error))

    def _show(self, name: str, **changes: Any) -> None:
        self.instruments[name] = replace(self.instruments[name], **changes)


def _words(error: Exception) -> str:
    return str(error) if isinstance(error, RigError) else f"Its driver failed: {error!r}."
