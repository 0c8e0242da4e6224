"""A run's ears and face: signals and requests come in, its live state goes out. It touches no instrument."""

import signal
import sys
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import FrameType
from typing import Self

from drivers.clock import GLANCE
from logs import live

# Ctrl-Z stops too: a suspended run would leave on whatever has no time-out of its own.
_KEYS = {"SIGINT": "Ctrl-C", "SIGTSTP": "Ctrl-Z", "SIGBREAK": "Ctrl-Break"}
_SIGNALS = [getattr(signal, n) for n in (*_KEYS, "SIGTERM", "SIGHUP", "SIGQUIT") if hasattr(signal, n)]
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
        self.halt: Callable[[Stopped], None] = lambda cause: None  # sends the stops
        self.stop_reason = ""
        self.interruption: Stopped | None = None  # kept, since the script may swallow it
        self._folder = folder
        self._interrupt = False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._attend, name="attendant", daemon=True)
        self._hears_signals = threading.current_thread() is threading.main_thread()
        self._handlers = ExitStack()

    def __enter__(self) -> Self:
        if self._hears_signals:
            for number in _SIGNALS:
                if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                    self._handlers.callback(signal.signal, number, signal.signal(number, self._on_signal))
        self._handlers.enter_context(_on_console_close(self._hold_console_open))
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        self._handlers.close()

    def shield(self) -> None:
        """From here on nothing interrupts: the bench is being made safe."""
        self.state.activity = "stopping"

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        if self._interrupt and self.state.activity != "stopping":
            self.shield()
            self.interruption = Stopped(self.stop_reason)
            if not _is_in_a_driver(frame):
                self.halt(self.interruption)
            raise self.interruption
        name = signal.Signals(number).name
        self.stop_reason = self.stop_reason or f"Stopped by {_KEYS.get(name, name)}."

    def _hold_console_open(self) -> None:
        self.stop_reason = self.stop_reason or "Stopped by the closing of its console."
        self._closing.wait()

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
            headline = (self.state.step, self.state.activity, self.state.prompt, self.state.pause_requested)
            if headline != shown or now - published > _PUBLISH_PERIOD:
                published, shown = now, headline
                # Neither an odd reading nor a full disk may end the thread that hears the stop.
                with suppress(Exception):
                    self.refresh()
                with suppress(Exception):
                    live.publish(self._folder, self.state)

    def _interrupt_script(self) -> None:
        if not self._hears_signals:
            return
        self._interrupt = True
        if sys.platform == "win32":
            signal.raise_signal(signal.SIGINT)
        else:
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)


def _is_in_a_driver(frame: FrameType | None) -> bool:
    """An exchange that is half done must be unwound before the link can carry a stop."""
    modules = (each.f_globals.get("__name__", "") for each, _ in traceback.walk_stack(frame))
    return any(module.startswith("drivers.") for module in modules)


@contextmanager
def _on_console_close(action: Callable[[], None]) -> Iterator[None]:
    """Windows ends a process as soon as this handler returns, which is too soon for a signal's handler."""
    if sys.platform == "win32":
        import ctypes

        def handle(event: int) -> bool:
            if closing := event > signal.CTRL_BREAK_EVENT:  # close, log-off or shut-down
                action()
            return closing

        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(handle)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
        try:
            yield
        finally:
            ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)
    else:
        yield
