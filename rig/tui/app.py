"""The application: the pages, the keys that work everywhere, and the watch for runs and their prompts."""

import asyncio
import itertools
from collections.abc import Iterable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, ClassVar

from textual import work
from textual.app import SystemCommand
from textual.binding import Binding, BindingType
from textual.screen import Screen

from logs.store import StoredRun
from models import units
from models.errors import RigError
from rig.runs.controller import BenchController, LiveRun
from rig.tui import preferences
from rig.tui.base_app import BaseApp, ReportWriter, result_of
from rig.tui.screens.bench import BenchPage
from rig.tui.screens.dialogs import Alarm, Question
from rig.tui.screens.help import Help, Palette, commands
from rig.tui.screens.page import Page
from rig.tui.screens.prompt import PromptDialog
from rig.tui.screens.run import RunPage
from rig.tui.screens.runs import RunsPage
from rig.tui.screens.setup import Welcome
from rig.tui.screens.solve import SolvePage
from rig.tui.screens.start import StartPage
from rig.tui.themes import DARK, LIGHT, THEMES

_PERIOD = 0.1
_POLLS_PER_SCAN = 10


class RigApp(BaseApp):
    TITLE = "rig"
    CSS_PATH = "app.tcss"
    MODES: ClassVar = {
        "test": StartPage,
        "live": RunPage,
        "runs": RunsPage,
        "bench": BenchPage,
        "solve": SolvePage,
    }
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (130, "-wide")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "-short"), (36, "-tall")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("f12", "stop", "STOP", show=False, priority=True, tooltip="Stop every run and jog"),
        Binding("f1,question_mark", "help", "Help", tooltip="Show every key"),
        Binding("f2", "go('test')", "Test", show=False, tooltip="Start a test"),
        Binding("f3", "go('live')", "Live", show=False, tooltip="Follow the test that is going"),
        Binding("f4", "go('runs')", "Runs", show=False, tooltip="List the runs that have been made"),
        Binding("f5", "go('bench')", "Bench", show=False, tooltip="Read, zero and jog the instruments"),
        Binding("f6", "go('solve')", "Solve", show=False, tooltip="Work out what theory says"),
        Binding("f7", "units", "Units", priority=True, tooltip="Change between SI and US units"),
        Binding("f8", "light_or_dark", "Theme", show=False, priority=True, tooltip="Light or dark colours"),
        Binding(
            "ctrl+b", "choose_bench", "Choose bench", show=False, tooltip="Choose the bench, or set one up"
        ),
        Binding("ctrl+p", "command_palette", "Commands", show=False, priority=True, tooltip="Find a command"),
        Binding("ctrl+q", "quit", "Quit", priority=True, tooltip="Quit; a run can be left going"),
        Binding("ctrl+c", "quit", show=False),
    ]

    def __init__(
        self,
        controller: BenchController,
        system: units.System | None = None,
        write_report: ReportWriter | None = None,
    ) -> None:
        super().__init__(controller, write_report)
        # Loading the unit tables takes most of a second, in which no key would be heard.
        units.display("rad", "si")
        self.animation_level = "none"  # every frame would have to cross an SSH link
        self.system = system or ("us" if preferences.choice("units") == "us" else "si")
        for theme in THEMES.values():
            self.register_theme(theme)
        self.theme = THEMES.get(preferences.choice("theme"), DARK).name

    async def on_mount(self) -> None:
        with self.showing_errors():
            if unfinished := self.controller.newest_unfinished():
                self.attached = unfinished.folder
        await self.switch_mode("live" if self.attached else "test")
        if not (self.controller.has_bench or self.attached):
            self.action_choose_bench()
        self._watch_runs()

    def on_unmount(self) -> None:
        self.controller.close()

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        return commands(self, screen)

    def action_stop(self) -> None:
        page = next((screen for screen in reversed(self.screen_stack) if isinstance(screen, Page)), None)
        shown = page.run.folder if isinstance(page, RunPage) and page.run else self.attached
        # The Bench page holds the ports, and makes them safe itself.
        self._await_stop(self.controller.stop(None if isinstance(page, BenchPage) else shown))

    def action_go(self, page: str) -> None:
        if page == self.current_mode and len(self.screen_stack) > 1:
            self.pop_screen()
        self.switch_mode(page)

    def action_help(self) -> None:
        self.push_screen(Help())

    def action_command_palette(self) -> None:
        if not self.screen.is_modal:
            self.push_screen(Palette())

    def action_choose_bench(self) -> None:
        self.push_screen(Welcome())

    def action_units(self) -> None:
        self.system = "us" if self.system == "si" else "si"
        preferences.choose(units=self.system)

    def action_light_or_dark(self) -> None:
        self.theme = (LIGHT if self.current_theme.dark else DARK).name
        preferences.choose(theme=self.theme)

    async def action_quit(self) -> None:
        if not (self.controller.starting or self.controller.live_runs()):
            self.exit()
        elif self.screen.id != "quit":
            buttons = {"leave": "Leave it going", "stop": "Stop it, then quit", "stay": "Stay"}
            question = Question("Quit", "A test is running. It can carry on without this screen.", buttons)
            question.id = "quit"
            self.push_screen(question, self._quit)

    def _quit(self, choice: str | None) -> None:
        if choice == "leave":
            self.exit()
        elif choice == "stop":
            self._await_stop(self.controller.stop(), then_quit=True)

    @work
    async def _await_stop(self, stop: Future[list[StoredRun]], *, then_quit: bool = False) -> None:
        self.clear_notifications()
        self.notify("Waiting for a confirmed standstill…", title="STOP", severity="warning", timeout=150)
        try:
            stopped = await result_of(stop)
        except (RigError, OSError) as error:
            self.clear_notifications()
            self.bell()
            self.push_screen(Alarm("NOT CONFIRMED SAFE", str(error)))
            return
        self.clear_notifications()
        self.notify(
            "The bench is safe." if stopped else "No run is going; nothing jogs.", title="STOP", timeout=3
        )
        if then_quit:
            self.exit()

    @work
    async def _watch_runs(self) -> None:
        for poll in itertools.count():
            with suppress(OSError):  # the list of runs says what is wrong with their folder
                if not poll % _POLLS_PER_SCAN:
                    await asyncio.to_thread(self.controller.scan)
                self._update_live_runs(await asyncio.to_thread(self.controller.live_runs))
            await asyncio.sleep(_PERIOD)

    def _update_live_runs(self, live_runs: list[LiveRun]) -> None:
        before, now = ({each.run.name: each.run for each in runs} for runs in (self.live_runs, live_runs))
        if before.keys() - now.keys():
            self.bell()
        if (new := now.keys() - before.keys()) and not (self.attached and self.attached.name in now):
            self.attached = max((now[name] for name in new), key=lambda run: run.manifest.started).folder
        self.live_runs = live_runs
        for each in live_runs:
            if each.prompt_id and each.prompt_id not in self.prompts_shown and not self.screen.is_modal:
                self.prompts_shown.add(each.prompt_id)
                self.push_screen(PromptDialog(each, expected=self.current_mode == "live"))
                self.bell()
