"""A form built from declared inputs, which checks each as it is typed. Procedures and solvers share it."""

from collections.abc import Mapping
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.content import Content
from textual.message import Message
from textual.widget import Widget
from textual.widgets import Input as TextInput
from textual.widgets import Static

from models.inputs import Input
from rig.tui.text import literal
from rig.tui.widgets.field import ROOM_FOR_HELP, Field

# By heading, then by the key under which a value is given.
Sections = Mapping[str, Mapping[str, Input]]
_LEAST_TEXT = 12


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
        self._groups: list[list[Field]] = []
        self._rows = VerticalScroll(can_focus=False)
        self._hint = Static(classes="hint")

    def compose(self) -> ComposeResult:
        yield self._rows
        yield self._hint

    async def show(self, sections: Sections, texts: Mapping[str, str]) -> None:
        rows: list[Widget] = []
        self.fields, self._groups = {}, []
        for title, inputs in sections.items():
            if title and inputs:
                rows.append(Static(title, classes="section"))
            own = {key: Field(declared, texts.get(key)) for key, declared in inputs.items()}
            self._groups.append(list(own.values()))
            self.fields |= own
            rows += own.values()
        self._hint.update("")
        self.on_resize()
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
        """Where room is short, each section is only as wide as it needs."""
        for group in [list(self.fields.values())] if self.size.width > ROOM_FOR_HELP else self._groups:
            names = max((len(field.declared.name) for field in group), default=0)
            texts = max([_LEAST_TEXT, *(len(field.entry.value) for field in group if not field.is_long)])
            for field in group:
                field.align(names + 3, texts + 3)

    def on_descendant_focus(self) -> None:
        if field := self._focused():
            declared = field.declared
            default = f"default {field.default}" if field.default else ""
            limits = "; ".join(filter(None, [field.in_shown_units(), declared.limits_text, default]))
            hint = Content.assemble(literal(declared.help), literal(limits and f" ({limits})", "$muted"))
            self._hint.update(hint, layout=False)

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
