"""A run while it goes: progress, the count, lamps, charts and events."""

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.content import Content
from textual.reactive import reactive
from textual.widget import Widget
from textual.widgets import Static

from logs.live import LiveState
from models.quantity import Quantity, format_duration
from rig.results.following import Look
from rig.tui.base_app import BaseApp
from rig.tui.text import lamp, literal
from rig.tui.widgets.big_number import BigNumber
from rig.tui.widgets.chart import ChartGrid
from rig.tui.widgets.text_panel import EventLog

_COUNT = "cycles"
_EVENTS_SHOWN = 100


class Progress(Widget):
    state: reactive[LiveState] = reactive(LiveState)

    def render(self) -> Content:
        state = self.state
        words = [f"{format_duration(state.time)} so far"]
        if state.time_left is not None:
            words.append(f"{format_duration(state.time_left)} left")
        if state.progress is not None:
            words.insert(0, f"{state.progress:.0%}")
        step, figures = literal(f"{state.step}  " if state.step else "", "bold"), f"  {' · '.join(words)}"
        step = step.truncate(self.size.width // 2, ellipsis=True)
        room = max(self.size.width - step.cell_length - len(figures), 0)
        done = round(room * min(max(state.progress or 0, 0), 1))
        return Content.assemble(step, ("━" * done, "$primary"), ("─" * (room - done), "$frame"), figures)


class LivePanel(Vertical):
    app: BaseApp

    def compose(self) -> ComposeResult:
        yield Progress()
        with Horizontal(id="figures"):
            with Vertical(id="count", classes="panel"):
                yield BigNumber()
            yield Static(id="readings", classes="panel")
        yield Static(id="lamps")
        with Vertical(id="history"):
            yield ChartGrid()
            yield EventLog("Events")

    def show(self, look: Look, state: LiveState) -> None:
        self.query_one(Progress).state = state
        numbers = {name: each for name, each in look.readings.items() if not isinstance(each.value, bool)}
        self.query_one("#figures").display = bool(numbers)
        if numbers:
            self._show_figures(numbers)
        lamps = [lamp(name, bool(each.value)) for name, each in look.readings.items() if name not in numbers]
        self.query_one("#lamps").display = bool(lamps)
        self.query_one("#lamps", Static).update(Content("   ").join(lamps), layout=False)
        self.query_one(EventLog).show_events(look.events, _EVENTS_SHOWN)

    def show_charts(self, look: Look, *, recent: bool) -> None:
        grid = self.query_one(ChartGrid)
        grid.heading = "Latest readings" if recent else "Whole run"
        grid.show(sorted(look.charts, key=lambda chart: chart.y.label == _COUNT))

    def _show_figures(self, numbers: dict[str, Quantity]) -> None:
        leading = _COUNT if _COUNT in numbers else next(iter(numbers))
        self.query_one(BigNumber).show(leading, numbers[leading], self.app.system)
        texts = {name: each.format(self.app.system, 4) for name, each in numbers.items() if name != leading}
        readings, width = self.query_one("#readings", Static), max(map(len, texts), default=0)
        lines = (
            Content.assemble(literal(f"{name:<{width}} ", "$muted"), literal(text, "bold"))
            for name, text in texts.items()
        )
        readings.display, readings.border_title = bool(texts), "Readings"
        readings.update(Content("\n").join(lines), layout=False)
