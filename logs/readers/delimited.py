"""Delimited text. Plain numbers go straight to Arrow's parser; anything else is read cell by cell."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from logs.readers import grid
from logs.readers.cells import VALUES, ZEROED, Kind, decimal_votes, is_filled, kind_of
from logs.readers.headings import names_time
from logs.readers.layout import HEAD_ROWS, Body, Plan, find_body, plan_for, trimmed
from logs.readers.limits import check_width
from logs.readers.options import SEPARATORS, Decimal, ReadOptions
from logs.readers.table import FileTable
from logs.readers.text import decode, wide_encoding
from models.errors import InputError

_HEAD_BYTES = 1 << 18
_CHECK_PERIOD_BYTES, _CHECK_PERIOD_ROWS = 1 << 12, 60  # enough to know a table of nothing but numbers
_LONGEST_RECORD = 20  # lines; a quotation that runs on further was never meant as one
_UNSPLIT_NUMBERS = re.compile(r"[-+.eE0]*0[,;|\s][-+.eE0,;|\s]*0")
# What serial monitors put in front of each line: '10:00:00.123 -> ' or '[2024-01-15 10:00:00.123] '.
_MONITOR_STAMP = re.compile(r"(?m)^\[?((?:\d{4}-\d\d-\d\d )?\d\d:\d\d:\d\d[.:]\d{3})(?: -?> |\] )")
_STAMPED_HEADINGS = r"(?m)^[-\d:. ]{12,}(?=(?:S ?[^\W\d][^S:=\n]*){2,}$)"


def read(path: Path, options: ReadOptions) -> FileTable:
    data = path.read_bytes()
    for least_bytes, head_rows in ((_CHECK_PERIOD_BYTES, _CHECK_PERIOD_ROWS), (_HEAD_BYTES, HEAD_ROWS)):
        if len(data) > least_bytes and (table := _read_plain(data, options, head_rows)) is not None:
            return table
    text, notes = decode(data, options.encoding)
    table = read_text_table(text, options)
    return replace(table, notes=(*notes, *table.notes))


def read_text_table(text: str, options: ReadOptions) -> FileTable:
    if not text or text.isspace():
        raise InputError("It is empty. Export it again.")
    separator = _separator(text, options)
    if _MONITOR_STAMP.search(text, 0, _HEAD_BYTES):
        text = _MONITOR_STAMP.sub(rf"\1{separator}", text)
        text = re.sub(_STAMPED_HEADINGS.replace("S", re.escape(separator)), "Clock", text, count=1)
    rows, lines = _split(text, separator)
    head, plan = _plan(text, rows, lines, separator, options)
    start = plan.body.start
    return grid.table_from_rows(rows.slice(start), lines[start:], head, plan)


def _first_lines(text: str, count: int) -> list[str]:
    return text[: 16 * _HEAD_BYTES].split("\n", count)[:count]


def _split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t]+', line)]
    if '"' in line and len(line) < csv.field_size_limit():
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(separator)


def _separator(text: str, options: ReadOptions) -> str:
    """The separator that leaves the most digits in cells that are values."""
    if options.separator:
        return SEPARATORS.get(options.separator, options.separator)
    if declared := re.match(r'"?sep=([\t;,|])', text):
        return declared[1]
    lines = _first_lines(_MONITOR_STAMP.sub("", text[:_HEAD_BYTES]), HEAD_ROWS)
    shapes = Counter(line.translate(ZEROED) for line in lines[-60:] + lines[::20])
    scores = dict.fromkeys(SEPARATORS.values(), 0.0)
    for separator in scores:
        for line, count in shapes.items():
            cells = _split_line(line, separator) if separator in line else []
            digits = sum(cell.count("0") for cell in cells if kind_of(cell) in VALUES)
            unsplit = any(
                kind_of(cell) is Kind.TEXT and _UNSPLIT_NUMBERS.fullmatch(cell.strip()) for cell in cells
            )
            scores[separator] += count * digits * (0.1 if unsplit else 1) * (len(cells) > 1)
    scores[" "] *= 0.45  # spaces also stand inside names, dates and remarks
    if options.decimal == "comma" and '"' not in lines[len(lines) // 2]:
        scores[","] = 0
    best = max(scores, key=lambda separator: scores[separator])
    whole = sum(count * line.count("0") for line, count in shapes.items() if kind_of(line) in VALUES)
    return best if scores[best] > 0.46 * whole else "\t"


def _split(text: str, separator: str) -> tuple[Any, Any]:
    """An Arrow list of cells for each row, and the line on which each row starts."""
    # Python's csv module reads as far as the last quote, and Arrow splits the rest far sooner.
    end = text.find("\n", text.rfind('"')) if '"' in text else 0
    quoted, plain = (text, "") if end < 0 else (text[:end], text[end + bool(end) :])
    lines = quoted.split("\n") if quoted else []
    batches, starts = _split_quoted(lines, separator)
    rest = pc.split_pattern(pa.array([plain], pa.large_string()), "\n").flatten()
    if separator == " ":
        cells = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(rest))
    else:
        cells = pc.split_pattern(rest, separator)
    rows = pa.concat_arrays([*batches, cells.cast(grid.ROWS)]) if batches else cells
    return rows, np.concatenate([np.array(starts, dtype=np.int64), len(lines) + np.arange(len(rest))]) + 1


def _split_quoted(lines: list[str], separator: str) -> tuple[list[Any], Sequence[int]]:
    """A quoted cell may span lines, but a stray quote must not swallow the rows after it."""
    starts = [0]

    def records() -> Iterator[list[str]]:
        ended = (line + "\n" for line in lines)
        reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=True)
        for record in reader:
            if reader.line_num - starts[-1] > _LONGEST_RECORD:
                raise csv.Error
            starts.append(reader.line_num)
            yield record

    if separator != " ":
        with suppress(csv.Error):
            return _batches(records()), starts[:-1]
    return _batches(_split_line(line, separator) for line in lines), range(len(lines))


def _batches(rows: Iterator[list[str]]) -> list[Any]:
    """A few rows at a time, so that a long file is never all Python lists at once."""
    return [pa.array(batch, grid.ROWS) for batch in iter(lambda: list(islice(rows, 5000)), [])]


def _plan(
    text: str, rows: Any, lines: Any, separator: str, options: ReadOptions
) -> tuple[list[list[str]], Plan]:
    check_width(pc.max(pc.list_value_length(rows.slice(0, HEAD_ROWS))).as_py())
    head = [[cell.strip(" \t\0\xa0") for cell in row] for row in rows.slice(0, HEAD_ROWS).to_pylist()]
    body = find_body(head)
    above = _first_lines(text, int(lines[body.start]) - 1)
    split = list(head)
    for index in range(max(body.start - 3, 0), body.start):
        split[index] = _heading_cells(above[lines[index] - 1], head[index], body, separator)
    return head, plan_for(split, lines, body, options.decimal, separator)


def _heading_cells(line: str, cells: list[str], body: Body, separator: str) -> list[str]:
    """Headings may hold spaces where spaces separate, or be separated otherwise than the samples."""
    width = len(body.shape)
    if separator != " " and (len(trimmed(cells)) > 1 or width == 1):
        return cells
    line = re.sub(r"^\s*(#+|%|//|\w+:\s)", "", line).strip()
    for pattern in (r"\s*[\t;,|]\s*", r"\s{2,}|\t", r"\s+(?![\s(\[])", r"\s+"):
        pieces = [piece.strip('"') for piece in re.split(pattern, line)]
        if len(pieces) == width and (separator == " " or names_time(pieces)):
            return pieces
    return cells if separator != " " or len(cells) in (width - 1, width) else [line]


def _read_plain(data: bytes, options: ReadOptions, head_rows: int) -> FileTable | None:
    """A long file whose rows are all like its first ones; None if it needs more care."""
    cut = data.rfind(b"\n", 0, _HEAD_BYTES) + 1
    if not cut or wide_encoding(data):
        return None
    try:
        text, notes = decode(data[:cut], options.encoding)
        text = "\n".join(_first_lines(text, head_rows))
        separator = _separator(text, options)
        rows, lines = _split(text, separator)
        head, plan = _plan(text, rows, lines, separator, options)
    except InputError:
        return None
    samples = [row for row in head[plan.body.start :] if any(row)]
    shape, count, first = plan.body.shape, len(samples[0]), int(lines[plan.body.start])
    decimal = _plain_decimal(samples, separator, options)
    if not decimal or count <= plan.body.valued[-1] or b"\r\r" in data[:cut]:
        return None
    if head_rows < HEAD_ROWS and (set(shape) != {Kind.NUMBER} or len(samples) < head_rows / 3):
        return None
    numeric = [shape[index : index + 1] == (Kind.NUMBER,) for index in range(count)]
    parsed = _parse(data, first - 1, separator, decimal, numeric)
    plan = replace(plan, decimal=decimal, notes=(*notes, *plan.notes))
    return None if parsed is None else _plain_table(parsed, numeric, first, plan)


def _plain_decimal(samples: list[list[str]], separator: str, options: ReadOptions) -> Decimal | None:
    """The decimal mark, if Arrow's parser can be trusted with these rows."""
    votes = decimal_votes(pa.array([cell for row in samples[:100] for cell in row], pa.large_string()))
    if separator == " " or len(votes) > 1:
        return None
    return options.decimal or next(iter(votes), "point" if separator == "," else None)


