"""A run from start to end. However it ends, the order is: stop, confirm, record, seal."""

import errno
import traceback
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from drivers.bench import Bench
from drivers.clock import RealClock
from drivers.errors import InstrumentError, SafetyFault
from drivers.roles.operator import Prompt
from logs.manifest import DIED, DamagedRun, Status, timestamp
from logs.store import StoredRun
from logs.writer import RunWriter
from models import inputs
from models.errors import RigError
from procedures.catalog import describe_failure
from procedures.engine.attendant import Attendant
from procedures.engine.definition import Procedure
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
) -> None:
    """Run the script on a connected bench. How it ended is left in the manifest, not raised."""
    arguments = procedure.cast(bench.instruments) | inputs.arguments(procedure.script, values)
    with Attendant(writer.folder) as attendant:
        execution = Execution(writer, bench, attendant, yes=yes, resumed=resumed)
        cause: BaseException | None = None
        try:
            try:
                execution.begin(on_start)
                if ask:
                    execution.run.ask(ask)
                procedure.script(execution.run, **arguments)
            finally:
                attendant.shield()  # inside the outer try, since a signal may land just here
        except BaseException as error:
            cause = error
        execution.finish(cause, procedure.file)


class Execution:
    """What comes before and after a script. Once `begin` has been called, `finish` must be."""

    def __init__(
        self,
        writer: RunWriter,
        bench: Bench,
        attendant: Attendant,
        *,
        yes: bool = False,
        resumed: bool = False,
    ) -> None:
        self._writer, self._manifest = writer, writer.manifest
        self._bench, self._attendant = bench, attendant
        self._yes, self._resumed = yes, resumed
        self._awake = ExitStack()
        self.run = Run(writer, bench, attendant, _start_time(writer, bench, resumed), yes)

    def begin(self, on_start: Callable[[Path], None]) -> None:
        if self._resumed:
            self._reopen()
        on_start(self._writer.folder)
        if doubts := self._bench.make_safe():
            raise InstrumentError(" ".join(doubts))
        if self._resumed:
            self._confirm_restart()
        if isinstance(self._bench.clock, RealClock):
            self._stay_awake()

    def finish(self, cause: BaseException | None, file: Path | None) -> None:
        """`cause` is what the script raised, and `file` is where to look for its line."""
        self._attendant.shield()
        self.run._supervisor.release()
        with self._awake:
            stopped_at = self.run.time
            doubts = self._bench.make_safe()
            cause = self.run._supervisor.ending or self._attendant.interruption or cause
            self._record_end(_hidden_fault(cause) or cause, file, doubts, stopped_at)
            seal(self._writer)
        if self._attendant.stop_reason and self._manifest.status == "done":
            self._manifest.late_stop = True
            with suppress(OSError):
                self._writer.save()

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

        if not self._awake.enter_context(keep.running(on_fail="pass")).active:
            self.run.event(
                "warning", "This computer cannot be told to stay awake. Turn its sleep off by hand."
            )

    def _record_end(
        self, cause: BaseException | None, file: Path | None, doubts: list[str], stopped_at: float
    ) -> None:
        run, manifest = self.run, self._manifest
        self._writer.free_reserve()
        status, message = _outcome(cause, file)
        if doubts:
            status = "fault"
            unsaid = [doubt for doubt in doubts if doubt not in message]
            message = " ".join([message, *unsaid, "Cut its power by hand."]).strip()
        manifest.status, manifest.message, manifest.safe = status, message, not doubts
        manifest.latched |= status in ("fault", "error")

        def attempt(action: Callable[[], None]) -> None:
            try:
                action()
            except BaseException as error:
                manifest.warnings.append(f"At the end of the run: {_outcome(error, file)[1]}")

        if message:
            attempt(lambda: run.log("events", time=stopped_at, kind=status, text=message))
        if status == "error" and not isinstance(cause, RigError):
            attempt(lambda: run.event("traceback", "".join(traceback.format_exception(cause))))
        for action in (*reversed(run._endings), run._dialogue.keep_last_notes):
            attempt(action)
        if status == "done":
            manifest.verdict = (
                "pass" if all(limit["passed"] for limit in manifest.limits.values()) else "fail"
            )
        manifest.ended = timestamp()
        attempt(lambda: run.event("end", f"The bench is {'not confirmed ' if doubts else ''}safe."))
        with suppress(OSError):  # the run then shows as interrupted, and opens all the same
            self._writer.save()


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


def _hidden_fault(cause: BaseException | None) -> SafetyFault | None:
    """A slip in a script's `finally` must not take the place of the fault that led there."""
    while cause and not isinstance(cause, RigError):
        cause = cause.__context__
    return cause if isinstance(cause, SafetyFault) else None


def _outcome(cause: BaseException | None, file: Path | None) -> tuple[Status, str]:
    if cause is None:
        return "done", ""
    if isinstance(cause, KeyboardInterrupt):
        return "stopped", str(cause) or "Stopped by Ctrl-C."
    if isinstance(cause, RigError):
        if cause.exit_status == 3:
            return "fault", str(cause)
        # A call that is refused gets its line. What the script raises itself is meant for the operator.
        *callers, raiser = [frame.filename for frame in traceback.extract_tb(cause.__traceback__)] or [""]
        refused = str(file) in callers and raiser != str(file)
        return "error", describe_failure(cause, file) if refused else str(cause)
    if isinstance(cause, OSError) and cause.errno in (errno.ENOSPC, errno.EFBIG, errno.EIO, errno.EDQUOT):
        return "fault", f"The log cannot be written ({cause.strerror}). Free some disk space, then resume."
    return "error", f"{describe_failure(cause, file)} The traceback is in the run's events."
