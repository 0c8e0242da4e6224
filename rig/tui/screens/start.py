"""Start a test: pick a procedure, fill in its form."""

import asyncio
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

from textual import on, work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import Button, Static

from models.errors import RigError
from models.inputs import REQUIRED, Input
from procedures.catalog import find_procedure, procedure_names
from procedures.engine.definition import Procedure
from rig.bench import simulation
from rig.tui import preferences, text
from rig.tui.screens.dialogs import FormDialog, await_start
from rig.tui.screens.picking import PickingPage
from rig.tui.screens.setup import Welcome
from rig.tui.widgets.form import Sections
from rig.tui.widgets.text_panel import TextPanel

_OWN_FILES = "procedure files"
_SPEED_KEY, _ASK_KEY = "--speed", f"{simulation.PREFIX}ask"
_SPEEDS = {f"{factor}×": float(factor) for factor in (1, 10, 60, 600, 3600)} | {"max": None}
_PACE = {
    _SPEED_KEY: Input("clock", "60×", "How much faster than real time it runs", str, tuple(_SPEEDS)),
    _ASK_KEY: Input("ask me", False, "Show each prompt before the simulated operator acts on it", bool),
}


class StartPage(PickingPage):
    kind = "procedure"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("ctrl+r", "start", "Start", priority=True, tooltip="Start the test with these values"),
        Binding("ctrl+o", "open_file", "Own file", tooltip="Add a procedure of your own, from its file"),
    ]
    _procedure: Procedure | None = None

    def body(self) -> ComposeResult:
        with Horizontal():
            with Vertical(id="left"):
                yield self.picker
                yield TextPanel("About", "about")
            with Vertical(id="settings", classes="panel"):
                yield Static(id="summary")
                yield self.form
                with Horizontal(id="launch"):
                    yield Static(id="verdict")
                    yield Button("▶ Start  ^r", "success", id="start", compact=True)

    def on_mount(self) -> None:
        self.watch(self.app, "bench_version", self._list_procedures)

    def _list_procedures(self) -> None:
        own = {path: name for path, name in preferences.recall(_OWN_FILES).items() if Path(path).is_file()}
        self.offer({name: name for name in procedure_names()} | own)

    async def sections_for(self, name: str) -> Sections:
        self._procedure = None
        summary, about = self.query_one("#summary", Static), self.query_one("#about", TextPanel)
        try:
            procedure, truth = await asyncio.to_thread(self._load, name)
        except RigError as error:
            summary.update(text.literal(f"✗ {error}", "$error"))
            about.show([])
            return {}
        self._procedure = procedure
        self.query_one("#settings").border_title = text.literal(procedure.name)
        summary.update(text.literal(procedure.summary))
        needs = [(n, need.role.__name__, "optional" * need.optional) for n, need in procedure.needs.items()]
        described = text.prose(f"{procedure.description}\n")
        about.show([described, text.heading("Instruments"), text.table(needs, strong=[0])])
        return {
            "Simulated bench": _PACE if self.app.controller.sim else {},
            "Parameters": procedure.inputs,
            "Simulated truth and faults": truth,
        }

    def _load(self, name: str) -> tuple[Procedure, dict[str, Input]]:
        procedure = find_procedure(name)
        settings = {}
        if self.app.controller.sim:
            settings = simulation.settings_of(simulation.simulation_for(procedure, {}).bench)
        keyed = {simulation.PREFIX + name: declared for name, declared in settings.items()}
        return procedure, {key: replace(each, name=key) for key, each in keyed.items() if key != _ASK_KEY}

    @work(group="check", exclusive=True)
    async def on_form_changed(self) -> None:
        """Each field checks itself; this is for what only the values together, or the bench, can show."""
        problem, spec = "", self.app.controller.spec
        if self._procedure and not self.form.first_wrong:
            given = {name: typed for name, typed in self.form.texts.items() if name in self._procedure.inputs}
            try:
                if spec:
                    self._procedure.require_sections(spec.sections)
                await asyncio.to_thread(self._procedure.resolve, given)
            except (RigError, OSError) as error:
                problem = f"✗ {error}"
        # Some of the changed fields may be out of sight.
        changed = ", ".join(self.form.fields[key].declared.name for key in self.form.texts)
        words = text.literal(problem or (changed and f"• {changed}"), "$error" if problem else "$accent")
        self.query_one("#verdict", Static).update(words)

    @on(Button.Pressed)
    def action_start(self) -> None:
        controller = self.app.controller
        if not controller.has_bench:
            self.app.push_screen(Welcome())
        elif wrong := self.form.first_wrong:
            wrong.entry.focus()
            self.app.show_error(wrong.problem)
        elif self.picked and self._procedure and not controller.starting:
            values = self.form.texts
            speed = _SPEEDS[values.pop(_SPEED_KEY, _PACE[_SPEED_KEY].default)] if controller.sim else None
            await_start(self.app, controller.start(self.picked, values, speed))
            self.remember()

    @work
    async def action_open_file(self) -> None:
        def load(file: Path) -> Path:
            find_procedure(file)
            return file.absolute()

        asked = {"file": Input("file", REQUIRED, "A .py file with one function marked @rig.procedure", Path)}
        dialog = FormDialog("Your own procedure", "It stays in the list from now on.", "Open", asked, load)
        if file := await self.app.push_screen_wait(dialog):
            preferences.remember(_OWN_FILES, preferences.recall(_OWN_FILES) | {str(file): file.name})
            preferences.choose(procedure=str(file))
            self._list_procedures()