def _plain_table(parsed: Any, numeric: list[bool], first_line: int, plan: Plan) -> FileTable | None:
    arrays = [
        column.to_numpy() if number else pc.utf8_trim(column.combine_chunks(), " \t\0\xa0")
        for column, number in zip(parsed.columns, numeric, strict=True)
    ]
    if any(is_filled(extra).any() for extra in arrays[plan.width :]):
        return None
    lines = np.arange(first_line, first_line + len(parsed))
    if all(column.null_count for column, number in zip(parsed.columns, numeric, strict=True) if number):
        filled = [~np.isnan(a) if isinstance(a, np.ndarray) else is_filled(a) for a in arrays]
        kept = np.flatnonzero(np.logical_or.reduce(filled))
        arrays, lines = [array.take(kept) for array in arrays], lines[kept]
    return grid.table_from_columns(arrays[: plan.width], lines, plan)


def _parse(data: bytes, skip: int, separator: str, decimal: str, numeric: list[bool]) -> Any:
    types = {
        str(index): pa.float64() if number else pa.large_string() for index, number in enumerate(numeric)
    }
    end = len(data) - (len(data[-4096:]) - len(data[-4096:].rstrip(b"\r\n\0")))
    try:
        return pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data).slice(0, end)),
            pyarrow.csv.ReadOptions(skip_rows=skip, column_names=list(types)),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=types, null_values=[""], decimal_point="." if decimal == "point" else ","
            ),
        )
    except pa.ArrowInvalid:
        return None
