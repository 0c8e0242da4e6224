"""The line above every page and dialog: where to go, what kind of bench this is, and STOP."""

from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.content import Content
from textual.widgets import Static

from rig.text import status_line
from rig.tui.base_app import BaseApp
from rig.tui.text import literal

PAGES = {"test": "F2", "live": "F3", "runs": "F4", "bench": "F5", "solve": "F6"}


class Chip(Static):
    """A word that does something when clicked."""

    ALLOW_SELECT = False

    def __init__(self, text: str | Content, action: str, id: str, classes: str = "") -> None:
        super().__init__(text, id=id, classes=classes)
        self._action = action

    async def on_mouse_down(self) -> None:
        if self.id == "stop" or not self.screen.is_modal:
            await self.app.run_action(self._action)


class TopBar(Horizontal):
    app: BaseApp
    _shown: tuple[str, ...] = ()

    def compose(self) -> ComposeResult:
        yield Chip("rig", "help", "brand")
        for page, key in PAGES.items():
            current = " -current" * (page == self.app.current_mode)
            label = Content.assemble((key, "not bold dim"), f" {page.title()}")
            yield Chip(label, f"go('{page}')", f"to-{page}", f"page{current}")
        yield Chip("", "go('live')", "going")
        yield Chip("", "units", "units")
        yield Chip("", "choose_bench", "bench-kind")
        yield Chip("F12 STOP", "stop", "stop")

    def on_mount(self) -> None:
        self.watch(self.app, "live_runs", self.redraw)
        self.watch(self.app, "system", self.redraw)

    def redraw(self) -> None:
        live_runs, system = self.app.live_runs, self.app.system
        status = ""
        if live_runs:
            run, state = live_runs[-1].run, live_runs[-1].state
            about = f"{run.manifest.procedure}{' (simulated)' * run.simulated} · {status_line(state, system)}"
            if len(live_runs) > 1 or self.app.current_mode == "live":
                about = f"{len(live_runs)} runs" * (len(live_runs) > 1)
            status = f"{'?' if state.prompt else '▶'}  {about}"
        texts = (status, system.upper(), self._bench_kind())
        if texts != self._shown and self.children:
            relayout = texts[1:] != self._shown[1:]
            self._shown = texts
            for name, text in zip(("going", "units", "bench-kind"), texts, strict=True):
                self.get_child_by_id(name, Chip).update(literal(text), layout=relayout)
            self.get_child_by_id("bench-kind").set_class(texts[2] == "SIMULATED", "-simulated")

    def _bench_kind(self) -> str:
        """Of the data that the page shows, or else of the bench in use."""
        pages = [screen for screen in self.app.screen_stack if not screen.is_modal]
        simulated, controller = getattr(pages[-1], "simulated", None) if pages else None, self.app.controller
        if simulated is None and not controller.has_bench:
            return "NO BENCH"
        return "SIMULATED" if (controller.simulated if simulated is None else simulated) else "REAL"
