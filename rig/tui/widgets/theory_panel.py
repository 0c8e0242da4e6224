"""A run beside its theory, as `rig compare` gives it."""

import asyncio
from typing import TYPE_CHECKING

from rich.console import RenderableType
from textual import work
from textual.app import ComposeResult
from textual.containers import Container

from logs.store import StoredRun
from models.errors import RigError
from rig.analysis import comparing
from rig.tui import text
from rig.tui.widgets.chart import ChartDeck
from rig.tui.widgets.sheet import Sheet

if TYPE_CHECKING:
    from models.comparison import Comparison
    from rig.tui.app import RigApp


class TheoryPanel(Container):
    app: "RigApp"
    _run: StoredRun | None = None
    _comparison: "Comparison | None" = None

    def compose(self) -> ComposeResult:
        yield Sheet("Theory")
        yield ChartDeck("Prediction and measurement", 2)

    def on_mount(self) -> None:
        self.watch(self.app, "system", self._redraw, init=False)

    def show(self, run: StoredRun) -> None:
        if run is not self._run:
            self._run, self._comparison = run, None
            self.query_one(Sheet).border_title = "Theory"
            self.query_one(Sheet).show(["Comparing…"])
            self.query_one(ChartDeck).show([])
            self._compare(run)

    @work(group="solve", exclusive=True)
    async def _compare(self, run: StoredRun) -> None:
        try:
            self._comparison = await asyncio.to_thread(comparing.compare, run)
        except (RigError, OSError) as error:
            self.query_one(Sheet).show([text.paragraph(str(error))])
        else:
            self.query_one(ChartDeck).show(self._comparison.charts)
            self._redraw()

    def _redraw(self) -> None:
        if not (found := self._comparison):
            return
        from rig.views import summary_comparison as words

        sheet, system = self.query_one(Sheet), self.app.system
        sheet.border_title = text.literal(f"{found.verdict.upper()} · {words.heading(found)}")
        parts: list[RenderableType] = [
            text.table(words.rows(found, system), words.ROW_HEADINGS, strong=[2, 5])
        ]
        if found.fitted:
            fitted = text.table(words.fitted_rows(found, system), words.FITTED_HEADINGS, strong=[2])
            parts += ["", text.heading(words.FITTED_TITLE), fitted]
        sheet.show([*parts, *text.warnings(found.warnings)])
