"""Excel and OpenDocument workbooks. A sheet is read like delimited text, so it may have the same layouts."""

import datetime
import subprocess
import sys
import zipfile
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from logs.readers import delimited, grid, limits, workbook_trial
from logs.readers.layout import HEAD_ROWS, find_body, plan_for
from logs.readers.options import ReadOptions
from logs.readers.table import FileTable
from models.errors import InputError, unknown_name

_MOST_CELLS = 100_000_000
_MOST_REPEATED = 100_000  # filled cells beyond one for each byte: an .ods can repeat a cell in no room
_BYTES_A_CELL = 100  # what calamine may need


def read(path: Path, options: ReadOptions) -> FileTable:
    wanted = "" if options.sheet is None else str(options.sheet)
    try:
        most_filled = _MOST_REPEATED + _checked_size(path, wanted)
        with path.open("rb") as stream:
            return _best_table(CalamineWorkbook.from_filelike(stream), wanted, most_filled, options)
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"It is not a workbook that can be read ({error}). "
            "Delete any stray cells far from the table, and save it as .xlsx or CSV."
        ) from None


def _checked_size(path: Path, wanted: str) -> int:
    """Its bytes, unpacked. A small file can ask for any amount of memory, so a subprocess tries it first."""
    size = packed = path.stat().st_size
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            size = sum(item.file_size for item in archive.infolist())
        limits.check_unpacked(size, packed)
    most = min(limits.most_cells(size), _MOST_CELLS)
    command = [sys.executable, "-P", workbook_trial.__file__, str(path), wanted, str(_BYTES_A_CELL * most)]
    with suppress(subprocess.TimeoutExpired):
        trial = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=20 + size / 1e6
        )
        if trial.returncode == 0 and int(trial.stdout.split()[-1]) <= most:
            return size
    raise InputError(
        f"It spans over {most:,} cells, the limit for a workbook of its size, or it is damaged. Delete stray "
        "cells far from the table (Ctrl+End goes to the last one), choose one ‹sheet=›, or save it as CSV."
    )


def _best_table(book: CalamineWorkbook, wanted: str, most_filled: int, options: ReadOptions) -> FileTable:
    """From the sheet asked for, or else the longest that holds a table."""
    names = book.sheet_names
    if not (chosen := workbook_trial.chosen_sheets(names, wanted)):
        raise unknown_name("sheet", wanted, names) if wanted else InputError("It has no sheets.")
    refusals = []
    for sheet in sorted(map(book.get_sheet_by_name, chosen), key=lambda sheet: -sheet.height):
        _check_filled(sheet, most_filled)
        try:
            table = _table(sheet.to_python(skip_empty_area=False), options)
        except InputError as error:
            refusals.append(f"Sheet '{sheet.name}': {error}")
            continue
        if len(chosen) > 1:
            note = f"Read sheet '{sheet.name}' of {', '.join(names)}. Choose another with ‹sheet=›."
            return replace(table, notes=(note, *table.notes))
        return table
    raise InputError(refusals[0])


def _check_filled(sheet: CalamineSheet, most: int) -> None:
    counts = accumulate(len(row) - row.count("") for row in sheet.iter_rows()) if sheet.height else ()
    if sheet.height * sheet.width > most and any(count > most for count in counts):
        raise InputError(
            f"Sheet '{sheet.name}' repeats its cells until it holds over {most:,}, the limit for a workbook "
            "of its size. Delete the repeated rows, or save it as CSV."
        )


def _table(cells: list[list[Any]], options: ReadOptions) -> FileTable:
    if cells and len(cells[0]) == 1 and all(isinstance(row[0], str) for row in cells):
        # Delimited text that was opened with the wrong separator.
        return delimited.read_text_table("\n".join(row[0] for row in cells), options)
    mark = "," if options.decimal == "comma" else "."
    blank = [""] * len(cells[0]) if cells else []
    rows = [[""] if row == blank else [_text(cell, mark) for cell in row] for row in cells]
    lines = np.arange(1, len(rows) + 1)
    head = rows[:HEAD_ROWS]
    body = find_body(head)
    plan = plan_for(head, lines, body, options.decimal, "")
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
