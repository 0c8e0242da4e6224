"""Signals and requests come in to a run, and its live state goes out. This touches no instrument."""

import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import FrameType
from typing import Self

from drivers.clock import CHECK_PERIOD
from logs import live
from procedures.engine.supervisor import Supervisor

# Ctrl-Z stops too: a suspended run would leave on whatever has no time-out of its own.
_KEYS = {"SIGINT": "Ctrl-C", "SIGTSTP": "Ctrl-Z", "SIGBREAK": "Ctrl-Break"}
_SIGNALS = [getattr(signal, n) for n in (*_KEYS, "SIGTERM", "SIGHUP", "SIGQUIT") if hasattr(signal, n)]
_PUBLISH_PERIOD = 0.2
# A script that is busy in its own code is interrupted if it has not heard a stop or fault after this long.
_GRACE = 0.15


class Stopped(KeyboardInterrupt):
    """The operator ends the run. Not an Exception, so that a script's `except Exception` lets it pass."""


class RunControls:
    def __init__(self, folder: Path) -> None:
        self.state = live.LiveState()
        self.requests: deque[live.Request] = deque()
        self.refresh: Callable[[], None] = lambda: None  # brings `state` up to date before it is published
        self.supervisor: Supervisor | None = None  # while there is a script to interrupt
        self.stop_reason = ""
        self._folder = folder
        self._spare: Path | None = None
        self._interrupting = False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._listen, name="run-controls", daemon=True)
        self._hears_signals = threading.current_thread() is threading.main_thread()
        self._held = ExitStack()

    def __enter__(self) -> Self:
        if self._hears_signals:
            for number in _SIGNALS:
                if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                    self._held.callback(signal.signal, number, signal.signal(number, self._on_signal))
        self._held.enter_context(_on_console_close(self._hold_console_open))
        self._spare = self._held.enter_context(live.holding_spare_folder(self._folder))
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        self._held.close()

    def shield(self) -> None:
        """From here on nothing interrupts: the bench is being made safe."""
        self.state.activity = "stopping"

    def _must_interrupt(self) -> bool:
        """Whether there is a stop, or a fault, that the script has not heard of."""
        if (supervisor := self.supervisor) is None or self.state.activity == "stopping":
            return False
        unheard = self.stop_reason or (supervisor.ending and not supervisor.script_knows)
        return bool(unheard) and not supervisor.script_is_stopping

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        if not self._interrupting:
            name = signal.Signals(number).name
            self.stop_reason = self.stop_reason or f"Stopped by {_KEYS.get(name, name)}."
            return
        self._interrupting = False
        if self.supervisor and self._must_interrupt():
            if self.stop_reason:
                self.shield()
                self.supervisor.end(Stopped(self.stop_reason))
            self.supervisor.raise_ending()

    def _hold_console_open(self) -> None:
        self.stop_reason = self.stop_reason or "Stopped by the closing of its console."
        self._closing.wait()

    def _listen(self) -> None:
        published, shown, unheard_since = 0.0, None, None
        while not self._closing.wait(CHECK_PERIOD):
            now = time.monotonic()
            self._take_requests()
            unheard_since = (unheard_since or now) if self._must_interrupt() else None
            if unheard_since and now - unheard_since > _GRACE and not self._interrupting:
                self._interrupt_script()
            headline = (self.state.activity, self.state.step, self.state.prompt, self.state.pause_requested)
            if headline != shown or now - published > _PUBLISH_PERIOD:
                self._publish(spare_too=shown is None or headline[0] != shown[0])
                published, shown = now, headline

    def _take_requests(self) -> None:
        for folder in filter(None, (self._folder, self._spare)):
            with suppress(OSError):
                for request in live.take_requests(folder):
                    if request.kind == "stop":
                        self.stop_reason = self.stop_reason or "Stopped by the operator."
                    elif folder == self._folder:
                        self.requests.append(request)

    def _publish(self, spare_too: bool) -> None:
        # Neither an odd reading nor a full disk may end the thread that hears the stop.
        with suppress(Exception):
            self.refresh()
        with suppress(Exception):
            live.publish(self._folder, self.state)
        if self._spare and spare_too:
            with suppress(OSError):
                live.publish(self._spare, live.LiveState(activity=self.state.activity))

    def _interrupt_script(self) -> None:
        if not self._hears_signals:
            return
        self._interrupting = True
        if sys.platform == "win32":
            signal.raise_signal(signal.SIGINT)
        else:
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)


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
