"""A run beside its theory, as `rig compare` gives it."""

import asyncio

from textual import work
from textual.app import ComposeResult
from textual.containers import Container

from logs.store import StoredRun
from models.comparison import Comparison
from models.errors import RigError
from rig.api import comparing
from rig.results.comparison import fitted_table, rows_table
from rig.tui import text
from rig.tui.base_app import BaseApp
from rig.tui.widgets.chart import ChartGrid
from rig.tui.widgets.text_panel import TextPanel


class TheoryPanel(Container):
    app: BaseApp
    _run: StoredRun | None = None
    _comparison: Comparison | None = None

    def compose(self) -> ComposeResult:
        yield TextPanel("Theory")
        yield ChartGrid("Prediction and measurement", 2)

    def on_mount(self) -> None:
        self.watch(self.app, "system", self._redraw, init=False)

    def show(self, run: StoredRun) -> None:
        if run is not self._run:
            self._run, self._comparison = run, None
            self.query_one(TextPanel).border_title = "Theory"
            self.query_one(TextPanel).show(["Comparing…"])
            self.query_one(ChartGrid).show([])
            self._compare(run)

    @work(group="solve", exclusive=True)
    async def _compare(self, run: StoredRun) -> None:
        try:
            self._comparison = await asyncio.to_thread(comparing.compare, run)
        except (RigError, OSError) as error:
            self.query_one(TextPanel).show([text.paragraph(str(error))])
        else:
            self.query_one(ChartGrid).show(self._comparison.charts)
            self._redraw()

    def _redraw(self) -> None:
        if not (found := self._comparison):
            return
        panel, system = self.query_one(TextPanel), self.app.system
        rows, fitted = rows_table(found, system), fitted_table(found, system)
        panel.border_title = text.literal(f"{found.verdict.upper()} · {rows.title}")
        explained = ("", text.heading(fitted.title), text.drawn(fitted)) if fitted.rows else ()
        panel.show([text.drawn(rows), *explained, *text.warnings(found.warnings)])
