"""One line of a form. It draws the words around its entry itself: a widget for each makes forms slow."""

import textwrap
from pathlib import Path
from typing import ClassVar

from textual import events, on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.message import Message
from textual.widget import Widget
from textual.widgets import Input as TextInput

from models import inputs, units
from models.errors import InputError
from models.inputs import Input
from rig.results import summary
from rig.tui.base_app import BaseApp
from rig.tui.text import cell, literal

ROOM_FOR_HELP = 96
_ASIDE_WIDTH = 26
_SHORT_WORD = 9


class Choice(Widget, can_focus=True):
    """One of a few words, stepped through in place."""

    ALLOW_SELECT = False
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("right,space", "step(1)", "Next", show=False),
        Binding("left", "step(-1)", "Previous", show=False),
    ]

    class Changed(Message):
        pass

    def __init__(self, words: list[str], value: str) -> None:
        super().__init__(classes="entry")
        self._words, self.value = words, value if value in words else words[0]

    def render(self) -> Content:
        return Content.assemble(("◂ ", "$muted"), literal(self.value or "not set"), (" ▸", "$muted"))

    def on_click(self, click: events.Click) -> None:
        self.action_step(-1 if click.x < 3 else 1)

    def action_step(self, step: int) -> None:
        self.value = self._words[(self._words.index(self.value) + step) % len(self._words)]
        self.refresh()
        self.post_message(self.Changed())


class Field(Widget):
    app: BaseApp
    ALLOW_SELECT = False

    def __init__(self, declared: Input, text: str | None) -> None:
        super().__init__()
        self.declared = declared
        self.default = _default_text(declared)
        text = self.default if text is None else text
        words = ["no", "yes"] if declared.kind is bool else list(map(str, declared.choices))
        self.entry: Choice | TextInput
        if words:
            self.entry = Choice([""] * (declared.default is None) + words, text)
        else:
            hint = self.default or ("required" if declared.required else "optional")
            self.entry = TextInput(text, placeholder=hint, compact=True, classes="entry")
            self.entry.cursor_blink = False
        self.is_long = max(map(len, words)) > _SHORT_WORD if words else declared.kind in (str, Path, tuple)
        self._name_width = self._entry_width = 0
        self._words = Content()

    def compose(self) -> ComposeResult:
        yield self.entry

    def render(self) -> Content:
        return self._words

    def align(self, name_width: int, entry_width: int) -> None:
        self._name_width, self._entry_width = name_width, entry_width
        self.redraw()

    def on_mount(self) -> None:
        self.watch(self.app, "system", self.redraw, init=False)

    def on_click(self) -> None:
        self.entry.focus()

    def on_input_blurred(self, left: TextInput.Blurred) -> None:
        left.input.cursor_position = 0  # scrolled to its end, 55.2 could read as .2

    @property
    def text(self) -> str:
        """Empty where the default stands."""
        typed = self.entry.value.strip()
        return "" if typed == self.default else typed

    @property
    def problem(self) -> str:
        if not self.text:
            return f"{self.declared.name} is needed." if self.declared.required else ""
        try:
            self.declared.read(self.text)
        except InputError as error:
            return str(error)
        return ""

    @property
    def warning(self) -> str:
        if not self.text or self.problem:
            return ""
        return "".join(inputs.warnings({self.declared.name: self.declared.read(self.text)}))

    @on(events.Resize)
    @on(events.DescendantFocus)
    @on(events.DescendantBlur)
    def redraw(self) -> None:
        width, problem = self.size.width or ROOM_FOR_HELP, self.problem if self.text else ""
        left = min(self._name_width, width // 2)
        room = self._entry_width + _ASIDE_WIDTH if width >= ROOM_FOR_HELP else width - left
        entry_width = room if self.is_long else min(self._entry_width, room)
        self.entry.styles.offset, self.entry.styles.width = (left, 0), entry_width
        mark = ("✗ ", "$error") if problem else ("• ", "$accent") if self.text else "  "
        name = literal(self.declared.name, "bold $primary" if self.entry.has_focus else "")
        aside = f" {self.in_shown_units()}" if self.is_attached else ""
        line = Content.assemble(
            cell(Content.assemble(mark, name), left),
            " " * entry_width,
            # Whole or not at all, since half a unit is another unit.
            ((aside if len(aside) <= room - entry_width else "").ljust(room - entry_width), "$muted"),
            cell(literal(f" {self.declared.help}", "$muted"), width - left - room),
        )
        remark, style = (problem, "$error") if problem else (self.warning, "$warning")
        remark_lines = [literal(f"  {part}", style) for part in textwrap.wrap(remark, max(width - 2, 1))]
        self._words = Content("\n").join([line, *remark_lines])
        self.styles.height = 1 + len(remark_lines)
        self.refresh()

    def in_shown_units(self) -> str:
        """The value in the units that are being shown, if it was typed in others."""
        declared, typed, system = self.declared, self.text or self.default, self.app.system
        if declared.kind is not float or (self.text and self.problem):
            return ""
        if not typed or (value := declared.read(typed)) is None:
            return units.display(declared.unit, system)[0]
        shown = summary.parameter_text(declared.to_json(value), system)
        return "" if shown.partition(" ")[2] == units.split(typed)[1] else f"= {shown}"


def _default_text(declared: Input) -> str:
    if declared.kind is bool and isinstance(declared.default, bool):
        return "yes" if declared.default else "no"
    if isinstance(declared.default, tuple | float | int) and not declared.choices:  # SI, without its unit
        numbers = declared.default if isinstance(declared.default, tuple) else (declared.default,)
        return f"{', '.join(map(str, numbers))} {units.plain_label(declared.unit)}".strip() if numbers else ""
    return declared.default_text
