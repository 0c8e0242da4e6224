"""The list of runs. Only the lines in view are ever laid out, so its length costs nothing."""

from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

from textual import events
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.geometry import Region, Size
from textual.message import Message
from textual.scroll_view import ScrollView
from textual.strip import Strip
from textual.visual import Visual

from rig.results.run_index import COLUMNS, RunRow, arranged
from rig.tui.base_app import BaseApp
from rig.tui.text import cell, literal, state

_MARGIN = 2
_WIDTHS = {
    "started": 17,
    "procedure": 19,
    "outcome": 14,
    "bench": 10,
    "specimen": 14,
}  # the result has the rest
_LEAST_FOR_RESULT = 18


class RunTable(ScrollView, can_focus=True):
    app: BaseApp
    ALLOW_SELECT = False
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)", show=False),
        Binding("down", "move(1)", show=False),
        Binding("pageup", "page(-1)", show=False),
        Binding("pagedown", "page(1)", show=False),
        Binding("home", "move(-1_000_000)", show=False),
        Binding("end", "move(1_000_000)", show=False),
    ]

    class Moved(Message):
        pass

    class Opened(Message):
        pass

    def __init__(self) -> None:
        super().__init__(classes="panel")
        self.rows: list[RunRow] = []
        self.marked: Path | None = None
        self._all: Sequence[RunRow] = ()
        self._filter, self._column, self._descending = "", "started", True
        self._cursor = 0

    def on_mount(self) -> None:
        self.watch(self.app, "system", lambda: self.action_move(0), init=False)

    @property
    def current(self) -> RunRow | None:
        return self.rows[self._cursor] if self.rows else None

    def show(self, rows: Sequence[RunRow]) -> None:
        """The cursor stays on its run, unless it is at the top."""
        self._all = rows
        self._arrange(self.rows[self._cursor].folder if self._cursor else None)

    def filter(self, text: str) -> None:
        self._filter = text
        self._arrange()

    def sort(self, column: str | None = None) -> None:
        """By `column`, or else the next one. The same column again reverses the order."""
        shown = list(self._widths())
        column = column or [*shown, shown[0]][shown.index(self._column) + 1 if self._column in shown else 0]
        self._descending = not self._descending if column == self._column else column == "started"
        self._column = column
        self._arrange()

    def reverse(self) -> None:
        self.sort(self._column)

    def action_move(self, step: int) -> None:
        self._cursor = max(min(self._cursor + step, len(self.rows) - 1), 0)
        self.scroll_to_region(Region(0, self._cursor, 1, 2), animate=False, immediate=True)
        self.refresh()
        self.post_message(self.Moved())

    def action_page(self, direction: int) -> None:
        self.action_move(direction * (self.size.height - 2))

    def on_click(self, click: events.Click) -> None:
        if (spot := click.get_content_offset(self)) is None:
            return
        if spot.y == 0:
            edge = _MARGIN
            for column, width in self._widths().items():
                if edge <= spot.x < (edge := edge + width):
                    self.sort(column)
        elif (index := spot.y - 1 + self.scroll_offset.y) < len(self.rows):
            self.action_move(index - self._cursor)
            if click.chain == 2:
                self.post_message(self.Opened())

    def render_line(self, y: int) -> Strip:
        index, width = y - 1 + self.scroll_offset.y, self.size.width
        if y == 0:
            arrow = {self._column: " ▼" if self._descending else " ▲"}
            titles = {c: literal(c + " UTC" * (c == "started") + arrow.get(c, "")) for c in COLUMNS}
            line = self._line("", titles).stylize("bold $muted")
        elif index < len(self.rows):
            row = self.rows[index]
            here = index == self._cursor
            line = self._line("A" if row.folder == self.marked else "›" * here, self._cells(row))
            line = line.truncate(width, pad=True).stylize("bold on $block-cursor-background" if here else "")
        elif y == 2 and not self.rows:
            line = literal("  No run matches." if self._all else "  No runs yet. F2 starts a test.", "$muted")
        else:
            return Strip.blank(width, self.rich_style)
        return Visual.to_strips(self, line.truncate(width, pad=True), width, 1, self.visual_style)[0]

    def _arrange(self, keep: Path | None = None) -> None:
        self.rows = arranged(self._all, self._filter, self._column, self._descending)
        self._cursor = next((i for i, row in enumerate(self.rows) if row.folder == keep), 0) if keep else 0
        self.virtual_size = Size(0, len(self.rows) + 1)
        some = f"{len(self.rows):,} of " if self._filter else ""
        self.border_title = f"{some}{len(self._all):,} run{'s' * (len(self._all) != 1)}"
        self.action_move(0)

    def _widths(self) -> dict[str, int]:
        rest = self.size.width - _MARGIN - sum(_WIDTHS.values())
        return _WIDTHS | ({"result": rest} if rest >= _LEAST_FOR_RESULT else {})

    def _cells(self, row: RunRow) -> dict[str, Content]:
        result = f"{row.result[0]} {row.result[1].format(self.app.system, 4)}" if row.result else ""
        return {
            "started": literal(row.started[:16]),
            "procedure": literal(row.procedure),
            "outcome": state(row.outcome),
            "bench": literal(row.bench, "$warning" if row.bench == "simulated" else ""),
            "specimen": literal(" ".join(row.specimen.split())),
            "result": literal(result),
        }

    def _line(self, mark: str, cells: dict[str, Content]) -> Content:
        padded = (cell(cells[column], width) for column, width in self._widths().items())
        return Content.assemble((mark.ljust(_MARGIN), "bold $accent"), *padded)
