"""Writing a table for other programs: Parquet, or CSV that is safe to open in a spreadsheet."""

import codecs
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from logs.files import replacing
from logs.store import is_run
from models import units
from models.errors import InputError

SUFFIXES = (".csv", ".parquet")
_FORMULA = r"^([\s\x{feff}]*[-+=@＋－＝＠]|[\t\r\n])"


def check_target(path: Path, *inputs: Path, suffixes: Sequence[str] = SUFFIXES) -> None:
    """Refuse an output that could not be written, or that would replace what was read or a run's own file."""
    if path.suffix.lower() not in suffixes:
        raise InputError(
            f"Cannot write {path}. End its name in {', '.join(suffixes[:-1])} or {suffixes[-1]}."
        )
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Make it, or choose another.")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path} is the file being read. Give the output another name.")
    folder = path.parent.resolve()
    if path.suffix.lower() == ".parquet" and is_run(folder):
        raise InputError(f"{path} would be taken for one of that run's tables. Write it somewhere else.")
    if folder.name in ("inputs", "journal", "live") and is_run(folder.parent):
        raise InputError(f"{path.parent} holds a run's own files. Write the output somewhere else.")


def write_table(table: Any, path: Path) -> None:
    """Write an Arrow table in the format that the suffix names, whole or not at all."""
    check_target(path)
    with replacing(path) as draft, draft.open("wb") as stream:
        if path.suffix.lower() == ".parquet":
            pq.write_table(table, stream, compression="zstd")
        else:
            stream.write(codecs.BOM_UTF8)  # without it, Excel takes the text for the local code page
            headings = _as_text(pa.array(map(_heading, table.schema), pa.string())).to_pylist()
            pyarrow.csv.write_csv(pa.table([_safe(column) for column in table.columns], headings), stream)


def _heading(field: Any) -> str:
    unit = units.plain_label((field.metadata or {}).get(b"unit", b"").decode(errors="replace"))
    return f"{field.name} ({unit})" if unit else str(field.name)


def _safe(column: Any) -> Any:
    kind = column.type
    if pa.types.is_floating(kind):
        # A spreadsheet takes -inf for a formula.
        return _as_text_where_infinite(pc.if_else(pc.is_nan(column), None, column))
    if pa.types.is_integer(kind) or pa.types.is_boolean(kind) or pa.types.is_temporal(kind):
        return column
    if pa.types.is_nested(kind):
        column = pa.array([None if cell is None else str(cell) for cell in column.to_pylist()], pa.string())
    return _as_text(column.cast(pa.string()))


def _as_text_where_infinite(numbers: Any) -> Any:
    infinite = pc.is_inf(numbers)
    if not pc.any(infinite).as_py():
        return numbers
    marks = pc.if_else(pc.greater(numbers, 0), "over range", "under range")
    return pc.if_else(infinite, marks, numbers.cast(pa.string()))


def _as_text(cells: Any) -> Any:
    """An apostrophe in front keeps a spreadsheet from running a cell as a formula."""
    return pc.replace_substring_regex(cells, _FORMULA, r"'\1", max_replacements=1)
