"""Finding the table among the first rows of a file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from logs.readers.cells import VALUES, Kind, kind_of
from logs.readers.headings import (
    folded,
    is_bracketed,
    is_time,
    known_unit,
    split_heading,
    stated_unit,
    time_unit,
)
from models.errors import InputError

Row = Sequence[str]
Shape = tuple[Kind, ...]

HEAD_ROWS = 1000  # the table must start within these


@dataclass(frozen=True)
class Body:
    start: int  # the first row of samples
    shape: Shape  # the kinds of cell in a typical row

    @property
    def valued(self) -> list[int]:
        return [index for index, kind in enumerate(self.shape) if kind in VALUES]

    def fills(self, column: int) -> bool:
        return column < len(self.shape) and self.shape[column] is not Kind.EMPTY


def trimmed(row: Row) -> list[str]:
    cells = list(row)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def names_time(row: Row) -> bool:
    return any(is_time(*split_heading(cell)) for cell in row if cell)


def _weight(shape: Shape) -> float:
    """How much a row looks like samples: 'Record Length,2000' counts for little."""
    values = sum(kind in VALUES for kind in shape)
    return values**2 / (values + 2 * shape.count(Kind.TEXT)) if values else 0.0


def find_body(rows: Sequence[Row]) -> Body:
    shapes = [tuple(map(kind_of, trimmed(row))) for row in rows]
    weights = {shape: _weight(shape) for shape in set(shapes)}
    votes: dict[Shape, float] = dict.fromkeys(shapes, 0.0)
    headed = _last_headed_row(shapes)
    for index, shape in enumerate(shapes):
        setting = index < headed and shape[:1] == (Kind.TEXT,)
        # Samples follow their preamble, so later rows count for more.
        votes[shape] += weights[shape] * (1 + 2 * index / len(shapes)) * (0.01 if setting else 1)
    if not any(votes.values()):
        raise InputError("It holds no rows of numbers. Check the export, or give ‹separator=›.")
    usual = max(votes, key=lambda shape: votes[shape])
    valued = Body(0, usual).valued
    least_text = min(2, len(usual) - usual.count(Kind.EMPTY))

    # Each stretch of samples, by the heading-like row that it follows.
    stretches: dict[int, list[int]] = {}
    heading = -1
    for index, shape in enumerate(shapes):
        if shape == usual or _fits(shape, usual):
            stretches.setdefault(heading, []).append(index)
        elif shape.count(Kind.TEXT) >= least_text and not any(
            shape[i] in VALUES for i in valued if i < len(shape)
        ):
            heading = index
    best = max(stretches, key=lambda row: (sum(weights[shapes[index]] for index in stretches[row]), -row))
    for earlier in sorted((row for row in stretches if row < best), reverse=True):
        above, below = (rows[earlier] if earlier >= 0 else ()), rows[best]
        alike = sum(shapes[index] == usual for index in stretches[earlier])
        units = is_units(below, Body(0, usual))
        message = not names_time(below) and not units and (alike >= 3 or (alike and names_time(above)))
        if above == below or message:
            best = earlier
    start = _past_dated_settings(shapes, stretches[best][0], usual)
    while _is_spoilt_sample(rows, shapes, start - 1, Body(start, usual)):
        start -= 1
    return Body(start, usual)


def _past_dated_settings(shapes: Sequence[Shape], start: int, usual: Shape) -> int:
    """Settings with a value for each channel look like samples, until one of them holds the date."""
    if usual[0] is not Kind.EMPTY or Kind.STAMP in usual or usual not in shapes[start:]:
        return start
    first = shapes.index(usual, start)
    return (
        first
        if any(Kind.STAMP in shape[Body(0, usual).valued[0] :] for shape in shapes[start:first])
        else start
    )


def _last_headed_row(shapes: Sequence[Shape]) -> int:
    """The last row that starts with a number, right under a row of nothing but text."""
    for index in range(len(shapes) - 1, 0, -1):
        if shapes[index][:1] == (Kind.NUMBER,) and set(shapes[index - 1]) == {Kind.TEXT}:
            return index
    return 0


def _fits(shape: Shape, usual: Shape) -> bool:
    pairs = [(kind, wanted) for kind, wanted in zip(shape, usual, strict=False) if wanted in VALUES]
    gaps = (Kind.EMPTY, Kind.MISSING)
    if all(kind in gaps for kind, _ in pairs):  # another run, side by side, may have started sooner
        return Kind.TEXT not in shape and Kind.NUMBER in shape
    return all(kind == wanted or kind in gaps for kind, wanted in pairs)


def _is_spoilt_sample(rows: Sequence[Row], shapes: Sequence[Shape], index: int, body: Body) -> bool:
    """A first row with a mistyped cell must not pass for the headings or for a title."""
    if index < 1 or min(len(shapes[index]), len(shapes[index - 1])) <= body.valued[-1]:
        return False
    if names_time(rows[index]) or any(kind in VALUES for kind in shapes[index - 1]):
        return False
    if not any(shapes[index][i] in VALUES for i in body.valued) and is_units(rows[index], body, True):
        return False
    cells = list(zip(rows[index], shapes[index], body.shape, strict=False))
    below = rows[index + 1 : index + 50]
    for column, (cell, kind, wanted) in enumerate(cells):
        recurs = kind is wanted and any(cell in row[column : column + 1] for row in below)
        if kind is Kind.TEXT and (recurs or re.fullmatch(r"[<>~]?[\d.,]+[+*?]?", cell)):
            return True
    mistyped = any(kind is Kind.TEXT and re.search(r"\d", cell) for cell, kind, _ in cells)
    agrees = any(kind is wanted and kind in VALUES for _, kind, wanted in cells)
    return agrees and (len(body.shape) > 2 or mistyped or names_time(rows[index - 1]))


def is_units(row: Row, body: Body, under_names: bool = False) -> bool:
    """Whether a row holds units. One known unit is enough in a row right under the names."""
    placed = [(cell, kind) for cell, kind in zip(row, body.shape, strict=False) if cell not in ("", "-")]
    cells = [cell for cell, kind in placed if kind is Kind.NUMBER]
    if not cells or any(names_time([cell]) and not time_unit(stated_unit(cell)) for cell in cells):
        return False
    unknown = [cell for cell in cells if not is_bracketed(cell) and not known_unit(cell)]
    if len(unknown) == len(cells):
        return False
    if under_names or "sequence" in map(folded, row) or row[0] in ("", "-"):
        return True
    words = unknown + [cell for cell, kind in placed if kind is Kind.TEXT and not is_bracketed(cell)]
    return 2 * len(unknown) <= len(cells) and not any(re.fullmatch(r"[^\W\d]{4,}", word) for word in words)
