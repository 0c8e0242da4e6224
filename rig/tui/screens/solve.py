"""The analytical solvers: the form of one, solved again at each change."""

import asyncio
from collections.abc import Iterator, Mapping

from rich.console import RenderableType
from textual import work
from textual.app import ComposeResult
from textual.containers import Container, Horizontal, Vertical

from models.chart import Chart
from models.errors import RigError
from models.inputs import Input
from models.solvers import Solution, all_solvers, find_solver
from rig.api.solving import solve_with
from rig.results.solutions import outputs_table
from rig.tui import text
from rig.tui.screens.picking import PickingPage
from rig.tui.widgets.chart import ChartGrid
from rig.tui.widgets.form import Sections
from rig.tui.widgets.text_panel import TextPanel

_USING_KEY = "--using"
_USING = Input(
    "from run", None, "Take measured inputs from a run: 'latest', or part of its name", str, (), True
)
_SETTLE = 0.15


class SolvePage(PickingPage):
    kind = "solver"
    solution: Solution | None = None

    def body(self) -> ComposeResult:
        with Container(id="solver"):
            with Vertical(id="question"):
                with Horizontal():
                    yield self.picker
                    yield Vertical(self.form, id="settings", classes="panel")
                yield TextPanel("Equations", "about")
            with Container(id="answer"):
                yield TextPanel("Results", "results")
                yield ChartGrid("Curves", 2)

    @work
    async def on_mount(self) -> None:
        self.watch(self.app, "system", self._redraw, init=False)
        self.offer({name: name for name in await asyncio.to_thread(all_solvers)})

    def on_resize(self) -> None:
        self.call_after_refresh(self._redraw)

    @property
    def simulated(self) -> bool | None:
        return self.solution.source["simulated"] if self.solution and self.solution.source else None

    async def sections_for(self, name: str) -> Sections:
        solver = find_solver(name)
        self.query_one("#settings").border_title = name
        self.query_one("#about", TextPanel).show([text.prose(solver.doc)])
        return {"": {**solver.inputs, _USING_KEY: _USING}}

    @work(group="solve", exclusive=True)
    async def on_form_changed(self) -> None:
        results, grid = self.query_one("#results", TextPanel), self.query_one(ChartGrid)
        results.border_title = "Results: solving…"
        results.add_class("-stale")
        await asyncio.sleep(_SETTLE)
        if not self.picked:
            return
        try:
            self.solution, charts = await asyncio.to_thread(self._solve, self.picked, self.form.texts)
        except (RigError, OSError) as error:
            self.solution, charts = None, []
            results.show([text.paragraph(f"✗ {error}", "bold")])
        else:
            self.remember()
        results.border_title = "Results" if self.solution else "No solution"
        results.remove_class("-stale")
        grid.display = bool(charts)
        grid.show(charts)
        self.call_after_refresh(self._redraw)

    def _solve(self, name: str, texts: Mapping[str, str]) -> tuple[Solution, list[Chart]]:
        given = {key: typed for key, typed in texts.items() if key != _USING_KEY}
        solution = solve_with(name, given, using=texts.get(_USING_KEY), runs=self.app.controller.runs)
        assert isinstance(solution, Solution)
        return solution, solution.charts

    def _redraw(self) -> None:
        if self.solution:
            results = self.query_one("#results", TextPanel)
            results.show(self._parts(self.solution, explained=results.size.width >= 72))

    def _parts(self, solution: Solution, *, explained: bool) -> Iterator[RenderableType]:
        rows = outputs_table(solution, self.app.system).rows
        yield from text.warnings(solution.warnings)
        yield text.table(row if explained else row[:2] for row in rows)
        if source := solution.source:
            mark = " (SIMULATED)" * source["simulated"]
            yield text.paragraph(
                f"\nFrom the run, not the form: {', '.join(source['using'])}\n{source['run']}{mark}"
            )
        if not self.query_one("#about").display:
            yield text.prose(f"\n{solution.solver.doc}")
