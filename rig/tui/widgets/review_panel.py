"""A run that has ended: what it found, its charts, its events and how it was set up."""

from collections.abc import Iterator

from rich.console import RenderableType
from textual.app import ComposeResult
from textual.containers import Container
from textual.widgets import TabbedContent, TabPane

from models.units import System
from rig.results import fits, summary
from rig.results.blocks import Table
from rig.results.review import Fitted, Review
from rig.tui import text
from rig.tui.base_app import BaseApp
from rig.tui.widgets.chart import ChartGrid
from rig.tui.widgets.text_panel import EventLog, TextPanel
from rig.tui.widgets.theory_panel import TheoryPanel

TABS = ("result", "plots", "events", "details", "theory")
_EVENTS_SHOWN = 1000


class ReviewPanel(Container):
    app: BaseApp
    review: Review | None = None
    refitted: Fitted | None = None

    def compose(self) -> ComposeResult:
        with TabbedContent():
            with TabPane("1 Result", id="result", classes="split"):
                yield TextPanel("Results", "findings")
                yield ChartGrid(most=2, id="fit-charts")
            with TabPane("2 Plots", id="plots"):
                yield ChartGrid("Everything logged", 6, "all-charts")
            with TabPane("3 Events", id="events"):
                yield EventLog()
            with TabPane("4 Details", id="details"):
                yield TextPanel(id="setup")
            with TabPane("5 Theory", id="theory"):
                yield TheoryPanel(classes="split")

    def on_mount(self) -> None:
        self.watch(self.app, "system", self._redraw, init=False)

    def show(self, review: Review, refitted: Fitted | None = None) -> None:
        self.review, self.refitted = review, refitted
        fitted = refitted or review.fitted
        grid = self.query_one("#fit-charts", ChartGrid)
        grid.heading = "Data, fit and residual" if fitted.charts else "Whole run"
        grid.show(fitted.charts or review.charts)
        self.query_one("#all-charts", ChartGrid).show(review.charts)
        self.query_one(EventLog).show_events(review.events, _EVENTS_SHOWN)
        self._redraw()
        self.on_tabbed_content_tab_activated()

    def on_tabbed_content_tab_activated(self) -> None:
        """A comparison takes a fit of its own, so it is made only when it is looked at."""
        if self.review and self.query_one(TabbedContent).active == "theory":
            self.query_one(TheoryPanel).show(self.review.run)

    def open_tab(self, name: str) -> None:
        self.screen.set_focus(None)  # a focused widget would pull its own tab back
        self.query_one(TabbedContent).active = name
        self.call_after_refresh(lambda: self.query_one(f"#{name}").query("TextPanel, ChartView").focus())

    def _redraw(self) -> None:
        if not self.review:
            return
        findings, system = self.query_one("#findings", TextPanel), self.app.system
        if self.refitted:
            findings.border_title = "Refit: the run keeps its own results"
            findings.show(_fit_parts(self.refitted, system))
        else:
            findings.border_title = "Results"
            findings.show([*_result_parts(self.review, system), *_fit_parts(self.review.fitted, system)])
        self.query_one("#setup", TextPanel).show(_detail_parts(self.review, system))


def _result_parts(review: Review, system: System) -> Iterator[RenderableType]:
    if steps := summary.step_rows(review.run):
        yield from (text.table(steps), "")
    if rows := summary.result_rows(review.run, system):
        yield text.table(rows)
    elif last := [(name, value.format(system)) for name, value in review.last_readings.items()]:
        yield from ("It gave no results. Its last readings:", text.table(last))
    else:
        yield "It gave no results."
    yield from text.warnings(review.run.warnings)
    yield ""


def _fit_parts(fitted: Fitted, system: System) -> Iterator[RenderableType]:
    for ranking in fits.rankings(fitted.fits):
        best = ranking[0]
        yield from (text.heading(fits.heading(best)), text.drawn(fits.parameter_table(best, system)))
        yield from text.warnings(best.warnings)
        yield from ("", text.drawn(fits.ranking_table(ranking, system)), "")


def _detail_parts(review: Review, system: System) -> Iterator[RenderableType]:
    run = review.run
    about = [("folder", str(run.folder)), ("started", f"{summary.started(run)} UTC")]
    for table in [Table((), about, "Run", strong=()), *summary.setup_tables(run, review.rows, system)]:
        yield from (text.heading(table.title), text.drawn(table), "")
