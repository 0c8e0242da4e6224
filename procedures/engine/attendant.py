"""A run's ears and face: signals and requests come in, its live state goes out. It touches no instrument."""

import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FrameType
from typing import Any, Self

from drivers.clock import GLANCE
from logs import live

_SIGNALS = [
    getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK") if hasattr(signal, n)
]
_PUBLISH_PERIOD = 0.2
# A script that is busy in code of its own is interrupted if it has not heard a stop after this long.
_GRACE = 0.15


class Stopped(KeyboardInterrupt):
    """The operator ends the run. Not an Exception, so that a script's `except Exception` lets it pass."""


class Attendant:
    def __init__(self, folder: Path) -> None:
        self.state = live.LiveState()
        self.requests: deque[live.Request] = deque()
        self.refresh: Callable[[], None] = lambda: None  # brings `state` up to date before it is published
        self.stop_reason = ""
        self._folder = folder
        self._interrupt = False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._attend, name="attendant", daemon=True)
        self._handlers: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                    self._handlers[number] = signal.signal(number, self._on_signal)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def shield(self) -> None:
        """From here on nothing interrupts: the bench is being made safe."""
        self.state.activity = "stopping"

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        if self._interrupt and self.state.activity != "stopping":
            self.shield()
            raise Stopped(self.stop_reason)
        cause = "Ctrl-C" if number == signal.SIGINT else signal.Signals(number).name
        self.stop_reason = self.stop_reason or f"Stopped by {cause}."

    def _attend(self) -> None:
        published, shown, asked_to_stop = 0.0, None, None
        while not self._closing.wait(GLANCE):
            now = time.monotonic()
            with suppress(OSError):
                for request in live.take_requests(self._folder):
                    if request.kind == "stop":
                        self.stop_reason = self.stop_reason or "Stopped by the operator."
                    else:
                        self.requests.append(request)
            if self.stop_reason and self.state.activity != "stopping":
                asked_to_stop = asked_to_stop or now
                if now - asked_to_stop > _GRACE and not self._interrupt:
                    self._interrupt_script()
            headline = (self.state.step, self.state.activity, self.state.prompt)
            if headline != shown or now - published > _PUBLISH_PERIOD:
                published, shown = now, headline
                self.refresh()
                with suppress(OSError):  # a full disk is the journal's to report
                    live.publish(self._folder, self.state)

    def _interrupt_script(self) -> None:
        if not self._handlers:
            return
        self._interrupt = True
        if sys.platform == "win32":
            signal.raise_signal(signal.SIGINT)
        else:
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
