"""Dialogs. Each has the top bar, so STOP stays in sight and in reach of the mouse."""

import asyncio
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import Any, ClassVar, TypeVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.screen import ModalScreen
from textual.widgets import Button, Static

from logs.store import StoredRun
from models import inputs
from models.errors import RigError
from rig.tui.base_app import BaseApp, result_of
from rig.tui.text import literal
from rig.tui.widgets.form import Form
from rig.tui.widgets.top_bar import TopBar

T = TypeVar("T")


class Dialog(ModalScreen[T | None]):
    """Escape gives None."""

    app: BaseApp
    AUTO_FOCUS = "#box Input, #box OptionList, #box TextPanel, #box Button"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "close", "Close"),
        Binding("left", "app.focus_previous", show=False),
        Binding("right", "app.focus_next", show=False),
    ]

    def __init__(self, title: str, text: str = "", buttons: Mapping[str, str] | None = None) -> None:
        """`buttons` are labels by id."""
        super().__init__()
        self._title, self._text, self._buttons = title, text, buttons or {}

    def compose(self) -> ComposeResult:
        yield TopBar()
        with Vertical(id="box") as box:
            box.border_title, box.border_subtitle = literal(self._title), "esc closes"
            if self._text:
                yield Static(literal(self._text), id="words")
            yield from self.body()
            yield Static(id="problem")
            if self._buttons:
                buttons = (Button(label, id=name, compact=True) for name, label in self._buttons.items())
                yield Horizontal(*buttons, id="buttons")

    def body(self) -> ComposeResult:
        yield from ()

    def show_error(self, text: str) -> None:
        problem = self.query_one("#problem", Static)
        problem.update(literal(f"✗ {text}"))
        problem.display = bool(text)

    def close(self, result: T | None = None) -> None:
        if self.is_active:
            self.dismiss(result)

    def action_close(self) -> None:
        self.close()


class Question(Dialog[str]):
    """Gives the id of the button that was pressed."""

    def on_button_pressed(self, pressed: Button.Pressed) -> None:
        self.close(pressed.button.id)


class Alarm(Question):
    def __init__(self, title: str, text: str) -> None:
        super().__init__(title, text, {"seen": "OK"})


def await_start(app: BaseApp, start: Future[StoredRun]) -> None:
    """Attach to the run once it has begun. The application waits, since the page may be closed meanwhile."""

    async def wait() -> None:
        app.notify("Connecting to the instruments…", title="Starting", timeout=60)
        try:
            app.attach((await result_of(start)).folder)
        except (RigError, OSError) as error:
            app.push_screen(Alarm("The run did not start", str(error)))
        finally:
            app.clear_notifications()

    app.run_worker(wait())


class FormDialog(Dialog[T]):
    """Calls `act` with the values in order, and gives what it returns. If it fails, they stay."""

    def __init__(
        self,
        title: str,
        text: str,
        verb: str,
        declared: Mapping[str, inputs.Input],
        act: Callable[..., T],
    ) -> None:
        super().__init__(title, text, {"act": verb, "cancel": "Cancel"})
        self._declared, self._act = declared, act
        self._form = Form()

    def body(self) -> ComposeResult:
        yield self._form

    async def on_mount(self) -> None:
        await self._form.show({"": self._declared}, {})
        self._form.enter()

    def on_button_pressed(self, pressed: Button.Pressed) -> None:
        if pressed.button.id == "act":
            self.on_form_entered()
        else:
            self.close()

    def on_form_entered(self) -> None:
        if wrong := self._form.first_wrong:
            self.show_error("" if wrong.text else wrong.problem)
            wrong.entry.focus()
        elif not self.query_one("#act").disabled:
            self.query_one("#act").disabled = True
            self.run_worker(self._submit(inputs.resolve(self._declared, self._form.texts)))

    async def _submit(self, values: dict[str, Any]) -> None:
        box = self.query_one("#box")
        box.border_subtitle = "working…"
        try:
            self.close(await asyncio.to_thread(self._act, *values.values()))
        except (RigError, OSError) as error:
            self.show_error(str(error))
        box.border_subtitle, self.query_one("#act").disabled = "esc closes", False
