"""The watchdog process. If a run dies, or its control loop stands still, this makes its bench safe.

It only ever stops things, and opens no port until then. The run sends it a byte many times a second, which
says whether anything is active. The instruments' own time-outs are the layer beneath it.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from importlib import import_module
from typing import IO

from drivers.bench import Bench
from drivers.errors import InstrumentError, SafetyFault, stall_fault
from rig.bench.assembly import assemble, portless_actuators, real_port
from rig.bench.locks import standing_by
from rig.bench.spec import BenchSpec

_ACTIVE, _IDLE, _FINISHED, _READY = b"1", b"0", b".", b"ready\n"
# In seconds. The run counts itself stalled a little before the watchdog process does.
_HEARTBEAT, _STALL, _SILENCE = 0.05, 1.2, 1.3
_TO_ANSWER = 0.3  # if an instrument has not answered by then, the run must let go of its port
_TO_START, _TO_RETRY, _TO_FINISH = 60.0, 3.0, 60.0


def connect_with_watchdog(spec: BenchSpec, bench: Bench) -> None:
    """Connect a bench on real ports, and start the process if it has actuators. Closing it ends that."""
    if not (sections := {name.partition(".")[0] for name in bench.actuators}):
        bench.connect()
        return
    process = bench.watchdog_process = WatchdogProcess(spec.only(sections), bench)
    bench.cleanup.callback(process.close)
    bench.connect()
    process.await_ready()


def independent_process(module: str) -> "subprocess.Popen[bytes]":
    """A module of ours as a process that neither Ctrl-C nor the closing of the terminal reaches."""
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
    else:
        flags = 0
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        creationflags=flags,
    )


class WatchdogProcess:
    """The run's side."""

    def __init__(self, spec: BenchSpec, bench: Bench) -> None:
        self._now = bench.clock.now
        self._process = independent_process(__name__)
        assert self._process.stdin and self._process.stdout
        self._pipe, self._replies = self._process.stdin, self._process.stdout
        self._sent_at, self._active, self._has_acted = self._now(), False, False
        with suppress(OSError):  # then it is never ready
            pickle.dump((sys.path, os.getpid(), pickle.dumps(spec)), self._pipe)
            self._pipe.flush()
        if sys.platform != "win32":
            os.set_blocking(self._pipe.fileno(), False)

    def await_ready(self) -> None:
        deadline = threading.Timer(_TO_START, self._process.kill)
        deadline.start()
        try:
            reply = self._replies.readline()
        finally:
            deadline.cancel()
        if reply != _READY:
            cause = reply.decode(errors="replace").strip() or "it gave no answer"
            raise InstrumentError(
                f"The watchdog process, which stops the bench if the run dies, cannot start ({cause}). "
                "See that each driver can be imported, and that its constructor opens nothing."
            )

    def heartbeat(self, active: bool) -> None:
        silence = (now := self._now()) - self._sent_at
        if self._has_acted or (silence < _HEARTBEAT and active == self._active):
            return
        if self._active and silence > _STALL:
            self._has_acted = True
            raise stall_fault(silence, _STALL)
        self._sent_at, self._active = now, active
        try:
            os.write(self._pipe.fileno(), _ACTIVE if active else _IDLE)
        except (OSError, ValueError):
            self._has_acted = True
            raise SafetyFault(
                "The watchdog process has ended, so nothing would stop the bench if the run died. "
                "See that no other program ends it."
            ) from None

    def let_finish(self) -> None:
        if self._has_acted:
            with suppress(OSError, ValueError, subprocess.TimeoutExpired):
                os.write(self._pipe.fileno(), _FINISHED)
                self._process.wait(_TO_FINISH)

    def close(self) -> None:
        self.let_finish()
        self._has_acted = True
        self._process.kill()
        with suppress(OSError), self._process:  # closes the pipes, and waits
            pass


def _watch(requests: IO[bytes], replies: int) -> None:
    with ExitStack() as held:
        try:
            sys.path[:], run, pickled = pickle.load(requests)
            spec = pickle.loads(pickled)
            ports = {}
            for first, *_ in spec.by_port():
                held.enter_context(standing_by(first.address))
                ports[first.address] = real_port(first, first.name, exclusive=False)
                if "::" in first.address:
                    import_module("pyvisa").ResourceManager()  # there is no time for this later
            bench = held.enter_context(assemble(spec, ports=ports))
            for key in portless_actuators(spec, bench):
                held.enter_context(standing_by(key))
        except Exception as error:
            os.write(replies, f"{error!r}\n".encode())
            return
        os.write(replies, _READY)
        if (ending := _await_trouble(requests)) != "finished":
            _make_safe(bench, run if ending == "stalled" else None)


def _await_trouble(requests: IO[bytes]) -> str:
    heard: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        while byte := requests.read(1):
            heard.put(byte)
        heard.put(b"")

    threading.Thread(target=listen, daemon=True).start()
    last = None
    while True:
        try:
            byte = heard.get(timeout=_SILENCE if last == _ACTIVE else None)
        except queue.Empty:
            return "stalled"
        if byte in (b"", _FINISHED):
            # Before its first heartbeat a run has not yet made sure that these are the right instruments.
            return "died" if last and not byte else "finished"
        last = byte


def _make_safe(bench: Bench, stalled_run: int | None) -> None:
    """Each port has a thread, so that a dead link delays no other stop."""

    def make_safe(group: list[str]) -> None:
        deadline = time.monotonic() + _TO_RETRY
        while bench.make_safe(group) and time.monotonic() < deadline:
            time.sleep(_HEARTBEAT)

    groups = bench.groups()
    with ThreadPoolExecutor(len(groups)) as pool:
        stops = {pool.submit(make_safe, group): group for group in groups if bench.actuators.keys() & group}
        for unfinished in wait(stops, _TO_ANSWER).not_done:
            links = [link for name, link in bench.links.items() if name in stops[unfinished]]
            if stalled_run and not any(link.bytes_heard for link in links):
                with suppress(OSError):  # it may hold the only connection, and its log is on disk
                    os.kill(stalled_run, getattr(signal, "SIGKILL", signal.SIGTERM))


if __name__ == "__main__":
    _replies = os.dup(1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # a driver may print
    _watch(sys.stdin.buffer, _replies)
    os._exit(0)  # a thread may still be reading
