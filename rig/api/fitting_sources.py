"""Turning whatever is to be fitted (a run, a file, a table or two arrays) into a dataset."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from logs import readers
from logs.readers.options import AUTOMATIC, ReadOptions
from logs.store import StoredRun, find_run, is_run
from models.errors import InputError
from models.fitting.analysis import Analysis
from models.fitting.columns import TIME, DataColumn, as_variable, meaning
from models.fitting.dataset import Dataset, numeric_columns
from models.fitting.formula import sides

if TYPE_CHECKING:
    import pyarrow as pa

    from logs.readers.recording import Recording
    from logs.readers.table import FileTable


def load(
    source: Any, analysis: Analysis, options: ReadOptions = AUTOMATIC, runs: Path | None = None
) -> list[Dataset]:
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
