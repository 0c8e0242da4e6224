"""`rig import` and `rig export`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from logs import readers
from logs.export import check_target, write_table
from logs.readers import ReadOptions
from logs.store import find_run
from models.quantity import format_number
from rig.api import reading
from rig.cli import options, output

_SPREADSHEET_ROWS = 1_048_576
_MOST_LISTED = 1000


def import_(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Text, .xlsx, .lvm, .tdms, .isf or Parquet.")],
    out: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Save it as .parquet or .csv.")
    ] = None,
    time: options.Time = None,
    time_unit: options.TimeUnit = None,
    interval: options.Interval = None,
    part: options.Part = None,
    sheet: options.Sheet = None,
    separator: options.Separator = None,
    decimal: options.Decimal = None,
    date_order: options.DateOrder = None,
    encoding: options.Encoding = None,
    as_json: options.Json = False,
) -> None:
    settings = ReadOptions(time, time_unit, interval, part, sheet, separator, decimal, date_order, encoding)
    if out:
        check_target(out, file)
    recording = readers.read(file, settings)
    if out:
        write_table(recording.to_table(), out)
    found = reading.summary(recording)
    if as_json:
        output.print_json({"source": str(file), **found, "output": out and str(out)})
        return
    first, last = map(format_number, found["time"].values())
    marked = " (simulated)" if found["simulated"] else ""
    output.say(f"{file}{marked}: {found['rows']:,} rows, from {first} s to {last} s", "bold")
    keys = ["column", "name", "unit", "first", "last", "min", "max"]
    keys += ["empty"] if any(channel["empty"] for channel in found["channels"]) else []
    output.table(
        keys, ([_shown(channel[key]) for key in keys] for channel in found["channels"][:_MOST_LISTED])
    )
    if len(found["channels"]) > _MOST_LISTED:
        output.say(f"These are the first {_MOST_LISTED:,} channels. --json lists them all.")
    if found["text_columns"]:
        output.say(f"Columns of text: {', '.join(found['text_columns'])}")
    for note in found["notes"]:
        output.say(f"Note: {note}", "yellow")
    if out:
        output.say(f"Wrote {out}")


def _shown(value: Any) -> str:
    return format_number(value) if isinstance(value, int | float) else value or ""


def export(
    name: options.RunName,
    out: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="DIR", help="Where to write [./<run>-csv].")
    ] = None,
    runs: options.Runs = None,
    as_json: options.Json = False,
) -> None:
    run = find_run(name, runs)
    written = reading.export_run(run, out or Path(f"{run.folder.resolve().name}-csv"))
    warnings = [
        f"{path.name} has more rows than a spreadsheet's {_SPREADSHEET_ROWS:,}; it will be cut off there."
        for path, rows in written.items()
        if rows >= _SPREADSHEET_ROWS
    ]
    if run.status != "done":
        warnings.append(f"The run is not done ({run.status}); these are its rows so far.")
    warnings += run.log_warnings
    if as_json:
        files = {str(path): rows for path, rows in written.items()}
        output.print_json(
            {"run": str(run.folder), "simulated": run.simulated, "files": files, "warnings": warnings}
        )
        return
    for path, rows in written.items():
        output.say(f"Wrote {path}: {rows:,} row{'' if rows == 1 else 's'}")
    output.warn(warnings)
