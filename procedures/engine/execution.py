"""A run from start to end. However it ends, the order is: stop, confirm, record, seal."""

import traceback
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from drivers.bench import Bench
from drivers.clock import RealClock
from drivers.errors import InstrumentError
from drivers.roles.operator import Prompt
from logs.manifest import DIED, DamagedRun, timestamp
from logs.store import StoredRun
from logs.writer import RunWriter
from models import inputs
from models.errors import RigError
from procedures.engine.controls import RunControls
from procedures.engine.definition import Procedure
from procedures.engine.failures import hidden_fault, outcome
from procedures.engine.run import Run

_UNSEALED = "The tables could not be sealed"


def execute(
    procedure: Procedure,
    values: Mapping[str, Any],
    bench: Bench,
    writer: RunWriter,
    on_start: Callable[[Path], None],
    *,
    yes: bool = False,
    resumed: bool = False,
    ask: str = "",
) -> BaseException | None:
    """Run the script on a connected bench. What ended it is left in the manifest and returned, not raised."""
    arguments = procedure.cast(bench.instruments) | inputs.arguments(procedure.script, values)
    with RunControls(writer.folder) as controls:
        execution = Execution(writer, bench, controls, yes=yes, resumed=resumed)
        cause: BaseException | None = None
        try:
            try:
                execution.begin(on_start)
                if procedure.theory and not writer.manifest.theories:
                    writer.manifest.theories = procedure.theories(values)
                    writer.save()
                if ask:
                    execution.run.ask(ask)
                procedure.script(execution.run, **arguments)
                execution.look_once_more()
            finally:
                controls.shield()  # inside the outer try, since a signal may land just here
        except BaseException as error:
            cause = error
        return execution.finish(cause, procedure.file)


