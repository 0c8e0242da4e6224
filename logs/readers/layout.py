"""Finding the table among the first rows of a file, and the names, units and settings around it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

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
_HEADING_ROWS = 4


@dataclass(frozen=True)
class Body:
    start: int  # the first row of samples
    shape: Shape  # the kinds of cell in a typical row

    @property
    def valued(self) -> list[int]:
        return [index for index, kind in enumerate(self.shape) if kind in VALUES]


@dataclass(frozen=True)
class Headings:
    names: Row = ()
    units: Row = ()
    rows: tuple[int, ...] = ()  # where they were found
    settings: dict[str, list[str]] = field(default_factory=dict)
    beside: bool = False  # the settings fill columns beside the samples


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
    for index, shape in enumerate(shapes):
        votes[shape] += weights[shape] * (1 + 2 * index / len(shapes))  # samples follow their preamble
    if not any(votes.values()):
        raise InputError("It holds no rows of numbers. Check the export, or give --separator.")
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
        units = _is_units(below, Body(0, usual))
        message = not names_time(below) and not units and (alike >= 3 or (alike and names_time(above)))
        if above == below or message:
            best = earlier
    start = stretches[best][0]
    while _is_spoilt_sample(rows, shapes, start - 1, usual):
        start -= 1
    return Body(start, usual)


def _fits(shape: Shape, usual: Shape) -> bool:
    pairs = [(kind, wanted) for kind, wanted in zip(shape, usual, strict=False) if wanted in VALUES]
    gaps = (Kind.EMPTY, Kind.MISSING)
    if all(kind in gaps for kind, _ in pairs):  # another run, side by side, may have started sooner
        return Kind.TEXT not in shape and Kind.NUMBER in shape
    return all(kind == wanted or kind in gaps for kind, wanted in pairs)


def _is_spoilt_sample(rows: Sequence[Row], shapes: Sequence[Shape], index: int, usual: Shape) -> bool:
    """A first row with a mistyped cell must not pass for the headings or for a title."""
    if index < 1 or len(shapes[index]) != len(usual) or names_time(rows[index]):
        return False
    if len(shapes[index - 1]) < len(usual) or any(kind in VALUES for kind in shapes[index - 1]):
        return False
    below = rows[index + 1 : index + 50]
    for column, (cell, kind, wanted) in enumerate(zip(rows[index], shapes[index], usual, strict=False)):
        if kind is wanted is Kind.TEXT and any(cell in row[column : column + 1] for row in below):
            return True
    mistyped = any(re.search(r"\d", cell) for cell in rows[index] if kind_of(cell) is Kind.TEXT)
    agrees = any(kind is wanted and kind in VALUES for kind, wanted in zip(shapes[index], usual, strict=True))
    return agrees and (len(usual) > 2 or mistyped or names_time(rows[index - 1]))


def find_headings(rows: Sequence[Row], body: Body) -> Headings:
    block: dict[int, list[str]] = {}  # nearest the samples first
    for index in range(body.start - 1, -1, -1):
        row = trimmed(rows[index])
        if row:
            row[0] = re.sub(r"^(#+|//|%(?=.))\s*(?=.)", "", row[0])
        if _may_head(row, body):
            block[index] = row
        elif block and row:
            break
        if len(block) == _HEADING_ROWS or (block and not row and not _is_units([*block.values()][-1], body)):
            break
        if not block and body.start - index > 6:
            break
    units_at = next((index for index, row in block.items() if _is_units(row, body)), None)
    named = [index for index, row in block.items() if index != units_at and _may_name(row, body)]
    timed = [index for index in named if names_time(block[index])]
    above_units = [index for index in named if units_at is not None and index < units_at]
    if units_at is not None and named and named[0] > units_at and (named[0] in timed or not timed):
        units_at, above_units = None, []  # a row of settings, such as "Vertical Units,V"
    names_at = next(iter(timed or above_units or named), None)
    if names_at is not None and names_at - 1 in timed and min(map(len, block[names_at])) == 1:
        names_at -= 1  # long names above symbols
    names = [] if names_at is None else block[names_at]
    units = [] if units_at is None else block[units_at]
    used = tuple(sorted(index for index in (names_at, units_at) if index is not None))
    settings = settings_in([row for index, row in enumerate(rows[: body.start]) if index not in used])
    if units and not timed and "source" in settings:
        names = [units[0], *settings["source"]]
    # Settings may follow the names: "Start,Increment" above their values, or "tInc = 2e-6".
    width = len(body.shape)
    for name, value in zip(names[width:], units[width:], strict=False):
        if kind_of(value) is Kind.NUMBER:
            settings[folded(name)] = [value]
    settings |= settings_in([[name] for name in names[width:] if kind_of(name) is Kind.LABELLED])
    names = names[:width] + [name for name in names[width:] if kind_of(name) is not Kind.LABELLED]
    if any(kind_of(value) is Kind.NUMBER for value in units[width:]):
        names, units = names[:width], units[:width]
    return Headings(names or units, units, used, settings)


def _may_head(row: Row, body: Body) -> bool:
    """Whether a row is wide enough to head the table, and holds no measurement."""
    cells = [cell for cell in row[: len(body.shape)] if cell]
    for cell in cells:
        if kind_of(cell) in (Kind.NUMBER, Kind.STAMP) and not re.fullmatch(r"\d{1,3}|(?i:over)", cell):
            return False
    if len(row) > 1 and not row[0] and all(map(known_unit, cells)):
        return True
    return len(cells) >= min(
        2, len(body.shape) - body.shape.count(Kind.EMPTY), len(body.valued) + len(row) - 1
    )


def _may_name(row: Row, body: Body) -> bool:
    """Channels may be called 1 and 2, but 'Vertical Scale,1' is a setting."""
    numbered = kind_of(row[-1]) is Kind.NUMBER and len(row) <= len(body.shape)
    setting = row[0].endswith((":", "=")) or (numbered and not names_time(row))
    return not setting and 2 * sum(map(bool, row)) >= len(body.valued)


def _is_units(row: Row, body: Body) -> bool:
    cells = [row[index] for index in body.valued if index < len(row) and row[index] not in ("", "-")]
    if any(names_time([cell]) and not time_unit(stated_unit(cell)) for cell in cells):
        return False
    known = sum(is_bracketed(cell) or bool(known_unit(cell)) for cell in cells)
    leads = bool(cells) and bool(time_unit(stated_unit(cells[0])) or folded(cells[0]) == "sequence")
    words = [cell for cell, kind in zip(row, body.shape, strict=False) if kind is Kind.TEXT and len(cell) > 3]
    if words and not all(map(is_bracketed, words)):
        return False
    return leads or 2 * known > len(cells) or (known > 0 and row[0] in ("", "-"))


def settings_in(rows: Sequence[Row]) -> dict[str, list[str]]:
    """'Sample Interval,0.001' and '# Sample rate: 1 kHz' alike give a key and its values."""
    found: dict[str, list[str]] = {}
    for row in rows:
        if cells := trimmed(row):
            key, *value = re.split(r"\s*[:=]\s*", cells[0].lstrip("#%/ "), maxsplit=1)
            found.setdefault(folded(key), []).extend([*filter(None, value), *cells[1:]])
    return {key: values for key, values in found.items() if values}


def usual_width(rows: Sequence[Row], headings: Headings) -> int:
    """The number of columns: those with a heading, or with cells in many rows."""
    widths = Counter(len(trimmed(row)) for row in rows if any(row))
    share = 0.5 if headings.names else 0.1
    common = (
        width
        for width in widths
        if sum(count for other, count in widths.items() if other >= width) > share * widths.total()
    )
    return max(len(headings.names), *common)
