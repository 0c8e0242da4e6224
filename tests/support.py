"""Helpers for tests that use real processes, ports and literal wire transcripts."""

import os
import subprocess
import sys
import time
from collections import deque
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from drivers.clock import VirtualClock
from drivers.transport.link import Link


def wait_for(condition, seconds=60):
    """The first true value of `condition`. The deadline only keeps a failure from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


@contextmanager
def spawn(*words, **options):
    """The command as a process of its own, which is gone afterwards."""
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    command = [sys.executable, "-P", "-m", "rig", *map(str, words)]
    with subprocess.Popen(command, text=True, encoding="utf-8", **(streams | options)) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def served(procedure, *settings, bench="bench.toml"):
    """`rig sim serve`, once it is ready. Its `heard()` is all that the simulated bench has announced."""
    log = Path(f"{bench}.log")
    with (
        log.open("w") as errors,
        spawn("sim", "serve", procedure, "--bench", bench, *settings, stderr=errors) as server,
    ):
        server.heard = log.read_text
        assert server.stdout.readline() == "ready\n", server.heard()
        try:
            yield server
        finally:
            await_watchdogs()


def await_watchdogs():
    """A killed run's watchdog process must end before its ports do: another test may get their names."""
    for lock in Path(os.environ["RIG_HOME"]).glob("locks/*.watchdog.lock"):
        of_run = FileLock(str(lock).replace(".watchdog.lock", ".lock"), timeout=0)
        with suppress(Timeout), of_run, FileLock(lock, timeout=60):
            pass


class ScriptedPort:
    """Expects these (request, reply) pairs of bytes, in order. A reply of None is silence."""

    def __init__(self, *exchanges):
        self.left = deque(exchanges)
        self.clock = VirtualClock()
        self.link = Link(self, self.clock, "instrument")
        self._unread = b""

    def __enter__(self):
        return self.link

    def __exit__(self, error, *_):
        assert error or not self.left, f"never sent: {[request for request, _ in self.left]}"

    def open(self):
        pass

    def close(self):
        pass

    def write(self, data, reply_timeout):
        assert self.left, f"sent {data!r} after the end of the transcript"
        request, reply = self.left.popleft()
        assert data == request
        self._unread += reply or b""

    def read(self, timeout, missing):
        data, self._unread = self._unread, b""
        if not data:
            self.clock.sleep(timeout)
        return data
