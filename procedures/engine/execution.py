"""A run from start to end. However it ends, the order is: stop, confirm, record, seal."""

import errno
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from drivers.bench import Bench
from drivers.clock import RealClock
from drivers.errors import InstrumentError
from drivers.roles.operator import Prompt
from logs.manifest import Status
from logs.store import StoredRun
from logs.writer import RunWriter
from models import inputs
from models.errors import RigError
from procedures.catalog import describe_failure
from procedures.engine.attendant import Attendant, Stopped
from procedures.engine.definition import Procedure
from procedures.engine.run import Run

DIED = "The run died without warning."


def execute(
    procedure: Procedure,
    values: Mapping[str, Any],
    bench: Bench,
    writer: RunWriter,
    on_start: Callable[[Path], None],
    *,
    yes: bool = False,
    resumed: bool = False,
) -> None:
    """Run the script on a connected bench. How it ended is left in the manifest, not raised."""
    arguments = procedure.cast(bench.instruments) | inputs.arguments(procedure.script, values)
    with Attendant(writer.folder) as attendant, ExitStack() as awake:
        run = Run(writer, bench, attendant, _start_time(writer, bench, resumed), yes)
        cause: BaseException | None = None
        try:
            try:
                if resumed:
                    _reopen(run, writer)
                on_start(writer.folder)
                if doubts := bench.make_safe():
                    raise InstrumentError(" ".join(doubts))
                if resumed:
                    _confirm_restart(run, writer, yes)
                if isinstance(bench.clock, RealClock) and not bench.simulated:
                    awake.enter_context(_kept_awake(run))
                procedure.script(run, **arguments)
            finally:
                attendant.shield()
        except BaseException as error:
            cause = error
        run._supervisor.release()
        doubts = bench.make_safe()
        _record_end(run, writer, procedure, run._supervisor.ending or cause, doubts)
        seal(writer)


def seal(writer: RunWriter) -> None:
    try:
        writer.seal()
    except OSError as error:
        writer.manifest.warnings.append(
            f"The tables could not be sealed ({error.strerror or error}). They open from the journal; "
            "free some space and use 'rig stop' on this run to seal them."
        )
        with suppress(OSError):
            writer.save()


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
    return max((float(row["time"][0].as_py()) for row in last_rows), default=0.0)


def _reopen(run: Run, writer: RunWriter) -> None:
    manifest = writer.manifest
    manifest.message = manifest.message or DIED
    manifest.latched |= manifest.status != "stopped"
    manifest.status, manifest.safe, manifest.ended, manifest.verdict = "running", False, None, None
    writer.save()
    run.event("resume", f"Resumed after: {manifest.message}")


def _confirm_restart(run: Run, writer: RunWriter, yes: bool) -> None:
    manifest = writer.manifest
    prompt = Prompt(f"{manifest.message} Is the bench clear, and may it start again?")
    run._dialogue.ask(prompt, answered_already=yes and (manifest.simulated or not manifest.latched))
    manifest.latched, manifest.message = False, ""
    writer.save()


@contextmanager
def _kept_awake(run: Run) -> Iterator[None]:
    from wakepy import keep

    with ExitStack() as stack:
        with warnings.catch_warnings(action="ignore"):
            mode = stack.enter_context(keep.running(on_fail="pass"))
        if not mode.active:
            run.event("warning", "This computer cannot be told to stay awake. Turn its sleep off by hand.")
        yield


def _record_end(
    run: Run, writer: RunWriter, procedure: Procedure, cause: BaseException | None, doubts: list[str]
) -> None:
    writer.free_reserve()
    manifest = writer.manifest
    status, message = _outcome(cause, procedure)
    if doubts:
        status = "fault"
        message = " ".join(
            [message, *(d for d in doubts if d not in message), "Cut its power by hand."]
        ).strip()
    manifest.status, manifest.message, manifest.safe = status, message, not doubts
    manifest.latched |= status in ("fault", "error")

    def attempt(action: Callable[[], None]) -> None:
        try:
            action()
        except (Exception, Stopped) as error:
            manifest.warnings.append(f"At the end of the run: {_outcome(error, procedure)[1]}")

    if message:
        attempt(lambda: run.event(status, message))
    if status == "error" and not isinstance(cause, RigError):
        attempt(lambda: run.event("traceback", "".join(traceback.format_exception(cause))))
    for action in (*reversed(run._endings), run._dialogue.keep_last_notes):
        attempt(action)
    if status == "done":
        manifest.verdict = "pass" if all(limit["passed"] for limit in manifest.limits.values()) else "fail"
    manifest.ended = datetime.now(UTC).isoformat()
    attempt(lambda: run.event("end", "The bench is not confirmed safe." if doubts else "The bench is safe."))
    with suppress(OSError):  # the run then shows as interrupted, and opens all the same
        writer.save()


def _outcome(cause: BaseException | None, procedure: Procedure) -> tuple[Status, str]:
    if cause is None:
        return "done", ""
    if isinstance(cause, Stopped | KeyboardInterrupt):
        return "stopped", str(cause) or "Stopped by Ctrl-C."
    if isinstance(cause, RigError):
        return "fault" if cause.exit_status == 3 else "error", str(cause)
    if isinstance(cause, OSError) and cause.errno in (errno.ENOSPC, errno.EFBIG, errno.EIO, errno.EDQUOT):
        return "fault", f"The log cannot be written ({cause.strerror}). Free some disk space, then resume."
    return "error", f"{describe_failure(cause, procedure.file)} The traceback is in the run's events."
