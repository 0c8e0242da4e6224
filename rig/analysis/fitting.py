"""`rig.fit`."""

import dataclasses
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from logs.readers.options import AUTOMATIC, ReadOptions
from logs.store import StoredRun
from models import units
from models.errors import InputError
from models.fitting import Fit
from rig.analysis.fitting_sources import Request, load

if TYPE_CHECKING:
    from concurrent.futures import Executor

_READ_OPTIONS = frozenset(field.name for field in dataclasses.fields(ReadOptions))


def fit(
    source: Any,
    model: str | Callable[..., Any] | None = None,
    *,
    formula: str | None = None,
    start: Mapping[str, float | str] | None = None,
    signal: str | int | None = None,
    signal_unit: str | None = None,
    window: tuple[float | str | None, float | str | None] = (None, None),
    robust: bool = False,
    skip_missing: bool = False,
    sort_time: bool = False,
    runs: str | Path | None = None,
    executor: "Executor | None" = None,
    progress: Callable[[int, int], None] | None = None,
    **values: Any,
) -> list[Fit]:
    """Fit models to a run, a file, a pyarrow Table or `(time, signal)` arrays, and rank them, best first.

    `model` is a model or a family by name, or your own `function(time, a, b, …)` with `start` values. By
    default it is the run's own family, or else every family that applies. Other keywords are known inputs
    (`torque="66.2 in*lbf"`), parameters to hold fixed (`delay=0`), or options of `rig.read`
    (`time_unit="ms"`).

    A list of files or runs is fitted on all cores, or on `executor`, and `progress(done, total)` is told how
    far it is. A file that fails gives a warning; the list that comes back also has `.failures` and
    `.table()`.
    """
    reading = {name: values.pop(name) for name in _READ_OPTIONS & values.keys()}
    request = Request(
        model,
        values,
        formula,
        read_start(start or {}),
        signal,
        signal_unit,
        read_window(*window),
        robust,
        skip_missing,
        sort_time,
        ReadOptions(**reading) if reading else AUTOMATIC,
        None if runs is None else Path(runs),
    )
    if hasattr(source, "__next__"):  # such as Path.glob()
        source = list(source)
    if isinstance(source, list | tuple) and all(isinstance(one, str | Path | StoredRun) for one in source):
        from rig.analysis.fitting_batch import fit_many

        names = [one.folder if isinstance(one, StoredRun) else one for one in source]
        batch = fit_many(names, request, executor, progress)
        for message in batch.failures.values():
            warnings.warn(message, stacklevel=2)
        return batch
    return [fit for dataset in load(source, request) for fit in dataset.fit()]


def read_start(start: Mapping[str, float | str]) -> dict[str, float]:
    numbers = {}
    for name, value in start.items():
        try:
            numbers[name] = units.parse(value if isinstance(value, str) else repr(float(value)), "1")
        except (TypeError, ValueError):
            raise InputError(f"The start of {name} must be a plain number, not '{value}'.") from None
    return numbers


def read_window(first: float | str | None, last: float | str | None) -> tuple[float | None, float | None]:
    try:
        start, end = (units.parse(time, "s") if isinstance(time, str) else time for time in (first, last))
    except InputError as error:
        raise InputError(f"‹window[0]› and ‹window[1]› take times, like 0.5 or 20ms. {error}") from None
    if start is not None and end is not None and start >= end:
        raise InputError(f"‹window[0]› ({start:g} s) must be earlier than ‹window[1]› ({end:g} s).")
    return start, end
