"""Choosing the bench: the simulator, a bench file, or setting a real one up."""

import asyncio
from pathlib import Path
from typing import ClassVar

from textual import work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.widgets import Button, OptionList, Static, TextArea
from textual.widgets.option_list import Option

from models.errors import RigError
from models.inputs import Input
from procedures.catalog import find_procedure, procedure_names
from rig.bench.editing import BenchDraft
from rig.bench.ports import find_ports
from rig.bench.spec import USUAL_BENCH
from rig.bench.template import write_bench
from rig.tui.screens.dialogs import Dialog, FormDialog
from rig.tui.text import literal

_CHOICES = {
    "sim": ("Use the simulated bench", "Needs no hardware. All its data is marked as simulated."),
    "init": ("Set up a real bench", "Writes a bench file, for you to fill in the addresses."),
    "file": ("Open a bench file", "One that you have already."),
}
_BLANK = 'address = ""'
_FILE = Input("file", str(USUAL_BENCH), "The bench file", Path)


class Welcome(Dialog[None]):
    def __init__(self) -> None:
        super().__init__("Which bench?", "Nothing moves until you start a test or jog a motor.")

    def body(self) -> ComposeResult:
        options = (
            Option(Content.assemble((title, "bold"), "\n", (about, "not bold")), name)
            for name, (title, about) in _CHOICES.items()
        )
        yield OptionList(*(each for option in options for each in (option, None)), compact=True)

    @work
    async def on_option_list_option_selected(self, chosen: OptionList.OptionSelected) -> None:
        app, file = self.app, None
        if chosen.option_id != "sim":
            draft = await app.push_screen_wait(_writing() if chosen.option_id == "init" else _opening())
            if draft is None:
                return
            if (chosen.option_id == "init" or draft.problem) and not await app.push_screen_wait(
                Editor(draft)
            ):
                return
            file = draft.path
        with app.showing_errors():
            app.use_bench(file, sim=file is None)
            self.close()
            if file:
                app.call_later(app.run_action, "go('bench')")


class Editor(Dialog[bool]):
    """The bench file, above the ports that could go into it. It is saved only once it makes sense."""

    AUTO_FOCUS = "TextArea"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+s", "save", "Save", priority=True)]

    def __init__(self, draft: BenchDraft) -> None:
        super().__init__(str(draft.path), "", {"save": "Save  ^s", "cancel": "Cancel"})
        self._draft = draft

    def body(self) -> ComposeResult:
        yield TextArea(self._draft.text, show_line_numbers=True, compact=True)
        yield Static("Looking for ports…", id="ports")

    @work
    async def on_mount(self) -> None:
        self._show_problem(self._draft.problem)
        ports = await asyncio.to_thread(find_ports)
        found = [f"{port.address} {port.description}".strip() for port in (*ports.serial, *ports.visa)]
        words = f"Ports here: {'; '.join(found) or 'none'}. {' '.join(ports.notes)}"
        self.query_one("#ports", Static).update(literal(words))

    def on_button_pressed(self, pressed: Button.Pressed) -> None:
        if pressed.button.id == "save":
            self.action_save()
        else:
            self.close()

    def action_save(self) -> None:
        try:
            self._draft.save(self.query_one(TextArea).text)
        except (RigError, OSError) as error:
            self._show_problem(str(error))
        else:
            self.close(True)

    def _show_problem(self, problem: str) -> None:
        self.show_error(problem)
        area = self.query_one(TextArea)
        blanks = (row for row, line in enumerate(area.text.splitlines()) if line.startswith(_BLANK))
        if "needs an address" in problem and (row := next(blanks, None)) is not None:
            area.move_cursor((row, len(_BLANK) - 1), center=True)


def _opening() -> FormDialog[BenchDraft]:
    return FormDialog("Open a bench file", "", "Open", {"file": _FILE}, BenchDraft)


def _writing() -> FormDialog[BenchDraft]:
    def write(procedure: str, file: Path) -> BenchDraft:
        write_bench(find_procedure(procedure), file)
        return BenchDraft(file)

    names = tuple(procedure_names())
    asked = {
        "procedure": Input("procedure", names[0], "The test that the bench is for", str, names),
        "file": _FILE,
    }
    return FormDialog("Set up a real bench", "", "Write it", asked, write)
