"""The bench's instruments, live. They are held only while this page is showing."""

import asyncio
from collections.abc import Iterator
from typing import ClassVar

from rich.console import RenderableType
from textual import on, work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.content import Content
from textual.widgets import Button, OptionList, Static
from textual.widgets.option_list import Option

from models.inputs import Input
from rig.bench.editing import BenchDraft
from rig.bench.polling import Instrument
from rig.bench.session import BenchSession
from rig.bench.simulation import bench_names
from rig.tui import preferences, text
from rig.tui.screens.page import Page
from rig.tui.screens.setup import Editor
from rig.tui.widgets.form import Form
from rig.tui.widgets.gauge import Gauge
from rig.tui.widgets.text_panel import TextPanel

_PERIOD = 0.25
_JOG_SPEED = Input(
    "jog speed", "30 rpm", "Hold j to turn. Let go, and it stops", limits={"above": 0, "at_most": "120 rpm"}
)


class BenchPage(Page):
    AUTO_FOCUS = "OptionList"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding(
            "j",
            "jog(1)",
            "Jog (hold)",
            key_display="j k",
            priority=True,
            tooltip="Turn the motor, forwards or back, while the key is held",
        ),
        Binding("k", "jog(-1)", "Jog backwards", show=False, priority=True),
        Binding("z", "zero", "Zero", tooltip="Make the transducer count from here"),
        Binding("e", "edit", "Edit", tooltip="Edit the bench file"),
        Binding("b", "app.choose_bench", "Other bench"),
        Binding("escape", "to_list", show=False),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.instruments: list[Instrument] = []
        self._session: BenchSession | None = None
        self._opened_for: object = None
        self._shown: object = None
        self._list, self._form = OptionList(id="instruments", classes="panel"), Form()

    def body(self) -> ComposeResult:
        yield self._list
        with Horizontal(id="chosen"):
            yield TextPanel("Instrument")
            yield Gauge(id="gauge")
        with Horizontal(id="controls", classes="panel"):
            yield self._form
            yield Button("Jog  j", "warning", id="jog", compact=True)
            yield Button("Zero  z", id="zero", compact=True)
        yield Static("No bench is chosen.\n\nPress b to choose one.", id="nothing", classes="empty")

    @work
    async def on_mount(self) -> None:
        self.watch(self.app, "bench_version", self._build_form)
        while True:
            await self._update_session()
            if self.is_current:
                self._redraw()
            await asyncio.sleep(_PERIOD)

    async def _build_form(self) -> None:
        asked = {"speed": _JOG_SPEED}
        if self.app.controller.sim:
            names, last = bench_names(), preferences.choice("procedure")
            first = last if last in names else "hinge-fatigue" if "hinge-fatigue" in names else names[0]
            asked = {
                "bench": Input("bench", first, "Which simulated bench to show", str, tuple(names))
            } | asked
        await self._form.show({"": asked}, {})

    async def _update_session(self) -> None:
        """Open them afresh whenever the bench, or the set of runs that might hold some, has changed."""
        app, choice = self.app, self._form.fields.get("bench")
        name = choice.entry.value if choice else ""
        showing = app.current_mode == "bench" and app.controller.has_bench and not app.controller.starting
        ready = showing and app.controller.sim == bool(name)
        wanted = (app.bench_version, name, [each.run.name for each in app.live_runs]) if ready else None
        if wanted == self._opened_for and not (ready and self._session and self._session.closed):
            return
        self._opened_for, self._session = wanted, None
        await asyncio.to_thread(app.controller.close_session)
        if wanted:
            with app.showing_errors():
                self._session = await asyncio.to_thread(app.controller.open_session, name)

    @property
    def chosen(self) -> Instrument | None:
        index = self._list.highlighted
        return self.instruments[index] if index is not None and index < len(self.instruments) else None

    @on(OptionList.OptionHighlighted)
    def _redraw(self) -> None:
        controller = self.app.controller
        self.set_class(not controller.has_bench, "-no-bench")
        self.instruments = self._session.instruments() if self._session else []
        self._list.border_title = text.literal(f"Instruments of {controller.bench or 'the simulated bench'}")
        lines = [self._line(each) for each in self.instruments]
        if len(lines) != self._list.option_count:
            self._list.set_options(map(Option, lines))
            self._list.highlighted = 0
        for index, line in enumerate(lines):
            if line != self._list.get_option_at_index(index).prompt:
                self._list.replace_option_prompt_at_index(index, line)
        self._show_chosen()
        can_jog, can_zero = self._abilities()
        self.query_one("#jog").disabled, self.query_one("#zero").disabled = not can_jog, not can_zero
        self.refresh_bindings()

    def _line(self, each: Instrument) -> Content:
        part = each.name.partition(".")[2]
        readings = text.readings_text(each.readings, self.app.system)
        cells = [
            (text.literal(f"└ {part}") if part else text.literal(each.name, "bold"), 14),
            (text.literal("/".join(each.roles), "$muted"), 24),
            (text.state("jogging" if each.jogging else each.link), 14),
            *([(text.literal(each.identity, "$muted"), 44)] if self.has_class("-wide") else []),
        ]
        return Content.assemble(*(text.cell(*each) for each in cells), text.literal(readings))

    def _show_chosen(self) -> None:
        chosen, system = self.chosen, self.app.system
        if (chosen, system) != self._shown:
            self._shown, panel = (chosen, system), self.query_one(TextPanel)
            panel.border_title = text.literal(chosen.name if chosen else "Instrument")
            panel.show(self._parts(chosen) if chosen else [])
        self.query_one(Gauge).show(chosen.name if chosen else "", chosen.readings if chosen else {})

    def _parts(self, chosen: Instrument) -> Iterator[RenderableType]:
        if chosen.remark:
            yield text.paragraph(chosen.remark, "bold")
        yield text.paragraph(" at ".join(filter(None, [chosen.identity, chosen.address])), "dim")
        yield text.table((name, value.format(self.app.system)) for name, value in chosen.readings.items())
        yield from ("", text.table(chosen.settings.items(), strong=()))

    def _abilities(self) -> tuple[bool, bool]:
        chosen = self.chosen
        return (chosen.can_jog, chosen.can_zero) if chosen and chosen.link == "connected" else (False, False)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        can_jog, can_zero = self._abilities()
        return {"jog": can_jog, "zero": can_zero, "edit": bool(self.app.controller.bench)}.get(action, True)

    def on_button_pressed(self, pressed: Button.Pressed) -> None:
        if pressed.button.id == "jog":
            self.action_jog(1)
        else:
            self.action_zero()

    @on(Form.Entered)
    def action_to_list(self) -> None:
        self._list.focus()

    def action_jog(self, direction: int) -> None:
        if self._session and self.chosen:
            with self.app.showing_errors():
                speed = _JOG_SPEED.read(self._form.texts.get("speed", _JOG_SPEED.default))
                self._session.jog(self.chosen.name, direction * speed)

    @work
    async def action_edit(self) -> None:
        assert self.app.controller.bench
        with self.app.showing_errors():
            if await self.app.push_screen_wait(Editor(draft := BenchDraft(self.app.controller.bench))):
                self.app.use_bench(draft.path)

    def action_zero(self) -> None:
        if self._session and self.chosen:
            with self.app.showing_errors():
                self._session.zero(self.chosen.name)
