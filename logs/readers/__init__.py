"""Other people's files, read by their structure.

A format's module turns a file into a `FileTable` of named columns; for text, `layout` finds the headings and
`grid` makes the columns. Then `timing` finds the time, and `recording` puts the rows in its order.
"""

import re
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from logs.readers.limits import TYPED_LIMIT, check_size
from logs.readers.options import AUTOMATIC
from logs.readers.options import ReadOptions as ReadOptions
from logs.readers.text import naming as naming
from models.errors import InputError

if TYPE_CHECKING:
    from logs.readers.recording import Recording
    from logs.readers.table import FileTable

# How a file starts: the module whose `read(path, options)` reads it. Suffixes are not to be trusted.
_FORMATS = {
    rb"PAR1": "parquet",
    rb"TDS[mh]": "tdms",
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "workbook",
    rb":WFM": "isf",
    rb"\W{0,3}L\0?a\0?b\0?V\0?I\0?E\0?W\0? \0?M": "lvm",
}


def read(path: str | Path, options: ReadOptions = AUTOMATIC) -> "Recording":
    """A file's samples against time."""
    from logs.readers.recording import recording_from

    table = load(Path(path), options)
    with naming(table.path):
        return recording_from(table, replace(options, part=None) if table.parts > 1 else options)


def read_columns(path: str | Path, options: ReadOptions = AUTOMATIC) -> "FileTable":
    """A file's named columns, with no row left out: for schedules, life tables and x-y data."""
    table = load(Path(path), options)
    for row, how in table.misshapen.items():
        if how == "many":
            raise table.error(
                row, "there are more cells than columns. Quote a cell that holds the separator."
            )
        if how == "few":
            raise table.error(row, "a cell is missing, and nothing shows which. Fill it in.")
    return table


def read_typed_columns(path: Path) -> "FileTable":
    """For a file that is named where the reading flags cannot be given: errors ask for a plainer file."""
    check_size(path, TYPED_LIMIT)
    try:
        table = read_columns(path)
    except InputError as error:
        advice = "Save it as CSV, with decimal points and no marks between thousands."
        raise InputError(re.sub(r"(?<=\. )[^.]* ‹[a-z_]+=[^/\\]*$", advice, str(error))) from None
    for line in table.totals:
        raise InputError(
            f"{path}, line {line}: this looks like a total. Remove the row, or label it otherwise."
        )
    return table


def run_table(path: Path) -> Any:
    """The Arrow table exactly as it is stored, if a run wrote this file; or else None."""
    if _format_of(path) != "parquet":
        return None
    from logs.readers import parquet

    with naming(path):
        stored = parquet.load(path)
    return stored if b"rig" in (stored.schema.metadata or {}) else None


def _format_of(path: Path) -> str:
    check_size(path)
    with naming(path), path.open("rb") as stream:
        start = stream.read(64)
    return next((name for pattern, name in _FORMATS.items() if re.match(pattern, start)), "delimited")


def load(path: Path, options: ReadOptions) -> "FileTable":
    """The file's table as it stands, misshapen rows and all."""
    reader = import_module(f"logs.readers.{_format_of(path)}")
    with naming(path):
        table: FileTable = reader.read(path, options)
    return replace(table, path=path)
