"""What a procedure's script works with."""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

from drivers.bench import Bench
from drivers.errors import InstrumentError
from drivers.roles.operator import Prompt
from logs.journal import Column
from logs.store import StoredRun
from logs.writer import RunWriter
from models import units
from models.errors import InputError
from models.quantity import Quantity
from procedures.engine.controls import RunControls
from procedures.engine.dialogue import Dialogue
from procedures.engine.supervisor import Supervisor
from procedures.engine.table import (
    EVENT_COLUMNS,
    ColumnSpec,
    Table,
    declared_column,
    in_unit,
    inferred_column,
    require_si,
)

if TYPE_CHECKING:
    import pyarrow as pa

    from models.comparison import Comparison, Theory
    from models.fitting import Fit, SignalError


P = ParamSpec("P")
T = TypeVar("T")


def _may_be_slow(method: Callable[Concatenate["Run", P], T]) -> Callable[Concatenate["Run", P], T]:
    @wraps(method)
    def call(run: "Run", /, *arguments: P.args, **keywords: P.kwargs) -> T:
        with run._supervisor.computing():
            return method(run, *arguments, **keywords)

    return call


class Run:
    """One run of a procedure, which the engine gives to the script. Times are in seconds, and floats are SI.

    Wait only through this, since that keeps the bench supervised. Whatever waits raises SafetyFault or
    InstrumentError after a fault, and KeyboardInterrupt after a stop. A wrong argument raises InputError.
    """

    def __init__(self, writer: RunWriter, bench: Bench, controls: RunControls, start_time: float, yes: bool):
        self._writer = writer
        self._manifest = writer.manifest
        self._now = bench.clock.now
        self._time_offset = start_time - self._now()
        self._state = controls.state
        self._yes = yes
        self._tables: dict[str, Table] = {}
        self._endings: list[Callable[[], None]] = []
        self._supervisor = Supervisor(bench, self._check_requests)
        self._dialogue = Dialogue(controls, bench, self.event, self._supervisor.turn)
        self._events = self.table("events", **EVENT_COLUMNS)
        controls.refresh, controls.supervisor = self._refresh, self._supervisor

    @property
    def folder(self) -> Path:
        """Where the run is kept."""
        return self._writer.folder

    @property
    def time(self) -> float:
        """Seconds since the run began, any time that it stood stopped included."""
        return self._now() + self._time_offset

    # Steps and waiting

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        """Name a `with` block, for the screen and the log. A pause takes effect at its start."""
        self._supervisor.turn()
        self._pause_if_idle()
        outer, self._state.step = self._state.step, str(name)
        self.event("step", name)
        yield
        self._state.step = outer

    def progress(self, fraction: float | None, time_left: float | None = None) -> None:
        """Show the `fraction` that is done, from 0 to 1, and the seconds left. None hides either."""
        self._state.progress, self._state.time_left = _finite(fraction), _finite(time_left)

    def sleep(self, seconds: float) -> None:
        """Wait, while the control loop turns."""
        self._supervisor.sleep(seconds)

    def every(self, period: float) -> Iterator[None]:
        """`for _ in run.every(0.1):` runs its body at once and then on a steady beat."""
        if not period > 0:
            raise InputError(f"run.every needs a period above 0 s, not {period}.")
        return self._supervisor.every(period)

    def wait_until(self, condition: Callable[[], bool], timeout: float, what: str) -> None:
        """Raise InstrumentError, 'Waited 5 s for `what`', unless `condition` holds within `timeout`."""
        deadline = self.time + timeout
        for _ in self.every(min(0.05, self._supervisor.poll)):
            if condition():
                return
            if self.time > deadline:
                raise InstrumentError(f"Waited {timeout:g} s for {what}. Check the bench.")

    def watch(self, guard: Callable[[], None]) -> AbstractContextManager[None]:
        """Call `guard` every poll and at the end of the block. It raises SafetyFault to stop the bench."""
        return self._supervisor.watching(guard)

    def set_poll(self, period: float) -> None:
        """How often time-outs are fed, and interlocks and guards checked."""
        if not 0 < period <= 1:
            raise InputError(f"The poll must be above 0 and at most 1 s, not {period:g} s.")
        self._supervisor.poll = period

    def on_end(self, action: Callable[[], None]) -> None:
        """Call `action` once the bench has been made safe, however the run ends. It may read and log."""
        self._endings.append(action)

    # The operator

    def ask(self, text: str, action: str = "", /, **values: float | str) -> None:
        """Have the operator do something. `action` and `values` say the same to a simulated operator."""
        self._dialogue.ask(Prompt(text, action, values))
        self._pause_if_idle()

    def ask_value(self, text: str, unit: str, action: str = "", /, **values: float | str) -> float:
        """Have the operator read something off; they type it with any unit of the kind of `unit`."""
        value = self._dialogue.ask(Prompt(text, action, values, require_si(unit, "ask_value")))
        if value is None:
            raise InputError(f"The simulated operator cannot answer '{text}'. Run with sim.ask=yes.")
        return value

    def confirm(self, text: str, action: str = "", **values: float | str) -> None:
        """Ask for a confirmation, which --yes skips. Use `ask` for a step that must be carried out."""
        self._dialogue.ask(Prompt(text, action, values), answered_already=self._yes)

    @property
    def pause_requested(self) -> bool:
        """A script that keeps something moving looks here, brings it to rest, and calls `hold`."""
        return self._dialogue.pause_requested

    def hold(self) -> None:
        """Wait until the operator ends the pause."""
        self._dialogue.hold()

    # The log

    @_may_be_slow
    def table(self, name: str, /, **columns: ColumnSpec) -> Table:
        """Declare a table: each column is an SI unit, or int, bool or str. `time` is always the first."""
        declared = {"time": Column("float", "s")} | {
            n: declared_column(n, spec) for n, spec in columns.items()
        }
        journal = self._writer.journal(name, declared)
        return self._tables.setdefault(name, Table(name, journal, lambda: self.time))

    def log(self, table: str, /, **values: Any) -> None:
        """Log a row, or arrays of rows. A table not yet declared takes its columns from these values."""
        if table not in self._tables:
            self.table(table, **{n: inferred_column(n, value) for n, value in values.items() if n != "time"})
        self._tables[table].append(**values)

    @_may_be_slow
    def logged(self, table: str, start: int = 0) -> "pa.Table":
        """What has been logged from row `start` on, before a resume too."""
        return StoredRun(self.folder).table(table, start)

    def event(self, kind: str, text: str) -> None:
        """Add a row to the table `events`."""
        self._events.append(kind=kind, text=text)

    def note(self, text: str) -> None:
        """Add a note to the events."""
        self.event("note", text)

    def warn(self, text: str) -> None:
        """Logged, and shown with the results."""
        self.event("warning", text)
        if str(text) not in self._manifest.warnings:
            self._manifest.warnings.append(str(text))

    @property
    def checkpoint(self) -> Mapping[str, Any]:
        """What `save_checkpoint` has stored; empty in a new run."""
        return self._manifest.checkpoint

    @_may_be_slow
    def save_checkpoint(self, /, **values: Any) -> None:
        """Put these on disk, with the rows and results so far. They must suit JSON."""
        self._manifest.checkpoint |= json.loads(json.dumps(values, allow_nan=False, default=_plain))
        self._writer.sync()  # or after a power cut the checkpoint could vouch for rows that are gone
        self._writer.save()

    # Results

    @_may_be_slow
    def result(
        self, name: str, value: float | Quantity, unit: str = "1", *, published: Quantity | None = None
    ) -> Quantity:
        """Record `value`, in the SI `unit`, with an optional `published` value to show beside it."""
        quantity = value if isinstance(value, Quantity) else Quantity(_plain(value), unit)
        quantity = replace(quantity, unit=require_si(quantity.unit, name))
        self._manifest.results[str(name)] = quantity.to_json()
        if published is not None:
            self._manifest.published[name] = published.to_json()
        return quantity

    @_may_be_slow
    def check(
        self,
        name: str,
        value: float | Quantity,
        unit: str = "1",
        *,
        at_least: float | str | Quantity | None = None,
        at_most: float | str | Quantity | None = None,
    ) -> bool:
        """Record a result with its limits. One that fails makes the verdict "fail"; the run goes on."""
        if at_least is None and at_most is None:
            raise InputError(f"The check '{name}' needs at_least, at_most or both.")
        measured = self.result(name, value, unit)
        low, high = (_bound(name, given, measured.unit) for given in (at_least, at_most))
        passed = bool((low is None or measured.value >= low) and (high is None or measured.value <= high))
        limit: dict[str, Any] = {"measured": measured.to_json(), "passed": passed}
        for word, bound in (("at_least", low), ("at_most", high)):
            if bound is not None:
                limit[word] = Quantity(_plain(bound), measured.unit, shown=measured.shown).to_json()
        # A check that is repeated under one name keeps its first failure.
        if name not in self._manifest.limits or self._manifest.limits[name]["passed"]:
            self._manifest.limits[name] = limit
        self.event("limit", f"{name} = {measured}: {'pass' if passed else 'FAIL'}")
        return passed

    @_may_be_slow
    def fit(
        self,
        table: str,
        model: str | Callable[..., Any] | None = None,
        /,
        signal: str | None = None,
        window: tuple[float | str | None, float | str | None] = (None, None),
        *,
        formula: str | None = None,
        start: Mapping[str, float | str] | None = None,
        repeats: str | None = None,
        signal_error: "SignalError | None" = None,
        **known: Any,
    ) -> "list[Fit]":
        """Fit a logged table as `rig.fit` does, and record the fits. They come back best first.

        `model` is a model, a family or your own function; a function or a `formula` needs `start` values.
        `known` gives inputs, or holds parameters. `window` is in the table's time. `repeats` is a column of
        whole numbers, each of which is fitted on its own. `signal_error` comes from a calibration. The table
        keeps all this, for `rig fit`, but of a function only its name. Raises `InputError` if it cannot fit.
        """
        from models.fitting.analysis import Analysis, read_start, read_window
        from models.fitting.dataset import Dataset

        analysis = Analysis(model, signal, known, read_window(*window), formula, read_start(start))
        analysis.repeats, analysis.signal_error = repeats, signal_error
        self._manifest.analyses[table] = analysis.to_json()
        self._writer.save()
        fits = Dataset.from_table(self.logged(table), analysis).fit()
        others = [fit for fit in self._manifest.fits if fit.get("table") != table]
        self._manifest.fits = others + [fit.to_json() | {"table": table} for fit in fits]
        return fits

    @_may_be_slow
    def compare(self, theory: "Theory") -> "Comparison":
        """Check the log against a solver, and record what is fitted. `rig compare` repeats this."""
        from models.comparison import judge
        from procedures.comparison import case_for

        results = {name: found for name, found in self._manifest.results.items() if name in theory.tolerance}
        self._manifest.theories.append(theory.to_json() | {"results": results})
        self._writer.save()
        comparison = judge(*case_for(StoredRun(self.folder), theory, results))
        for each in comparison.fitted:
            self.result(each.name, each.fitted)
        for row in comparison.rows:
            if row.where is None:
                self.result(row.name, row.measured)
            size = row.tolerance.value
            self.check(f"{row.name}_deviation", row.deviation, at_least=-size, at_most=size)
        for warning in comparison.warnings:
            self.warn(warning)
        return comparison

    def _pause_if_idle(self) -> None:
        if self.pause_requested and not self._supervisor.anything_active:
            self.hold()

    def _check_requests(self) -> None:
        if error := self._writer.sync_error:
            raise error
        self._dialogue.check_requests()

    def _refresh(self) -> None:
        self._state.time = self.time
        busiest = max(list(self._tables.values()), key=lambda table: (bool(table.latest()), table.rows))
        self._state.readings = {name: reading.to_json() for name, reading in busiest.latest().items()}


def _bound(name: str, given: float | str | Quantity | None, unit: str) -> float | None:
    if isinstance(given, Quantity):
        return in_unit(given, unit, name)
    try:
        return units.parse(given, unit) if isinstance(given, str) else given
    except InputError as error:
        raise InputError(
            f"{name}: {error} Give the value its SI unit, and the limit one of that kind."
        ) from None


def _plain(number: Any) -> float:
    """numpy's numbers do not suit JSON."""
    plain = number.item() if hasattr(number, "item") else number
    if not isinstance(plain, int | float):
        raise InputError(f"{number!r} is not a number. A result or limit is a number, or a rig.Quantity.")
    return plain


def _finite(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None
