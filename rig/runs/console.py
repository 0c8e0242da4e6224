"""Following a run at the console. Like the TUI, it only reads the folder and drops requests into it.

It has a thread of its own, so a terminal that blocks or vanishes never holds up the control loop.
"""

import os
import select
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Self

from rich.live import Live
from rich.text import Text

from logs import live
from logs.store import StoredRun
from models.errors import RigError, as_flags
from models.quantity import format_duration
from models.units import System
from rig.runs import control
from rig.text import console, printable, status_line

_STYLES = {"step": "bold", "warning": "yellow", "note": None, "pause": None, "resume": None, "info": None}
_REFRESH = 0.1
_LOG_EVERY = 100  # refreshes between status lines when the output is not a terminal


class RunConsole:
    """Everything goes to standard error. `follow` suits `launch`'s `on_start`."""

    def __init__(self, system: System = "si", *, prompts_only: bool = False) -> None:
        self._system = system
        self._prompts_only = prompts_only
        self._console = console(stderr=True)
        self._line = Live(
            console=self._console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None
        self._keyboard = _Keyboard()
        self._events_seen = 0
        self._prompt_shown = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        if self._thread:
            self._thread.join(timeout=5)

    def follow(self, folder: Path) -> None:
        self.__exit__()  # a sequence has one run after another
        self._closing.clear()
        self._prompt_shown = 0
        run = StoredRun(folder)
        self._events_seen = run.tables.get("events", 0)
        self._thread = threading.Thread(target=self._follow, args=(run,), name="console", daemon=True)
        self._thread.start()

    def _follow(self, run: StoredRun) -> None:
        with suppress(OSError):  # the terminal has gone
            if not self._prompts_only:
                bench = (run.manifest.simulation or {}).get("bench", run.manifest.procedure)
                borrowed = f", on the {bench} bench" if bench != run.manifest.procedure else ""
                self._say(f"{'SIMULATED run' if run.simulated else 'Run'} {run.argument}{borrowed}", "bold")
            refreshes = 0
            while not self._closing.wait(_REFRESH):
                refreshes += 1
                self._show_events(run)
                state = live.read_state(run.folder)
                if state and state.prompt:
                    self._converse(run, state.prompt["number"], state.prompt["text"], state.prompt["unit"])
                elif state and not self._prompts_only:
                    self._show_status(status_line(state, self._system), refreshes)
            self._show_events(run)
            self._line.stop()

    def _show_events(self, run: StoredRun) -> None:
        if self._prompts_only:
            return
        with suppress(RigError):
            for event in run.table("events", self._events_seen).to_pylist():
                self._events_seen += 1
                if event["kind"] in _STYLES:
                    label = "" if event["kind"] in ("step", "info") else f"{event['kind'].capitalize()}: "
                    self._say(
                        f"{format_duration(event['time']):>12}  {label}{event['text']}",
                        _STYLES[event["kind"]],
                    )

    def _show_status(self, text: str, refreshes: int) -> None:
        if self._console.is_terminal:
            self._line.start()
            self._line.update(Text(printable(text), "cyan"), refresh=True)
        elif refreshes % _LOG_EVERY == 0:
            self._say(text)

    def _converse(self, run: StoredRun, number: int, text: str, unit: str | None) -> None:
        if number != self._prompt_shown:
            self._prompt_shown = number
            self._line.stop()
            self._keyboard.forget_typed_ahead()
            how = "Type the value with its unit" if unit else "Press Enter to go on"
            how = (
                f"{how}, or 'no' to stop" if self._keyboard.is_terminal else f"Use: rig answer {run.argument}"
            )
            self._say(f"? {text} ({how})", "bold magenta")
        if (line := self._keyboard.line()) is not None:
            try:
                control.answer(run, line, number)
            except RigError as error:
                self._say(str(error), "yellow")

    def _say(self, text: str, style: str | None = None) -> None:
        self._console.print(printable(as_flags(text)), style=style, soft_wrap=True)


class _Keyboard:
    """Standard input without blocking, since the answer may come from elsewhere."""

    def __init__(self) -> None:
        self._typed = ""
        try:
            self._handle = sys.stdin.fileno()
        except (AttributeError, OSError, ValueError):
            self._handle = -1
        self.is_terminal = self._handle >= 0 and os.isatty(self._handle)

    def forget_typed_ahead(self) -> None:
        """A stray Enter from minutes ago must not say that hands are clear."""
        while self.is_terminal and self._read():
            pass
        if self.is_terminal:
            self._typed = ""

    def line(self) -> str | None:
        while "\n" not in self._typed and (more := self._read()):
            self._typed += more
        if "\n" not in self._typed:
            return None
        line, self._typed = self._typed.split("\n", 1)
        return line.strip()

    def _read(self) -> str:
        if self._handle < 0:
            return ""
        if sys.platform == "win32":
            import msvcrt

            if not self.is_terminal or not msvcrt.kbhit():
                return ""
            key = msvcrt.getwche()
            if key == "\b":
                self._typed = self._typed[:-1]
                return ""
            return "\n" if key == "\r" else key
        else:  # noqa: RET505  (the type checker follows platforms by if and else)
            with suppress(OSError):
                # A job in the background would be suspended for reading its terminal.
                in_front = not self.is_terminal or os.tcgetpgrp(self._handle) == os.getpgrp()
                if in_front and select.select([self._handle], [], [], 0)[0]:
                    return os.read(self._handle, 4096).decode(errors="replace")
            return ""
