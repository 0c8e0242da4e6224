"""Excel and OpenDocument workbooks. A sheet is read like delimited text, so it may have the same layouts."""

import datetime
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook

from logs.readers import delimited, grid
from logs.readers.layout import HEAD_ROWS, find_body
from logs.readers.options import ReadOptions
from logs.readers.table import Table
from logs.readers.text import DATA_LIMIT
from models.errors import InputError, unknown_name

_MOST_CELLS = 100_000_000


def read(path: Path, options: ReadOptions) -> Table:
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                if sum(item.file_size for item in archive.infolist()) > DATA_LIMIT:
                    raise InputError(
                        f"It unpacks to over {DATA_LIMIT / 1e6:,.0f} MB, which is the limit. Split it."
                    )
        with path.open("rb") as stream:
            return _best_table(CalamineWorkbook.from_filelike(stream), options)
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"It is not a workbook that can be read ({error}). Save it as .xlsx or CSV."
        ) from None


def _best_table(book: CalamineWorkbook, options: ReadOptions) -> Table:
    """From the sheet asked for, or else the longest that holds a table."""
    names = book.sheet_names
    chosen = names if options.sheet is None else [_sheet_called(str(options.sheet), names)]
    refusals = []
    for sheet in sorted(map(book.get_sheet_by_name, chosen), key=lambda sheet: -sheet.height):
        name = sheet.name
        if (sheet.total_height + 1) * (sheet.total_width + 1) > _MOST_CELLS:
            raise InputError(
                f"Sheet '{name}' spans over {_MOST_CELLS:,} cells, which is the limit. Split it."
            )
        try:
            table = _table(sheet.to_python(skip_empty_area=False), options)
        except InputError as error:
            refusals.append(f"Sheet '{name}': {error}")
            continue
        if options.sheet is None and len(names) > 1:
            note = f"Read sheet '{name}' of {', '.join(names)}. Choose another with ‹sheet=›."
            return replace(table, notes=(note, *table.notes))
        return table
    raise InputError(refusals[0] if refusals else "It has no sheets.")


def _sheet_called(wanted: str, names: list[str]) -> str:
    numbered = {str(number): name for number, name in enumerate(names, 1)}
    if name := (numbered | {name.casefold(): name for name in names}).get(wanted.casefold()):
        return name
    raise unknown_name("sheet", wanted, names)


def _table(cells: list[list[Any]], options: ReadOptions) -> Table:
    if cells and len(cells[0]) == 1 and all(isinstance(row[0], str) for row in cells):
        # Delimited text that was opened with the wrong separator.
        return delimited.read_text_table("\n".join(row[0] for row in cells), options)
    mark = "," if options.decimal == "comma" else "."
    rows = [[_text(cell, mark) for cell in row] for row in cells]
    lines = np.arange(1, len(rows) + 1)
    head = rows[:HEAD_ROWS]
    body = find_body(head)
    plan = grid.plan_for(head, lines, body, options.decimal, "")
    return grid.table_from_rows(pa.array(rows[body.start :], grid.ROWS), lines[body.start :], head, plan)


def _text(cell: Any, mark: str) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A fourth decimal shows that the mark in 1.234 does not stand between thousands.
        return (text + "0" if text[-4:-3] == "." and "e" not in text else text).replace(".", mark)
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(cell).strip()
