"""Fitting many files: on every core, past the bad ones, into one table."""

import multiprocessing
import os
import signal
import sys
import time
import types
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

from models.errors import RigError
from models.fitting import Fit

if TYPE_CHECKING:
    import pyarrow as pa

Outcome = list[Fit] | str  # the fits, or why there are none
FitOne = Callable[[str], list[Fit]]
Job = Callable[[list[str]], dict[str, Outcome]]

_ALONE_SECONDS = 0.5  # a job shorter than this is done before other processes could start
_LARGEST_CHUNK = 16
_PLAIN_COLUMNS = {"source": "string", "repeat": "int64", "rank": "int64", "model": "string"}
_PLAIN_COLUMNS |= {"simulated": "bool", "converged": "bool", "points": "int64"}
_PLAIN_COLUMNS |= dict.fromkeys(("sse", "rms", "aicc"), "double")
_TEXT_COLUMNS = ("tied", "warnings", "error")


class Batch(list[Fit]):
    """The fits of each source in turn, best first. `failures` has a message for each source that has none."""

    def __init__(self, fits: Sequence[Fit] = (), failures: dict[str, str] | None = None) -> None:
        super().__init__(fits)
        self.failures = failures or {}

    def table(self) -> "pa.Table":
        """A row for each fit and each failure. `rank` is 1 for a source's best model. Numbers are SI."""
        import pyarrow as pa

        rows: list[dict[str, Any]] = []
        units: dict[str, set[str]] = {}
        for fit, before in zip(self, [None, *self], strict=False):
            follows = before is not None and (before.source, before.repeat) == (fit.source, fit.repeat)
            row = {name: getattr(fit, name, None) for name in _PLAIN_COLUMNS}
            row |= {"rank": rows[-1]["rank"] + 1 if follows else 1}
            row |= {"tied": ", ".join(fit.tied), "warnings": " ".join(fit.warnings)}
            for name, quantity in fit.parameters.items():
                name = f"parameter_{name}" if name in (*_PLAIN_COLUMNS, *_TEXT_COLUMNS) else name
                units.setdefault(name, set()).add(quantity.unit)
                row |= {name: quantity.value, f"{name}_unit": quantity.unit}
                row |= {f"{name}_stderr": quantity.stderr, f"{name}_uncertainty": quantity.uncertainty}
            rows.append(row)
        rows += [{"source": source, "error": message} for source, message in self.failures.items()]
        fields = [pa.field(name, kind) for name, kind in _PLAIN_COLUMNS.items()]
        for name, seen in units.items():
            about = {"unit": next(iter(seen))} if len(seen) == 1 else None
            fields += [
                pa.field(name + end, "double", metadata=about) for end in ("", "_stderr", "_uncertainty")
            ]
            fields += [] if about else [pa.field(f"{name}_unit", "string")]
        fields += [pa.field(name, "string") for name in _TEXT_COLUMNS]
        return pa.Table.from_pylist(rows, pa.schema(fields))


def fit_batch(
    names: list[str],
    fit_one: FitOne,
    executor: Executor | None,
    progress: Callable[[int, int], None] | None,
    *,
    in_threads: bool,
) -> Batch:
    job, pool = partial(_fit_each, fit_one), ThreadPoolExecutor if in_threads else _processes
    outcomes: dict[str, Outcome] = {}
    for done in _outcomes(names, job, executor, pool):
        outcomes |= done
        if progress:
            progress(len(outcomes), len(names))
    ordered = [(name, outcomes[name]) for name in names]
    return Batch(
        [fit for _, outcome in ordered if isinstance(outcome, list) for fit in outcome],
        {name: outcome for name, outcome in ordered if isinstance(outcome, str)},
    )


def _outcomes(
    names: list[str], job: Job, executor: Executor | None, pool: Callable[[int], Executor]
) -> Iterator[dict[str, Outcome]]:
    cores = _cores()
    deadline = time.monotonic() + _ALONE_SECONDS
    while executor is None and names and (min(cores, len(names)) == 1 or time.monotonic() < deadline):
        yield job(names[:1])
        names = names[1:]
    if not names:
        return
    size = max(1, min(_LARGEST_CHUNK, len(names) // (8 * cores)))
    chunks = [names[start : start + size] for start in range(0, len(names), size)]
    with ExitStack() as stack:
        with ExitStack() as starting:
            if executor is None:
                executor = stack.enter_context(pool(min(cores, len(chunks))))
                starting.enter_context(_main_hidden())
            pending = {executor.submit(job, chunk): chunk for chunk in chunks}
        for future in pending:
            stack.callback(future.cancel)
        for future in as_completed(pending):
            if (error := future.exception()) is None:
                yield future.result()
            else:
                yield {
                    name: f"{name}: Its worker failed ({error!r}). Fit it on its own."
                    for name in pending[future]
                }


def _cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return min(os.cpu_count() or 1, 61)  # the most that Windows can wait for


def _processes(workers: int) -> Executor:
    return ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _prepare_worker)


@contextmanager
def _main_hidden() -> Iterator[None]:
    """A new process would run the user's script again, and that script may drive a bench."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _prepare_worker() -> None:
    import pyarrow
    from threadpoolctl import threadpool_limits

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent cancels what is left
    threadpool_limits(1)
    pyarrow.set_cpu_count(1)


def _fit_each(fit_one: FitOne, names: list[str]) -> dict[str, Outcome]:
    outcomes: dict[str, Outcome] = {}
    for name in names:
        try:
            outcomes[name] = fit_one(name)
        except Exception as error:  # whatever is wrong with one file must not cost the others
            message = str(error) if isinstance(error, RigError | OSError) else repr(error)
            outcomes[name] = message if name in message else f"{name}: {message}"
    return outcomes
