"""Rows of text cells, from delimited text or a worksheet, made into named columns."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from logs.readers import cells as cell_reader
from logs.readers.cells import Kind, is_filled, kind_of
from logs.readers.headings import name_and_unit
from logs.readers.layout import Headings, Plan, Row, trimmed
from logs.readers.limits import check_width, most_cells
from logs.readers.options import Decimal
from logs.readers.table import FileColumn, FileTable, Lines, counted, on_lines
from models.errors import InputError

ROWS = pa.large_list(pa.large_string())
_MOST_SUMMARY_ROWS = 20
_SUMMARY = re.compile(
    r"(?i)(totals?|sum(me|a)?|gesamt|somme|mean|average|avg|mittel(wert)?|moyenne|median|(min|max)(imum)?"
    r"|sd|st(andar)?d?\.? ?dev(iation)?|std)[.:]?"
)


def table_from_rows(rows: Any, lines: Lines, head: Sequence[Row], plan: Plan) -> FileTable:
    """`rows` is an Arrow list of cells for each row from the first sample on."""
    counts = pc.list_value_length(rows).to_numpy()
    check_width(plan.width)
    if plan.width * len(counts) > (most := most_cells(rows.nbytes)):
        raise InputError(
            f"Its {len(counts):,} rows of {plan.width:,} columns are mostly empty, and span over {most:,} "
            "cells, the limit for a file of its size. Remove stray headings and empty lines."
        )
    starts = np.cumsum(counts) - counts
    flat = pc.utf8_trim(rows.flatten(), " \t\0\xa0")
    filled_before = np.concatenate([[0], np.cumsum(is_filled(flat))])
    filled = filled_before[starts + counts] - filled_before[starts]
    beyond = filled_before[starts + counts] - filled_before[starts + np.minimum(counts, plan.width)]
    padded = pa.concat_arrays([flat, pa.array([""], flat.type)])

    def column(index: int) -> Any:
        return padded.take(pa.array(np.where(counts > index, starts + index, len(flat))))

    arrays = [column(index) for index in range(plan.width)]
    # People work beside a table, past an empty column. Two rows that ran together leave no such gap.
    aside = (beyond > 0) & ~is_filled(column(plan.width)) if beyond.any() else beyond > 0
    filled[aside] -= beyond[aside]
    beyond[aside] = 0
    numeric = np.zeros(len(counts), dtype=bool)
    for index in plan.body.valued[:3]:
        if index < plan.width and numeric.mean() < 0.99:
            numeric |= np.asarray(pc.match_substring_regex(arrays[index], r"^([<>≥]=? ?)?[-+.]*\d"))
    repeats = [trimmed(head[index]) for index in range(plan.body.start) if any(head[index])]
    messages, notes = [], []
    for row in np.flatnonzero((filled > 0) & ~numeric).tolist():
        cells = trimmed(flat.slice(starts[row], counts[row]).to_pylist())
        if _is_message(cells, repeats, plan):
            messages.append(row)
        elif (
            row
            and not filled[row - 1]
            and _heads_another_table(cells, plan)
            and numeric[row + 1 : row + 4].any()
        ):
            notes.append(
                f"Left out lines {lines[row]} to {lines[filled > 0][-1]}, which have other headings."
            )
            filled[row:] = 0
            break
    if len(beside := lines[aside & (numeric | (filled == 0))]):
        notes.append(f"Left out cells beside the table ({on_lines(beside)}).")
    if messages:
        example = flat[starts[messages[0]]].as_py()[:40]
        notes.append(
            f"Skipped {counted(len(messages), 'line')} of text, "
            f"like '{example}' ({on_lines(lines[messages])})."
        )
    filled[messages] = 0
    kept = np.flatnonzero(filled)
    if len(kept) < len(counts):
        arrays = [array.take(kept) for array in arrays]
    table = table_from_columns(arrays, lines[kept], plan)
    kept = kept[: len(table)]
    misshapen = _misshapen(counts[kept], beyond[kept] > 0, plan)
    return replace(table, notes=(*table.notes, *notes), misshapen=misshapen)


def _is_message(row: list[str], repeats: list[list[str]], plan: Plan) -> bool:
    if row in repeats:
        return True
    if not all(kind_of(cell) in (Kind.TEXT, Kind.EMPTY) for cell in row):
        return len(row) == 1 and plan.width > 1 and kind_of(row[0]) not in (Kind.NUMBER, plan.body.shape[0])
    alone = sum(map(bool, row)) == 1 and plan.width > 1
    return alone or plan.separator == " " or row[0].startswith(("#", "//", "```"))


def _heads_another_table(row: list[str], plan: Plan) -> bool:
    """Asked of a row that follows a blank line. A message has fewer words than the table has headings."""
    worded = all(kind_of(cell) is Kind.TEXT for cell in row)
    return worded and len(row) >= len(plan.body.valued) > 1 and bool(plan.headings.names)


def _misshapen(counts: Lines, long: Any, plan: Plan) -> dict[int, str]:
    """A row that is short among full ones was cut off. Many short rows, or the last few, are just ragged."""
    short = counts <= plan.body.valued[-1]
    if plan.separator != " " and (short.mean() > 0.1 or short[-2:].all()):
        short[:] = False
    lack = "few" if plan.separator == " " else "cut"
    return {int(row): "many" if long[row] else lack for row in np.flatnonzero(short | long)}


def table_from_columns(arrays: Sequence[Any], lines: Lines, plan: Plan) -> FileTable:
    """Each array is a column's text, or its numbers where they were plain enough to be read at once."""
    notes = list(plan.notes)
    end = _before_summary(arrays)
    if totals := tuple(lines[end:].tolist()):
        notes.append(f"Skipped {counted(len(totals), 'row')} of totals ({on_lines(totals)}).")
        arrays, lines = [array[:end] for array in arrays], lines[:end]
    kinds = {
        index: Kind.NUMBER if isinstance(array, np.ndarray) else _kind_of_column(array)
        for index, array in enumerate(arrays)
        if not plan.headings.beside or index in plan.body.valued
    }
    texts = {i: arrays[i] for i in kinds if not isinstance(arrays[i], np.ndarray)}
    numeric = {i: cells for i, cells in texts.items() if kinds[i] in (Kind.NUMBER, Kind.LABELLED)}
    marks = _decimal_marks(numeric, lines, plan, notes)
    columns = [
        _column(index, kind, arrays[index], marks.get(index), plan.headings) for index, kind in kinds.items()
    ]
    return FileTable(tuple(filter(None, columns)), lines, tuple(notes), plan.headings.settings, totals=totals)


