"""What every page has: the top bar, the footer, and a key for its charts."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.messages import Prune
from textual.screen import Screen
from textual.widgets import Footer

from rig.tui.base_app import BaseApp
from rig.tui.widgets.chart import ChartGrid
from rig.tui.widgets.top_bar import TopBar


class KeyLine(Footer):
    """Rebuilt only when its keys change, and not at each move of the focus."""

    _keys: object = None

    def bindings_changed(self, screen: Screen[object]) -> None:
        keys = [
            (key, each.binding.description)
            for key, each in screen.active_bindings.items()
            if each.binding.show
        ]
        if keys != self._keys and screen.app.app_focus:
            self._keys = keys
            super().bindings_changed(screen)


class Page(Screen[None]):
    app: BaseApp
    ALLOW_IN_MAXIMIZED_VIEW = "TopBar, Footer, .-textual-system"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("f9", "more_charts", "More charts", show=False, tooltip="Show the charts that did not fit")
    ]

    def compose(self) -> ComposeResult:
        yield TopBar()
        yield from self.body()
        yield KeyLine(compact=True)

    def body(self) -> ComposeResult:
        yield from ()

    @property
    def simulated(self) -> bool | None:
        """Whether the data on this page is simulated; None if it shows no run's data."""
        return None

    async def on_prune(self, event: Prune) -> None:
        """The page is being taken down, so no job may come back to its parts."""
        for node in self.walk_children(with_self=True):
            self.workers.cancel_node(node)

    def action_more_charts(self) -> None:
        for grid in self.query(ChartGrid):
            if grid.is_on_screen:
                grid.next_page()
