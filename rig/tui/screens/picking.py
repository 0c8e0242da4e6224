"""A list to pick from, beside the form of what is picked. Procedures and solvers are both offered so."""

import asyncio
from collections.abc import Mapping
from typing import ClassVar

from textual import work
from textual.binding import Binding, BindingType
from textual.widgets import OptionList
from textual.widgets.option_list import Option

from rig.tui import preferences
from rig.tui.screens.page import Page
from rig.tui.text import literal
from rig.tui.widgets.form import Form, Sections

_SETTLE = 0.08  # so that running down the list does not build every form on the way


class PickingPage(Page):
    AUTO_FOCUS = "OptionList"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "to_list", "List", show=False, tooltip="Go back from the form to the list"),
        Binding("ctrl+t", "defaults", "Defaults", tooltip="Put every field back to its default"),
    ]
    kind: ClassVar[str]  # of what is picked; what is remembered goes under this name

    def __init__(self) -> None:
        super().__init__()
        self.picker, self.form = OptionList(id="picker", classes="panel"), Form()
        self.picker.border_title = f"{self.kind.title()}s"
        self.picked: str | None = None  # once its form is there
        self._enter_when_ready = False
        self._building = asyncio.Lock()

    async def sections_for(self, name: str) -> Sections:
        raise NotImplementedError

    def offer(self, labels: Mapping[str, str]) -> None:
        """`labels` are by name. What was picked last time is picked again."""
        last = preferences.choice(self.kind)
        self.picker.set_options(Option(literal(label), name) for name, label in labels.items())
        self.picker.highlighted = list(labels).index(last) if last in labels else 0

    def remember(self) -> None:
        if self.picked:
            preferences.remember(f"{self.kind} {self.picked}", self.form.texts)
            preferences.choose(**{self.kind: self.picked})

    def on_option_list_option_highlighted(self, moved: OptionList.OptionHighlighted) -> None:
        self.picked = None
        self._pick(str(moved.option_id))

    def on_option_list_option_selected(self) -> None:
        if self.picked:
            self.form.enter()
        else:
            self._enter_when_ready = True

    def on_form_entered(self) -> None:
        self.form.action_move(1)

    def action_to_list(self) -> None:
        self.picker.focus()

    def action_defaults(self) -> None:
        self.form.reset()

    @work(group="pick", exclusive=True)
    async def _pick(self, name: str) -> None:
        await asyncio.sleep(_SETTLE)
        sections = await self.sections_for(name)
        await asyncio.shield(self._build(name, sections))
        self.picked = name
        self.post_message(Form.Changed())
        if self._enter_when_ready:
            self._enter_when_ready = False
            self.form.enter()

    async def _build(self, name: str, sections: Sections) -> None:
        async with self._building:
            await self.form.show(sections, preferences.recall(f"{self.kind} {name}"))
