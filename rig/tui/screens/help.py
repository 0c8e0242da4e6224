"""The help screen and the command palette. Both are made from the keys' own descriptions."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, ClassVar

from rich.console import RenderableType
from textual.app import App, ComposeResult, SystemCommand
from textual.binding import Binding, BindingType
from textual.command import CommandPalette
from textual.screen import Screen

from rig.tui import text
from rig.tui.screens.bench import BenchPage
from rig.tui.screens.dialogs import Dialog
from rig.tui.screens.page import Page
from rig.tui.screens.picking import PickingPage
from rig.tui.screens.run import RunPage
from rig.tui.screens.runs import RunsPage
from rig.tui.screens.start import StartPage
from rig.tui.widgets.chart import ChartView
from rig.tui.widgets.text_panel import TextPanel
from rig.tui.widgets.top_bar import TopBar

_ABOUT = (
    "F12 stops every run and jog, from anywhere. It is not the emergency stop: keep that within reach.\n"
    "A run is a process of its own. Quit, lose the connection or close the terminal, and it carries on; "
    "'rig' attaches to it again. Tab moves between the parts of a page.\n"
)
_TOPICS: dict[str, Iterable[BindingType]] = {
    "Test (F2)": StartPage.BINDINGS,
    "Forms (F2, F6)": PickingPage.BINDINGS,
    "A run (F3)": RunPage.BINDINGS,
    "Runs (F4)": RunsPage.BINDINGS,
    "Bench (F5)": BenchPage.BINDINGS,
    "Charts: Tab to one, or click it": [*ChartView.BINDINGS, *Page.BINDINGS],
}


class Help(Dialog[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("f1,question_mark", "close", show=False)]

    def __init__(self) -> None:
        super().__init__("Help")

    def body(self) -> ComposeResult:
        panel = TextPanel()
        panel.show(self._parts())
        yield panel

    def _parts(self) -> Iterator[RenderableType]:
        yield text.paragraph(_ABOUT)
        for title, bindings in {"Everywhere": self.app.BINDINGS, **_TOPICS}.items():
            explained = [each for each in bindings if isinstance(each, Binding) and each.tooltip]
            rows = [(_key_name(each).ljust(7), each.tooltip) for each in explained]
            yield from (text.heading(title), text.table(rows, strong=[0]), "")


class Palette(CommandPalette):
    def compose(self) -> ComposeResult:
        yield TopBar()
        yield from super().compose()


def commands(app: App[Any], screen: Screen[Any]) -> Iterator[SystemCommand]:
    """Whatever a key does on `screen` just now."""
    offered = {
        active.binding.action: active
        for active in reversed(screen.active_bindings.values())
        if active.binding.tooltip and active.enabled and active.binding.action != "command_palette"
    }
    for action, (node, binding, *_) in offered.items():
        about = f"{binding.tooltip} ({_key_name(binding)})"
        yield SystemCommand(binding.description, about, partial(app.run_action, action, node))


def _key_name(binding: Binding) -> str:
    key = binding.key_display or binding.key.partition(",")[0].replace("slash", "/")
    return key.title() if len(key) > 1 else key
