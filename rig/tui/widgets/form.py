"""A form built from declared inputs, which checks each as it is typed. Procedures and solvers share it."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.content import Content
from textual.message import Message
from textual.reactive import reactive
from textual.widget import Widget
from textual.widgets import Input as TextInput
from textual.widgets import Static

from models import units
from models.errors import InputError
from models.inputs import Input
from rig import summary
from rig.tui.text import literal

if TYPE_CHECKING:
    from rig.tui.app import RigApp

# By heading, then by the key under which a value is given.
Sections = Mapping[str, Mapping[str, Input]]
_ROOM_FOR_HELP = 96
_LEAST_TEXT = 12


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


class Aside(Widget):
    """Shown whole or not at all, since half a unit is another unit."""

    text = reactive("")

    def render(self) -> Content:
        return Content(self.text if len(self.text) <= self.size.width else "")


class Field(Vertical):
    app: "RigApp"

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
        self._label, self._aside = Static(classes="name"), Aside(classes="aside")
        self._complaint = Static(classes="complaint")
        self._complaint.display = False
        self.set_class(
            declared.kind in (str, Path, tuple) or max(map(len, words), default=0) > _LEAST_TEXT - 3, "-text"
        )

    def align(self, name_width: int, entry_width: int) -> None:
        self._label.styles.width = name_width
        if not self.has_class("-text"):
            self.entry.styles.width = entry_width

    def compose(self) -> ComposeResult:
        about = Static(literal(self.declared.help), classes="help")
        yield Horizontal(self._label, self.entry, self._aside, about)
        yield self._complaint

    def on_mount(self) -> None:
        self.watch(self.app, "system", self.redraw)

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

    def redraw(self) -> None:
        problem = self.problem if self.text else ""
        mark = ("✗ ", "$error") if problem else ("• ", "$accent") if self.text else "  "
        self._label.update(Content.assemble(mark, literal(self.declared.name)), layout=False)
        self._aside.text = self.in_shown_units()
        if problem or self._complaint.display:
            self._complaint.update(literal(problem))
            self._complaint.display = bool(problem)

    def in_shown_units(self) -> str:
        """The value in the units that are being shown, if it was typed in others."""
        declared, typed, system = self.declared, self.text or self.default, self.app.system
        if declared.kind is not float or (self.text and self.problem):
            return ""
        if not typed or (value := declared.read(typed)) is None:
            return units.display(declared.unit, system)[0]
        shown = summary.parameter_text(declared.to_json(value), system)
        return "" if shown.partition(" ")[2] == units.split(typed)[1] else f"= {shown}"


class Form(Vertical):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "move(1)", "Next field", show=False, priority=True),
        Binding("up", "move(-1)", "Previous field", show=False, priority=True),
        Binding("enter", "enter", "Next field", show=False, priority=True),
    ]

    class Changed(Message):
        pass

    class Entered(Message):
        """Enter was pressed in a field."""

    def __init__(self) -> None:
        super().__init__()
        self.fields: dict[str, Field] = {}
        self._rows = VerticalScroll(can_focus=False)
        self._hint = Static(classes="hint")

    def compose(self) -> ComposeResult:
        yield self._rows
        yield self._hint

    async def show(self, sections: Sections, texts: Mapping[str, str]) -> None:
        rows: list[Widget] = []
        self.fields = {}
        for title, inputs in sections.items():
            if title and inputs:
                rows.append(Static(title, classes="section"))
            own = {key: Field(declared, texts.get(key)) for key, declared in inputs.items()}
            longest = max(
                [_LEAST_TEXT, *(len(f.entry.value) for f in own.values() if not f.has_class("-text"))]
            )
            for field in own.values():
                field.align(max(len(each.name) for each in inputs.values()) + 3, longest + 3)
            self.fields |= own
            rows += own.values()
        self._hint.update("")
        async with self._rows.batch():
            await self._rows.remove_children()
            await self._rows.mount_all(rows)
        self._rows.scroll_home(animate=False)

    @property
    def texts(self) -> dict[str, str]:
        """What differs from the defaults."""
        return {key: field.text for key, field in self.fields.items() if field.text}

    @property
    def first_wrong(self) -> Field | None:
        return next((field for field in self.fields.values() if field.problem), None)

    def enter(self) -> None:
        if self.fields:
            next(iter(self.fields.values())).entry.focus()

    def reset(self) -> None:
        for field in self.fields.values():
            field.entry.value = field.default
            field.entry.refresh()
            field.redraw()
        self.post_message(self.Changed())

    def on_resize(self) -> None:
        self.set_class(self.size.width >= _ROOM_FOR_HELP, "-roomy")

    def on_descendant_focus(self) -> None:
        if field := self._focused():
            declared = field.declared
            default = f"default {field.default}" if field.default else ""
            limits = "; ".join(filter(None, [field.in_shown_units(), declared.limits_text, default]))
            self._hint.update(
                Content.assemble(literal(declared.help), literal(limits and f" ({limits})", "$muted"))
            )

    def on_input_changed(self, change: TextInput.Changed) -> None:
        change.stop()
        self.on_choice_changed()

    def on_choice_changed(self) -> None:
        if field := self._focused():
            field.redraw()
            self.on_descendant_focus()
            self.post_message(self.Changed())

    def action_move(self, step: int) -> None:
        fields, focused = list(self.fields.values()), self._focused()
        if focused and 0 <= (index := fields.index(focused) + step) < len(fields):
            fields[index].entry.focus()
            if not index:
                self._rows.scroll_home(animate=False)

    def action_enter(self) -> None:
        self.post_message(self.Entered())

    def _focused(self) -> Field | None:
        return next((field for field in self.fields.values() if field.entry is self.screen.focused), None)


def _default_text(declared: Input) -> str:
    if declared.kind is bool and isinstance(declared.default, bool):
        return "yes" if declared.default else "no"
    if isinstance(declared.default, tuple | float | int) and not declared.choices:  # SI, without its unit
        numbers = declared.default if isinstance(declared.default, tuple) else (declared.default,)
        return f"{', '.join(map(str, numbers))} {units.plain_label(declared.unit)}".strip() if numbers else ""
    return declared.default_text
