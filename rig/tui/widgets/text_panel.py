"""Text and tables that scroll."""

from collections.abc import Iterable, Sequence

from rich.console import Group, RenderableType
from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.content import Content
from textual.widgets import Static

from models.quantity import format_duration
from rig.results.summary import Event
from rig.tui.text import literal

_EVENT_STYLES = {
    "step": "bold",
    "note": "$accent",
    "warning": "$warning",
    "stopped": "$warning",
    "fault": "bold $error",
    "error": "bold $error",
}


class TextPanel(VerticalScroll):
    def __init__(self, title: str = "", id: str | None = None) -> None:
        super().__init__(id=id, classes="panel" if title else "")
        self.border_title = title
        self._page = Static()

    def compose(self) -> ComposeResult:
        yield self._page

    def show(self, parts: Iterable[RenderableType]) -> None:
        self._page.update(Group(*parts))


class EventLog(TextPanel):
    """Stays at the newest event unless it has the focus, to be read."""

    _shown: Sequence[Event] = ()

    def show_events(self, events: Sequence[Event], most: int) -> None:
        if events is self._shown:
            return
        self._shown = events
        lines = [
            Content.assemble(
                (f"{format_duration(event['time']):>11}  ", "$muted"),
                literal(f"{event['kind']:<8} ", _EVENT_STYLES.get(event["kind"], "$muted")),
                literal(event["text"], _EVENT_STYLES.get(event["kind"], "")),
            )
            for event in events[-most:]
        ]
        if len(events) > most:
            lines.insert(0, literal(f"{len(events) - most:,} earlier events are in the run's log.", "$muted"))
        self._page.update(Content("\n").join(lines))
        self.call_after_refresh(self.on_resize)

    def on_resize(self) -> None:
        if not self.has_focus:
            self.scroll_end(animate=False)