def _column(
    index: int, kind: Kind, array: Any, decimal: Decimal | None, headings: Headings
) -> FileColumn | None:
    """None if it has neither a name nor anything in it."""
    heading, stated = (row[index] if index < len(row) else "" for row in (headings.names, headings.units))
    if kind is Kind.LABELLED:
        heading = _label(array) or heading
    name, unit = name_and_unit(heading.replace("\n", " "), stated)
    if not name and kind is Kind.EMPTY:
        return None
    name = name or f"column {index + 1}"
    if isinstance(array, np.ndarray):
        return FileColumn(name, unit, index + 1, array)
    if not decimal:
        return FileColumn.of_text(name, unit, index + 1, kind, array)
    values, unit = cell_reader.numbers_in(array, decimal, unit)
    return FileColumn(name, unit, index + 1, values, Kind.NUMBER, array)


def _before_summary(arrays: Sequence[Any]) -> int:
    """The number of rows, less the last ones that are labelled Total, Mean or the like as no other is."""
    end = rows = len(arrays[0])
    for cells in (array for array in arrays if not isinstance(array, np.ndarray)):
        first = rows
        while first > max(rows - _MOST_SUMMARY_ROWS, 1) and _SUMMARY.fullmatch(cells[first - 1].as_py()):
            first -= 1
        if first < end and not pc.any(pc.is_in(cells[:first], cells[first:])).as_py():
            end = first
    return end


def _sample(cells: Any) -> list[str]:
    if len(cells) < 200:  # each call of Arrow's counts where there are thousands of columns
        return list(filter(None, cells.to_pylist()))
    filled = cells.filter(is_filled(cells))
    return list(filled.take(np.arange(0, len(filled), len(filled) // 200 + 1)).to_pylist())


def _kind_of_column(cells: Any) -> Kind:
    kinds = Counter(map(kind_of, _sample(cells)))
    if kinds.pop(Kind.MISSING, 0) and not kinds:
        return Kind.NUMBER
    return max(kinds, key=lambda kind: (kinds[kind], kind is not Kind.TEXT), default=Kind.EMPTY)


def _label(cells: Any) -> str:
    labels = Counter(filter(None, map(cell_reader.label_of, _sample(cells))))
    (label, count), *others = labels.most_common()
    if others and others[0][1] > count / 10:
        raise InputError(
            f"One column mixes '{label}' with '{others[0][0]}'. Log each sample's values on a single line."
        )
    return label


def _decimal_marks(columns: dict[int, Any], lines: Lines, plan: Plan, notes: list[str]) -> dict[int, Decimal]:
    """Each column's own numbers settle its mark; failing that, those of the other columns do."""
    if plan.decimal:
        return dict.fromkeys(columns, plan.decimal)
    votes = {index: cell_reader.decimal_votes(cells) for index, cells in columns.items()}
    overall: Counter[Decimal] = sum(votes.values(), Counter())
    usual: Decimal = "comma" if plan.separator == ";" else "point"
    shared = overall.most_common(1)[0][0] if overall else usual
    marks = {index: own.most_common(1)[0][0] if own else shared for index, own in votes.items()}
    for index, mark in marks.items():
        other = cell_reader.other_mark(mark)
        if (row := cell_reader.first_ambiguous(columns[index], other)) is None:
            continue
        cell = f"'{columns[index][row]}' (line {lines[row]})"
        if not votes[index] and (not overall or mark != usual):
            raise InputError(
                f"The {other} in {cell} may mark decimals or thousands. "
                "Remove marks between thousands, or give the decimal mark: ‹decimal='point'|'comma'›."
            )
        notes.append(
            f"The {other} in {cell} was taken to mark thousands, as other numbers have a decimal {mark}."
        )
    return marks
