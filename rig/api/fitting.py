"""`rig.fit`: whatever is to be fitted (a run, a file, a table or two arrays) becomes a dataset, then fits."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from logs import readers
from logs.readers.options import ReadOptions
from logs.store import StoredRun, find_run, is_run
from models.errors import InputError
from models.fitting import Fit
from models.fitting.analysis import Analysis, read_start, read_window
from models.fitting.columns import TIME, DataColumn, as_variable, meaning
from models.fitting.dataset import Dataset, numeric_columns
from models.fitting.formula import sides
from models.fitting.model import refuse_unknown
from rig.api.fitting_batch import Batch, fit_batch

if TYPE_CHECKING:
    import pyarrow as pa

    from logs.readers.recording import Recording
    from logs.readers.table import FileTable

_READ_OPTIONS = ReadOptions.__dataclass_fields__.keys()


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
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
    **values: Any,
) -> list[Fit]:
    """Fit models to data, and return the fits, best first. Their numbers are SI.

    source: a run, its name or a file; a pyarrow Table; `(time, signal)` arrays; or a list of runs and files.
    model: the name of a model or a family, or your own `function(time, a, b, …)`. By default it is the
        run's own family, or else every family that applies.
    formula: a model in terms of the columns, like "a*exp(-t/tau)".
    start: where each parameter of a formula or a function starts.
    signal: the column to fit, by name or by number from 1. signal_unit: its unit, or one count: "3.6deg".
    window: the first and the last time to fit, in seconds or like "20ms".
    robust: leave spikes out. skip_missing: leave out empty cells. sort_time: put the rows in order of time.
    runs: the folder in which a run's name is looked up.
    executor, progress: a list is fitted on all cores, or on this executor; `progress(done, total)` is called.
    values: known inputs (`torque="66.2 in*lbf"`), parameters to hold (`delay=0`), and options of `rig.read`.

    Raises `InputError` if the data cannot be read or fitted, or an argument is wrong. In a list, a source
    that fails only gives a warning, and the result also has `.failures` and `.table()`.
    """
    options = ReadOptions(**{name: values.pop(name) for name in _READ_OPTIONS & values.keys()})
    analysis = Analysis(
        model,
        signal,
        values,
        read_window(*window),
        formula,
        read_start(start),
        signal_unit,
        robust,
        skip_missing,
        sort_time,
    )
    home = None if runs is None else Path(runs)
    if hasattr(source, "__next__"):  # such as Path.glob()
        source = list(source)
    if isinstance(source, list | tuple) and all(isinstance(one, str | Path | StoredRun) for one in source):
        batch = fit_many(source, analysis, options, home, executor, progress)
        for message in batch.failures.values():
            warnings.warn(message, stacklevel=2)
        return batch
    return _fit_one(source, analysis, options, home)


def fit_many(
    sources: Sequence[str | Path | StoredRun],
    analysis: Analysis,
    options: ReadOptions,
    runs: Path | None,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Batch:
    if not sources:
        raise InputError("There are no files to fit. Check the names or the pattern.")
    if not callable(analysis.model):  # a mistake in the analysis is told once, not once for each file
        refuse_unknown(analysis.known, analysis.models())
    names = list(dict.fromkeys(str(one.folder if isinstance(one, StoredRun) else one) for one in sources))
    fit_one = partial(_fit_one, analysis=analysis, options=options, runs=runs)
    # A function from a script or a notebook cannot be sent to another process.
    return fit_batch(names, fit_one, executor, progress, in_threads=callable(analysis.model))


def _fit_one(source: Any, analysis: Analysis, options: ReadOptions, runs: Path | None) -> list[Fit]:
    return [fit for dataset in load(source, analysis, options, runs) for fit in dataset.fit()]


def load(source: Any, analysis: Analysis, options: ReadOptions, runs: Path | None) -> list[Dataset]:
    """One dataset, or for a run one for each table that it fitted."""
    if isinstance(source, tuple | list):
        return [_from_arrays(source, analysis, options)]
    if isinstance(source, str | Path):
        path = Path(source)
        if not is_run(path) and (path.exists() or path.suffix or len(path.parts) > 1):
            return [_from_file(path, analysis, options)]
        source = find_run(source, runs)
    if isinstance(source, StoredRun):
        datasets = [
            _from_table(source.table(name), analysis, options, str(source.folder / f"{name}.parquet"))
            for name in _fitted_tables(source)
        ]
        return [replace(dataset, notes=(*source.log_warnings, *dataset.notes)) for dataset in datasets]
    if hasattr(source, "schema"):
        return [_from_table(source, analysis, options, None)]
    raise InputError(
        f"Cannot fit a {type(source).__name__}. Give a run, a path, a pyarrow Table, or (time, signal)."
    )


def _fitted_tables(run: StoredRun) -> list[str]:
    names = [name for name in run.table_names if name in run.manifest.analyses]
    if not names:
        held = ", ".join(f"{name}.parquet" for name in run.table_names) or "none"
        raise InputError(f"{run.name} fitted nothing itself. Give one of its files, with ‹model=›: {held}.")
    return names


def _from_arrays(pair: Any, analysis: Analysis, options: ReadOptions) -> Dataset:
    try:
        time, signal = (np.ascontiguousarray(values, dtype=float) for values in pair)
    except (TypeError, ValueError):
        raise InputError("Give the data as (time, signal): two arrays of numbers.") from None
    if time.ndim != 1 or time.shape != signal.shape:
        raise InputError(
            f"Time and signal must be flat and of one length, not {time.shape} and {signal.shape}."
        )
    if options.time_unit:
        time = time * meaning(options.time_unit, "s")[0]
    if analysis.signal is not None or analysis.formula is not None:
        analysis = replace(analysis, signal="signal")
    return Dataset({TIME: DataColumn(time), "signal": DataColumn(signal)}, analysis)


def _from_table(table: "pa.Table", analysis: Analysis, options: ReadOptions, name: str | None) -> Dataset:
    if options.time is None:
        return Dataset.from_table(table, analysis, name, options.time_unit)
    from logs.readers.parquet import from_arrow
    from logs.readers.recording import recording_from

    timed = recording_from(from_arrow(table), options).to_table()
    return replace(Dataset.from_table(table, analysis, name), columns=numeric_columns(timed))


def _from_file(path: Path, analysis: Analysis, options: ReadOptions) -> Dataset:
    if (stored := readers.run_table(path)) is not None:
        with readers.naming(path):
            return _from_table(stored, analysis, options, str(path))
    columns = {}
    table: FileTable | Recording | None = _untimed(path, analysis, options)
    if table is None:
        table = readers.read(path, options)
        if table.reordered and not analysis.sort_time and options.part is None:
            raise InputError(
                f"{path}: Time runs backwards. Check ‹time=›; or give ‹sort_time=True› to put the rows in "
                "order, or ‹part=› to choose one of several runs."
            )
        columns[TIME] = DataColumn(table.time, "s")
    with readers.naming(path):
        chosen = None if analysis.signal is None else table.channel(analysis.signal)
    for channel in table.channels:
        name = f"{channel.name} #{channel.number}" if channel.name in columns else channel.name
        columns[name] = DataColumn(channel.values, channel.unit or "1")
        if channel is chosen:
            analysis = replace(analysis, signal=name)
    return Dataset(columns, analysis, str(path), notes=table.notes)


def _untimed(path: Path, analysis: Analysis, options: ReadOptions) -> "FileTable | None":
    """A file with no time, if the formula is written in terms of its columns."""
    from logs.readers.timing import time_columns

    if analysis.formula is None or options.time is not None or options.interval is not None:
        return None
    if time_columns(readers.load(path, options)):
        return None
    table = readers.read_columns(path, options)
    names = {as_variable(column.name) for column in table.channels}
    return table if names & set(sides(analysis.formula)[1].names) else None
