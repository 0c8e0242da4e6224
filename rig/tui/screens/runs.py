"""The runs that have been made: filter, sort, open, overlay."""

import asyncio
from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar

from rich.console import RenderableType
from textual import on, work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container, Horizontal, Vertical
from textual.widgets import Input

from logs.store import StoredRun
from models.chart import Chart
from models.errors import RigError
from rig.results import review, run_index, summary
from rig.tui import text
from rig.tui.screens.page import Page
from rig.tui.screens.run import RunPage
from rig.tui.widgets.chart import ChartGrid
from rig.tui.widgets.run_table import RunTable
from rig.tui.widgets.text_panel import TextPanel

_SETTLE = 0.2


class RunsPage(Page):
    AUTO_FOCUS = "RunTable"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "open", "Open", tooltip="Open the run, or attach to it if it is going"),
        Binding("slash", "filter", "Filter", tooltip="Keep the runs that hold every word that you type"),
        Binding("s", "sort", "Sort", tooltip="Sort by the next column; or click a heading"),
        Binding("S", "reverse", "Reverse", show=False, tooltip="Reverse the order"),
        Binding(
            "o", "overlay", "Overlay", tooltip="Mark this run; then on another, lay the two over each other"
        ),
        Binding("escape", "clear", "Clear", show=False, tooltip="Clear the filter and the mark"),
        Binding("down", "to_table", show=False),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.table = RunTable()
        self._seen: object = None

    def body(self) -> ComposeResult:
        with Horizontal():
            with Vertical(id="list"):
                yield Input(placeholder="/ to filter by date, procedure, outcome or specimen", compact=True)
                yield self.table
            with Vertical(id="preview"):
                yield TextPanel("Results")
                yield ChartGrid(most=2)

    def on_mount(self) -> None:
        self.watch(self.app, "live_runs", self._reload_if_changed)

    def _reload_if_changed(self) -> None:
        before, self._seen = (
            self._seen,
            (self.app.bench_version, [each.run.name for each in self.app.live_runs]),
        )
        if before not in (None, self._seen) and self.is_current:
            self.on_screen_resume()

    @work(group="list", exclusive=True)
    async def on_screen_resume(self) -> None:
        runs, first_time = self.app.controller.runs, not self.table.rows
        rows: list[run_index.RunRow] = []
        pages, left = run_index.pages(runs), 1
        while left:
            try:
                page, left = await asyncio.to_thread(next, pages)
            except OSError as error:
                self.app.show_error(f"{runs} cannot be listed ({error.strerror}). Name another with ‹runs=›.")
                return
            rows = [*rows, *page]
            self.table.border_subtitle = text.literal(f"reading {left:,} more…" if left else f"in {runs}")
            if first_time or not left:
                self.table.show(rows)
                await self.wait_for_refresh()

    @work(group="preview", exclusive=True)
    async def on_run_table_moved(self) -> None:
        await asyncio.sleep(_SETTLE)
        if not self.query_one("#preview").display:
            return
        panel, grid, row = self.query_one(TextPanel), self.query_one(ChartGrid), self.table.current
        try:
            seen = await asyncio.to_thread(review.review, row.folder) if row else None
            panel.show(self._preview(seen.run) if seen else [])
        except (RigError, OSError) as error:
            seen = None
            panel.show([text.paragraph(str(error))])
        panel.border_title = text.literal(row.folder.name if row else "Results")
        grid.show((seen.fitted.charts or seen.charts) if seen else [])

    def _preview(self, run: StoredRun) -> Iterator[RenderableType]:
        if run.manifest.message:
            yield text.paragraph(run.manifest.message)
        yield text.table(row[:2] for row in summary.result_rows(run, self.app.system))

    def on_input_changed(self, typed: Input.Changed) -> None:
        self.table.filter(typed.value)

    @on(RunTable.Opened)
    def action_open(self) -> None:
        if row := self.table.current:
            if row.outcome in ("running", "interrupted"):
                self.app.attach(row.folder)
            else:
                self.app.push_screen(RunPage(row.folder))

    def action_filter(self) -> None:
        self.query_one(Input).focus()

    @on(Input.Submitted)
    def action_to_table(self) -> None:
        self.table.focus()

    def action_sort(self) -> None:
        self.table.sort()

    def action_reverse(self) -> None:
        self.table.reverse()

    def action_clear(self) -> None:
        self.query_one(Input).clear()
        self.table.marked = None
        self.table.focus().refresh()

    @work
    async def action_overlay(self) -> None:
        table, row = self.table, self.table.current
        if row is None:
            return
        marked, table.marked = table.marked, None if table.marked else row.folder
        table.refresh()
        if marked is None:
            self.notify("Marked as A. Press o on another run to lay it over this one.")
        elif marked != row.folder:
            with self.app.showing_errors():
                self.app.push_screen(OverlayPage(*await asyncio.to_thread(_overlay, marked, row.folder)))


def _overlay(*folders: Path) -> tuple[review.Review, review.Review, list[Chart]]:
    first, second = map(review.review, folders)
    return first, second, review.overlay(first, second)


class OverlayPage(Page):
    AUTO_FOCUS = "TextPanel"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss", "Back")]

    def __init__(self, first: review.Review, second: review.Review, charts: list[Chart]) -> None:
        super().__init__()
        self._runs, self._charts = (first.run, second.run), charts

    def body(self) -> ComposeResult:
        with Container(classes="split"):
            yield TextPanel("Two runs")
            yield ChartGrid()

    def on_mount(self) -> None:
        self.query_one(ChartGrid).show(self._charts)
        self.watch(self.app, "system", self._redraw)

    @property
    def simulated(self) -> bool:
        return any(run.simulated for run in self._runs)

    def _redraw(self) -> None:
        rows = [
            ("started", *(f"{summary.started(run)} UTC" for run in self._runs)),
            ("outcome", *(summary.outcome(run) + " (simulated)" * run.simulated for run in self._runs)),
            *review.side_by_side(*self._runs, self.app.system),
        ]
        self.query_one(TextPanel).show([text.table(rows, ("", "A", "B"), strong=(1, 2))])
