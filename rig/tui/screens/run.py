"""One run: live while it goes, and its results once it has ended."""

import asyncio
from functools import partial
from pathlib import Path
from typing import ClassVar

from textual import work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.content import Content
from textual.widgets import ContentSwitcher, Static

from logs.store import StoredRun
from models.errors import RigError
from models.fitting import registry
from models.inputs import REQUIRED, Input
from rig.results import review, summary
from rig.results.following import Look, RunFollower
from rig.runs import control
from rig.text import printable
from rig.tui.screens.dialogs import FormDialog, await_start
from rig.tui.screens.page import Page
from rig.tui.text import badge, literal
from rig.tui.widgets.live_panel import LivePanel
from rig.tui.widgets.review_panel import TABS, ReviewPanel

_PERIOD = 0.25
_RELOADS_PER_CHART = 4  # drawing is what costs, and this page stays open for days
_NOTHING = "No test is running.\n\nF2 starts one. F4 lists those that have been run."


class RunPage(Page):
    AUTO_FOCUS = ""
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("a", "answer", "Answer", tooltip="Bring back the prompt that the run is waiting at"),
        Binding("p", "pause", "Pause", tooltip="Bring the run to rest until it is resumed"),
        Binding(
            "r", "resume", "Resume", priority=True, tooltip="Carry on after a pause, stop, fault or crash"
        ),
        Binding("n", "note", "Note", tooltip="Add a note to the run's events"),
        Binding("l", "latest", "Latest", tooltip="Chart the latest readings, or the whole run"),
        Binding("f", "refit", "Refit", tooltip="Fit the data again, with another model or window"),
        Binding("w", "report", "Report", tooltip="Write the run's report, as one HTML file"),
        Binding("escape", "back", "Back"),
        *(Binding(str(number), f"tab('{tab}')", show=False) for number, tab in enumerate(TABS, 1)),
    ]

    def __init__(self, folder: Path | None = None) -> None:
        """With no `folder`, it shows whichever run the application is attached to."""
        super().__init__()
        self.look: Look | None = None
        self._own_folder = folder
        self._follower: RunFollower | None = None
        self._recent = False
        self._reloads = 0
        self._reviewed: object = None
        self._reloading = asyncio.Lock()

    def body(self) -> ComposeResult:
        with Horizontal(id="title"):
            yield Static(id="what")
            yield Static(id="when")
        yield Static(id="banner")
        with ContentSwitcher(initial="nothing"):
            yield Static(_NOTHING, id="nothing", classes="empty")
            yield LivePanel(id="live")
            yield ReviewPanel(id="review")

    @work
    async def on_mount(self) -> None:
        while True:
            if self.is_current:
                await self.reload()
            await asyncio.sleep(_PERIOD)

    @work
    async def on_screen_resume(self) -> None:
        await self.reload(charts=True)

    @property
    def run(self) -> StoredRun | None:
        return self.look.run if self.look else None

    @property
    def simulated(self) -> bool | None:
        return self.run.simulated if self.run else None

    async def reload(self, *, charts: bool = False) -> None:
        async with self._reloading:
            if (folder := self._own_folder or self.app.attached) is None:
                return
            if not self._follower or self._follower.folder != folder:
                self._follower, self.look = RunFollower(folder), None
                self._show_words("Opening the run…")
            try:
                look = await asyncio.to_thread(self._follower.look, recent=self._recent)
                await self._show(look, charts=charts)
            except (RigError, OSError) as error:
                self._show_words(str(error))

    async def _show(self, look: Look, *, charts: bool) -> None:
        before, run = self.look, look.run
        self._reloads += 1
        if look.state:
            live, self._reviewed = self.query_one(LivePanel), None
            live.show(look, look.state)
            if charts or _state(before) != _state(look) or not self._reloads % _RELOADS_PER_CHART:
                live.show_charts(look, recent=self._recent)
        elif (version := (run.folder, run.manifest, len(look.events))) != self._reviewed:
            panel = self.query_one(ReviewPanel)
            panel.show(await asyncio.to_thread(review.review, run.folder))
            self._reviewed = version
            if _state(before) != _state(look):
                panel.open_tab(TABS[0])
        self.look = look
        self.query_one(ContentSwitcher).current = "live" if look.state else "review"
        if not before or (_state(before), _banner(before)) != (_state(look), _banner(look)):
            self._show_heading(look)
            self.refresh_bindings()

    def _show_heading(self, look: Look) -> None:
        run, banner = look.run, self.query_one("#banner", Static)
        what = (
            badge(_state(look)),
            literal(run.manifest.procedure, "bold"),
            literal(summary.specimen(run)),
        )
        self.query_one("#what", Static).update(Content("  ").join(what))
        self.query_one("#when", Static).update(f"started {summary.started(run)[:16]} UTC")
        self.query_one("#title").display = True
        banner.update(literal(_banner(look)))
        banner.display = bool(_banner(look))
        banner.set_class(run.status in ("fault", "error", "interrupted"), "-trouble")

    def _show_words(self, words: str) -> None:
        self.look = None
        self.query_one("#nothing", Static).update(literal(words))
        self.query_one(ContentSwitcher).current = "nothing"
        self.query_one("#title").display = self.query_one("#banner").display = False

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        state, ended = _state(self.look), bool(self.look and not self.look.state)
        return {
            "answer": state == "waiting",
            "pause": state == "running",
            "resume": state in ("paused", "pausing") or bool(self.run and summary.can_resume(self.run)),
            "note": bool(self.look),
            "latest": bool(self.look and self.look.state),
            "refit": ended and bool(self.look and self.look.charts),
            "report": bool(self.look and self.app.write_report),
            "tab": ended,
            "back": self._own_folder is not None,
        }.get(action, True)

    def action_answer(self) -> None:
        self.app.prompts_shown.clear()

    def action_pause(self) -> None:
        assert self.run
        self.app.run_in_thread(partial(control.pause, self.run))

    def action_resume(self) -> None:
        assert self.look
        if self.look.state:
            self.app.run_in_thread(partial(control.carry_on, self.look.run))
        elif not self.app.controller.starting:
            await_start(self.app, self.app.controller.resume(self.look.run))

    def action_note(self) -> None:
        assert self.run
        asked = {"text": Input("note", REQUIRED, "It goes into the run's events, with the time", str)}
        self.app.push_screen(FormDialog("Add a note", "", "Add", asked, partial(control.note, self.run)))

    @work
    async def action_latest(self) -> None:
        self._recent = not self._recent
        await self.reload(charts=True)

    @work
    async def action_report(self) -> None:
        run, system, write_report = self.run, self.app.system, self.app.write_report
        assert run and write_report

        def write(file: Path) -> Path:
            return write_report(StoredRun(run.folder), file, system)

        asked = {"file": Input("file", f"{run.name}.html", "Where to write it", Path)}
        if file := await self.app.push_screen_wait(FormDialog("Write a report", "", "Write", asked, write)):
            self.notify(printable(str(file.absolute())), title="Report written", timeout=10, markup=False)

    def action_tab(self, name: str) -> None:
        self.query_one(ReviewPanel).open_tab(name)

    def action_back(self) -> None:
        self.dismiss()

    @work
    async def action_refit(self) -> None:
        panel = self.query_one(ReviewPanel)
        assert panel.review
        shown, signals = panel.review, tuple(review.signals(panel.review))
        models = await asyncio.to_thread(
            lambda: tuple(dict.fromkeys([*registry.families(), *registry.models()]))
        )
        asked = [
            Input("signal", signals[0], "The column to fit", str, signals),
            Input("model", None, "A family or one model; if not set, the run's own", str, models, True),
            Input("from", None, "The first time to fit, like 0.2 s", optional=True, stated_unit="s"),
            Input("to", None, "The last time to fit", optional=True, stated_unit="s"),
        ]
        dialog = FormDialog("Refit", "", "Fit", {i.name: i for i in asked}, partial(review.refit, shown.run))
        if (fitted := await self.app.push_screen_wait(dialog)) and panel.review is shown:
            panel.show(shown, fitted)
            panel.open_tab(TABS[0])


def _state(look: Look | None) -> str:
    return "" if look is None else look.state.activity if look.state else summary.outcome(look.run)


def _banner(look: Look) -> str:
    if look.state:
        if look.state.prompt:
            return f"{look.state.prompt['text']} Press a to answer."
        return "Paused. Press r to resume." if look.state.activity == "paused" else ""
    run = look.run
    words = ["The run died without warning." if run.status == "interrupted" else run.manifest.message]
    if not run.manifest.safe:
        words.append("Its bench is not confirmed safe: F12 sees to that.")
    if summary.can_resume(run):
        words.append("Press r to resume.")
    return " ".join(words).strip()
