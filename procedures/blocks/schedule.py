"""A schedule file: a row for each sitting, with its load and its cycles or minutes."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

from logs.readers import read_typed_columns
from logs.store import is_run
from models.errors import InputError
from models.units import refuse_thousands_mark

if TYPE_CHECKING:
    from logs.readers.table import FileColumn, FileTable

_EXAMPLE = "Head the columns like: load (lbf), minutes"


def read_schedule(path: str | Path, speed: float) -> tuple[list[tuple[float, float]], tuple[str, ...]]:
    """Read a load schedule: a table with `load` and its unit, and `cycles` or `minutes`.

    Args:
        path: The file, in any format that `rig.read` takes.
        speed: The cycling speed in rad/s, one turn a cycle, which converts minutes to cycles.

    Returns:
        The load in N and the cycles of each row, infinite for a last row that has none; and the notes on
        what the reader skipped or assumed.

    Raises:
        InputError: The file cannot be read, or a column or a cell is wrong.
    """
    table = read_typed_columns(Path(path))
    load_column = table.find("load", "force", "weight")
    count_column = table.find("cycles", "count")
    time_column = table.find("minutes", "min", "duration", "hours")
    if load_column is None or (count_column is None and time_column is None):
        raise InputError(f"{path} needs a column of loads, and one of minutes or cycles. {_EXAMPLE}.")
    if not len(table):
        raise InputError(f"{path} has no sittings. Add a row for each.")
    nothing = [math.nan] * len(table)
    loads = table.numbers(load_column, "N").tolist()
    counts = table.numbers(count_column, allow_empty=True).tolist() if count_column else nothing
    notes = table.notes + (_thousands_marks(table, count_column) if count_column else ())
    times = _seconds(table, time_column) if time_column else nothing
    sittings = []
    for row, (load, count, seconds) in enumerate(zip(loads, counts, times, strict=True)):
        if load <= 0:
            raise table.error(row, "the load must be above 0.")
        if count % 1 > 0:
            raise table.error(row, f"{count:g} is not a whole number of cycles. Leave out thousands marks.")
        cycles = seconds * speed / math.tau if math.isnan(count) else count
        if math.isnan(cycles) and row < len(table) - 1:
            raise table.error(row, "give minutes or cycles. Only the last sitting can go on to the break.")
        if cycles <= 0.5 or cycles > 4e9:
            raise table.error(row, "a sitting must last from 1 to 4,000,000,000 cycles.")
        sittings.append((load, math.inf if math.isnan(cycles) else round(cycles)))
    return sittings, notes


def _thousands_marks(table: "FileTable", counts: "FileColumn") -> tuple[str, ...]:
    """Refuse 2.000 that was read as 2. In a run's own copy it is only noted, so that the run can resume."""
    for row, cell in enumerate(counts.texts()):
        try:
            if abs(counts.values[row]) < 1000:
                refuse_thousands_mark(cell)
        except InputError as error:
            if not is_run(table.path.parent.parent):
                raise table.error(row, str(error)) from None
            return (f"'{cell}' was read as {counts.values[row]:g} cycles.",)
    return ()


def _seconds(table: "FileTable", column: "FileColumn") -> list[float]:
    if column.unit:
        return list(table.numbers(column, "s", allow_empty=True).tolist())
    if (scale := {"min": 60, "hou": 3600}.get(column.name.strip().lower()[:3])) is None:
        raise InputError(f"{table.path}: {column.name} has no unit. Head it: {column.name} (min).")
    return [scale * value for value in table.numbers(column, allow_empty=True).tolist()]
