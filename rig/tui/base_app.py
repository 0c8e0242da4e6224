"""The state and the services that every page and widget shares. It knows none of them."""

import asyncio
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from textual import work
from textual.app import App
from textual.reactive import var

from logs.store import StoredRun
from models.errors import RigError
from models.units import System
from rig.runs.controller import BenchController, LiveRun
from rig.tui.text import plain

T = TypeVar("T")
ReportWriter = Callable[[StoredRun, Path, System], Path]


class BaseApp(App[None]):
    system: var[System] = var("si")
    live_runs: var[list[LiveRun]] = var(list, always_update=True)
    bench_version = var(0)  # counts the changes of bench

    def __init__(self, controller: BenchController, write_report: ReportWriter | None) -> None:
        super().__init__()
        self.controller, self.write_report = controller, write_report
        self.attached: Path | None = None  # the run that the Live page shows
        self.prompts_shown: set[object] = set()

    def use_bench(self, file: Path | None, *, sim: bool = False) -> None:
        self.controller.use(file, sim)
        self.bench_version += 1

    def attach(self, folder: Path) -> None:
        self.attached = folder
        if not self.screen.is_modal:
            self.switch_mode("live")

    def show_error(self, text: str) -> None:
        self.notify(plain(text), severity="error", timeout=10, markup=False)

    @contextmanager
    def showing_errors(self) -> Iterator[None]:
        try:
            yield
        except (RigError, OSError) as error:
            self.show_error(str(error))

    @work
    async def run_in_thread(self, action: Callable[[], object]) -> None:
        with self.showing_errors():
            await asyncio.to_thread(action)


async def result_of(future: Future[T]) -> T:
    """Shielded, since quitting must not cancel a stop that is waiting its turn."""
    return await asyncio.shield(asyncio.wrap_future(future))