class Execution:
    """What comes before and after a script. Once `begin` has been called, `finish` must be."""

    def __init__(
        self,
        writer: RunWriter,
        bench: Bench,
        controls: RunControls,
        *,
        yes: bool = False,
        resumed: bool = False,
    ) -> None:
        self._writer, self._manifest = writer, writer.manifest
        self._bench, self._controls = bench, controls
        self._yes, self._resumed = yes, resumed
        self._held = ExitStack()
        self.run = Run(writer, bench, controls, _start_time(writer, bench, resumed), yes)
        self._supervisor = self.run._supervisor

    def begin(self, on_start: Callable[[Path], None]) -> None:
        if self._resumed:
            self._reopen()
        on_start(self._writer.folder)
        if in_real_time := isinstance(self._bench.clock, RealClock):
            self._held.enter_context(self._supervisor.in_background())
        for warning in self._bench.warnings.values():
            self.run.warn(warning)
        if doubts := self._bench.make_safe():
            raise InstrumentError(" ".join(doubts))
        if self._resumed:
            self._confirm_restart()
        if in_real_time:
            self._stay_awake()

    def look_once_more(self) -> None:
        """After a script has returned: a drive that has tripped since its last wait is a fault."""
        if not self._controls.stop_reason:
            self._supervisor.turn(force=True)

    def stop(self) -> None:
        """The script is over. From here on its commands are refused."""
        self._controls.shield()
        self._supervisor.finish()

    def finish(self, cause: BaseException | None, file: Path | None) -> BaseException | None:
        """`cause` is what the script raised, and `file` has its line. Returns what truly ended the run."""
        with self._held:
            stopped_at = self.run.time
            self.stop()
            if process := self._bench.watchdog_process:
                process.let_finish()
            unfinished = self._supervisor.unfinished_commands()
            doubts = self._bench.make_safe()
            doubts += [f"{call} has not returned, so it is not confirmed safe." for call in unfinished]
            cause = self._supervisor.ending or cause
            if (fault := hidden_fault(cause)) and str(fault) not in self._supervisor.refused:
                cause = fault
            self._record_end(cause, file, doubts, stopped_at)
            seal(self._writer)
        if self._controls.stop_reason and self._manifest.status == "done":
            self._manifest.late_stop = True
            with suppress(OSError):
                self._writer.save()
        return cause

    def _reopen(self) -> None:
        manifest = self._manifest
        manifest.message = manifest.message or DIED
        manifest.latched |= manifest.status != "stopped"
        manifest.status, manifest.safe, manifest.ended, manifest.verdict = "running", False, None, None
        self._writer.take_reserve()
        self._writer.save()
        self.run.event("resume", f"Resumed after: {manifest.message}")

    def _confirm_restart(self) -> None:
        manifest = self._manifest
        prompt = Prompt(f"{manifest.message} Is the bench clear, and may it start again?", "restart")
        confirmed = self._yes and (manifest.simulated or not manifest.latched)
        self.run._dialogue.ask(prompt, answered_already=confirmed)
        manifest.latched, manifest.message = False, ""
        self._writer.save()

    def _stay_awake(self) -> None:
        from wakepy import keep

        if not self._held.enter_context(keep.running(on_fail="pass")).active:
            self.run.event(
                "warning", "This computer cannot be told to stay awake. Turn its sleep off by hand."
            )

    def _record_end(
        self, cause: BaseException | None, file: Path | None, doubts: list[str], stopped_at: float
    ) -> None:
        run, manifest = self.run, self._manifest
        self._writer.free_reserve()
        manifest.status, manifest.message = outcome(cause, file)
        self._record_doubts(doubts)

        def attempt(action: Callable[[], None]) -> None:
            try:
                action()
            except BaseException as error:
                manifest.warnings.append(f"At the end of the run: {outcome(error, file)[1]}")

        if manifest.message:
            attempt(lambda: run.log("events", time=stopped_at, kind=manifest.status, text=manifest.message))
        if manifest.status == "error" and not isinstance(cause, RigError):
            attempt(lambda: run.event("traceback", "".join(traceback.format_exception(cause))))
        self._supervisor.unknown_calls = []  # `on_end` may read through a method that no role declares
        for action in (*reversed(run._endings), run._dialogue.keep_last_notes):
            attempt(action)
        said = " ".join(manifest.warnings)
        manifest.warnings += [text for text in dict.fromkeys(self._supervisor.refused) if text not in said]
        called, self._supervisor.unknown_calls = self._supervisor.unknown_calls, None
        if called and manifest.safe:  # that may have been a command
            self._record_doubts(self._bench.make_safe())
        if manifest.status == "done":
            passed = all(limit["passed"] for limit in manifest.limits.values())
            manifest.verdict = "pass" if passed else "fail"
        manifest.ended = timestamp()
        attempt(lambda: run.event("end", f"The bench is {'' if manifest.safe else 'not confirmed '}safe."))
        with suppress(OSError):  # the run then shows as interrupted, and opens all the same
            self._writer.save()

    def _record_doubts(self, doubts: list[str]) -> None:
        manifest = self._manifest
        if doubts:
            unsaid = [doubt for doubt in doubts if doubt not in manifest.message]
            manifest.status = "fault"
            manifest.message = " ".join([manifest.message, *unsaid, "Cut its power by hand."]).strip()
        manifest.safe = not doubts
        manifest.latched |= manifest.status in ("fault", "error")


def seal(writer: RunWriter) -> None:
    """A failure is left among the run's warnings, until a later seal succeeds."""
    others = [warning for warning in writer.manifest.warnings if not warning.startswith(_UNSEALED)]
    try:
        writer.seal()
    except (OSError, DamagedRun) as error:
        writer.manifest.warnings = [*others, _unsealed(error)]
    else:
        if others == writer.manifest.warnings:
            return
        writer.manifest.warnings = others
    with suppress(OSError):
        writer.save()


def _unsealed(error: OSError | DamagedRun) -> str:
    if isinstance(error, DamagedRun):
        return f"{_UNSEALED}. {error}"
    return f"{_UNSEALED}. {error} They open from the journal, and 'rig stop' on this run seals them."


def _start_time(writer: RunWriter, bench: Bench, resumed: bool) -> float:
    last_logged = last_logged_time(StoredRun(writer.folder)) if resumed else None
    for prepare in bench.on_run_start:
        prepare(writer.folder, last_logged)
    if last_logged is None:
        return 0.0
    if not isinstance(bench.clock, RealClock):
        return max(last_logged, bench.clock.now())
    elapsed = datetime.now(UTC) - datetime.fromisoformat(writer.manifest.started)
    return max(last_logged, elapsed.total_seconds())


def last_logged_time(stored: StoredRun) -> float:
    last_rows = (stored.table(name, rows - 1) for name, rows in stored.tables.items() if rows)
    return max((float(row["time"][-1].as_py()) for row in last_rows), default=0.0)
