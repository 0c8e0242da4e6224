"""Reading anyone's file, and writing a run out for other programs."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from logs import export, readers
from logs.provisional import remark
from logs.readers import ReadOptions
from logs.readers.recording import Recording
from logs.readers.table import FileColumn
from logs.readers.timing import NoTimeError
from logs.store import StoredRun
from models.errors import InputError
from models.units import plain_label


def read(path: str | Path, **options: Any) -> pa.Table:
    """Read any file as a pyarrow Table: `time` in seconds, and each other column in its metadata's `unit`.

    path: delimited text, a workbook, .lvm, .tdms, .isf or Parquet. A run's own table comes back as it is.
    The options follow.
    time: the time column, by name or by number from 1. time_unit: its unit, or one count: "0.5us".
    interval: the time between rows where no column holds it, in seconds or like "2ms".
    part: which of several runs in the file, from 1. sheet: a workbook's sheet, by name or by number from 1.
    separator: "comma", "semicolon", "tab", "bar" or "space". decimal: "point" or "comma".
    date_order: "dmy", "mdy" or "ymd". encoding: such as "cp1250".

    Whatever was skipped or assumed is given as one warning. A table with no time comes back without one.
    Raises `InputError` if the file is missing, damaged or too large, or can be read in two ways.
    """
    path, settings = Path(path), ReadOptions.from_keywords(options)
    if not options and (stored := readers.run_table(path)) is not None:
        return stored
    try:
        recording = readers.read(path, settings)
        table, notes = recording.to_table(), recording.notes
    except NoTimeError:
        columns = readers.read_columns(path, settings)
        table, notes = columns.to_table(), (*columns.notes, "No column is headed as the time.")
    if notes:
        warnings.warn(f"{path}: {' '.join(notes)}", stacklevel=2)
    return table


def summary(recording: Recording) -> dict[str, Any]:
    return {
        "rows": len(recording.time),
        "time": {"first": float(recording.time[0]), "last": float(recording.time[-1])},
        "channels": [_channel_summary(channel) for channel in recording.channels],
        "text_columns": [column.name for column in recording.labels],
        "parts": recording.parts,
        "simulated": recording.simulated,
        "notes": list(recording.notes),
    }


def _channel_summary(channel: FileColumn) -> dict[str, Any]:
    values = channel.values
    finite = values[np.isfinite(values)]
    ends = map(float, (finite[0], finite[-1], finite.min(), finite.max())) if len(finite) else [None] * 4
    return {
        "name": channel.name,
        "unit": channel.unit,
        "column": channel.number,
        **dict(zip(("first", "last", "min", "max"), ends, strict=True)),
        "empty": int(np.isnan(values).sum()),
        "over_range_high": int(np.isposinf(values).sum()),
        "over_range_low": int(np.isneginf(values).sum()),
    }


def export_run(run: StoredRun, folder: Path) -> dict[Path, int]:
    """Write each table of a run, and its results, as CSV. Returns the rows in each file."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give -o a folder, since a run has several tables.")
    tables = {name: run.table(name) for name in run.table_names}
    if run.results:
        tables["run-results" if "results" in tables else "results"] = _results(run)
    if not tables:
        raise InputError(f"{run.name} has logged nothing. 'rig runs' lists the other runs.")
    folder.mkdir(parents=True, exist_ok=True)
    written = {}
    for name, table in tables.items():
        # A CSV file has no metadata, so its name says that the data is not real.
        path = folder / f"{name}{'-simulated' if run.simulated else ''}.csv"
        export.write_table(table, path)
        written[path] = len(table)
    return written


def _results(run: StoredRun) -> pa.Table:
    results = run.results.values()
    remarks = [remark(result) for result in results]
    return pa.table(
        {
            "name": list(run.results),
            "value": [float(result.value) for result in results],
            "unit": [plain_label(result.unit) for result in results],
            "stderr": pa.array([result.stderr for result in results], pa.float64()),
            "uncertainty": pa.array([result.uncertainty for result in results], pa.float64()),
            **({"remark": remarks} if any(remarks) else {}),
        }
    )
