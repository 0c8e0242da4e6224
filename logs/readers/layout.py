"""What the first rows of a file say: where the samples start, and their names, units and settings."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise

from logs.readers.cells import VALUES, Kind, kind_of, number_in
from logs.readers.headings import (
    Settings,
    folded,
    is_bracketed,
    is_name_of_time,
    known_unit,
    names_time,
    settings_in,
    split_heading,
)
from logs.readers.options import Decimal
from logs.readers.table import Lines, counted
from models.errors import InputError

Row = Sequence[str]
Shape = tuple[Kind, ...]

HEAD_ROWS = 1000  # the table must start within these
_HEADING_ROWS = 4
_PROCESSING = {"", "Smp", "Avg", "Min", "Max", "Tot", "Std", "WVc"}  # a logger's row below its units
_SCOPE_CHANNEL = re.compile(r"(?i)(ch|c|channel|math|ref) ?\d*")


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


def _weight(shape: Shape) -> float:
    """How much a row looks like samples: 'Record Length,2000' counts for little."""
    values = sum(kind in VALUES for kind in shape)
    return values**2 / (values + 2 * shape.count(Kind.TEXT)) if values else 0.0


def find_body(rows: Sequence[Row]) -> Body:
    shapes = [tuple(map(kind_of, trimmed(row))) for row in rows]
    weights = {shape: _weight(shape) for shape in set(shapes)}
    usual = _usual_shape(shapes, weights)
    stretches = _stretches(shapes, usual)
    best = max(stretches, key=lambda row: (sum(weights[shapes[index]] for index in stretches[row]), -row))
    for earlier in sorted((row for row in stretches if row < best), reverse=True):
        above, below = (rows[earlier] if earlier >= 0 else ()), rows[best]
        alike = sum(shapes[index] == usual for index in stretches[earlier])
        heads = names_time(below) or _is_units(below, Body(0, usual))
        message = not heads and (alike >= 3 or (alike and names_time(above)))
        if above == below or message:
            best = earlier
    start = _past_dated_settings(shapes, stretches[best][0], usual)
    while _is_spoilt_sample(rows, shapes, start - 1, Body(start, usual)):
        start -= 1
    return Body(start, usual)


def _usual_shape(shapes: Sequence[Shape], weights: dict[Shape, float]) -> Shape:
    votes: dict[Shape, float] = dict.fromkeys(shapes, 0.0)
    headed = _last_headed_row(shapes)
    for index, shape in enumerate(shapes):
        setting = index < headed and shape[:1] == (Kind.TEXT,)
        # Samples follow their preamble, so later rows count for more.
        votes[shape] += weights[shape] * (1 + 2 * index / len(shapes)) * (0.01 if setting else 1)
    if not any(votes.values()):
        raise InputError("It holds no rows of numbers. Check the export, or give ‹separator=›.")
    return max(votes, key=lambda shape: votes[shape])


def _stretches(shapes: Sequence[Shape], usual: Shape) -> dict[int, list[int]]:
    """Each stretch of samples, by the heading-like row that it follows."""
    valued = Body(0, usual).valued
    least_text = min(2, len(usual) - usual.count(Kind.EMPTY))
    stretches: dict[int, list[int]] = {}
    heading = -1
    for index, shape in enumerate(shapes):
        if shape == usual or _fits(shape, usual):
            stretches.setdefault(heading, []).append(index)
        elif shape.count(Kind.TEXT) >= least_text and not any(
            shape[i] in VALUES for i in valued if i < len(shape)
        ):
            heading = index
    return stretches


def _past_dated_settings(shapes: Sequence[Shape], start: int, usual: Shape) -> int:
    """Settings with a value for each channel look like samples, until one of them holds the date."""
    if usual[0] is not Kind.EMPTY or Kind.STAMP in usual or usual not in shapes[start:]:
        return start
    first = shapes.index(usual, start)
    values_from = Body(0, usual).valued[0]
    return first if any(Kind.STAMP in shape[values_from:] for shape in shapes[start:first]) else start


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
    if not any(shapes[index][i] in VALUES for i in body.valued) and _is_units(rows[index], body, True):
        return False
    cells = list(zip(rows[index], shapes[index], body.shape, strict=False))
    if _holds_sample_text(cells, rows[index + 1 : index + 50]):
        return True
    mistyped = any(kind is Kind.TEXT and re.search(r"\d", cell) for cell, kind, _ in cells)
    agrees = any(kind is wanted and kind in VALUES for _, kind, wanted in cells)
    return agrees and (len(body.shape) > 2 or mistyped or names_time(rows[index - 1]))


def _holds_sample_text(cells: list[tuple[str, Kind, Kind]], below: Sequence[Row]) -> bool:
    """A word that recurs down its column, or a marked number like >9000, is no heading."""
    for column, (cell, kind, wanted) in enumerate(cells):
        recurs = kind is wanted and any(cell in row[column : column + 1] for row in below)
        if kind is Kind.TEXT and (recurs or re.fullmatch(r"[<>~]?[\d.,]+[+*?]?", cell)):
            return True
    return False


def _is_units(row: Row, body: Body, under_names: bool = False) -> bool:
    """Whether a row holds units. One known unit is enough in a row right under the names."""
    placed = [(cell, kind) for cell, kind in zip(row, body.shape, strict=False) if cell not in ("", "-")]
    cells = [cell for cell, kind in placed if kind is Kind.NUMBER]
    if not cells or any(map(is_name_of_time, cells)):
        return False
    unknown = [cell for cell in cells if not is_bracketed(cell) and not known_unit(cell)]
    if len(unknown) == len(cells):
        return False
    if under_names or "sequence" in map(folded, row) or row[0] in ("", "-"):
        return True
    words = unknown + [cell for cell, kind in placed if kind is Kind.TEXT and not is_bracketed(cell)]
    return 2 * len(unknown) <= len(cells) and not any(re.fullmatch(r"[^\W\d]{4,}", word) for word in words)


@dataclass(frozen=True)
class Headings:
    names: Row = ()
    units: Row = ()
    rows: tuple[int, ...] = ()  # where they were found
    settings: Settings = field(default_factory=dict)
    beside: bool = False  # the columns between the samples hold only settings or labels


@dataclass(frozen=True)
class Plan:
    """What the first rows say about all of them."""

    body: Body
    headings: Headings
    width: int
    notes: tuple[str, ...]
    decimal: Decimal | None = None  # where the user or the format settles it
    separator: str = ""


def plan_for(rows: Sequence[Row], lines: Lines, body: Body, decimal: Decimal | None, separator: str) -> Plan:
    headings = _find_headings(rows, body)
    samples = rows[body.start :]
    width = _usual_width(samples, headings)
    if separator == "," and not decimal:
        _refuse_decimal_commas(headings.names or _lone_heading(rows, body), samples, width)
    notes = []
    if above := [lines[i] for i, row in enumerate(rows[: body.start]) if any(row) and i not in headings.rows]:
        notes.append(f"Skipped {counted(len(above), 'line')} above the table, up to line {above[-1]}.")
    if not headings.names and body.shape[0] is Kind.EMPTY:
        headings = _with_settings_beside(headings, samples, body)
    elif not headings.names and body.shape[0] is Kind.TEXT:
        if names_time(samples[0][:1]) and len(samples) < len(body.valued) and samples[0][0] != samples[-1][0]:
            raise InputError("Its samples run along the rows. Transpose it, so that the time is a column.")
        headings = _with_labels_beside(headings, samples, body)
    elif 0 < len(headings.names) < width:
        headings, note = _aligned(headings, samples, width)
        notes.append(note)
    return Plan(body, headings, width, tuple(notes), decimal, separator)


def _lone_heading(rows: Sequence[Row], body: Body) -> Row:
    above = trimmed(rows[body.start - 1]) if body.start else []
    return above if len(above) == 1 and split_heading(above[0])[0].isidentifier() else []


def _refuse_decimal_commas(names: Row, samples: Sequence[Row], width: int) -> None:
    if 0 < len(names) < width and all(
        cell.lstrip("-+").isdigit() for row in samples[:50] for cell in row if cell
    ):
        raise InputError(
            f"It has {counted(len(names), 'heading')} but {width} values a row, so its commas may be decimal "
            "marks. Give ‹decimal='point'› or ‹decimal='comma'›, or export it with semicolons."
        )


def _find_headings(rows: Sequence[Row], body: Body) -> Headings:
    block = _heading_block(rows, body)
    names_at, units_at = _names_and_units(block, body)
    names = [] if names_at is None else block[names_at]
    units = [] if units_at is None else block[units_at]
    if not names_time(names) and (sourced := _names_from_sources(settings_in(rows[: body.start]), body)):
        names, names_at = sourced, None
    if not names:
        names, units = units, [cell if known_unit(cell) or is_bracketed(cell) else "" for cell in units]
    used = tuple(index for index in (names_at, units_at) if index is not None)
    settings = settings_in([row for index, row in enumerate(rows[: body.start]) if index not in used])
    return _without_trailing_settings(Headings(names, units, used, settings), body)


def _without_trailing_settings(headings: Headings, body: Body) -> Headings:
    """Settings may follow the names: "Start,Increment" above their values, or "tInc = 2e-6"."""
    names, units = headings.names, headings.units
    extra = {i: [name] for i, name in enumerate(names) if kind_of(name) is Kind.LABELLED}
    extra |= {i: [*names[i : i + 1], cell] for i, cell in enumerate(units) if kind_of(cell) is Kind.NUMBER}
    extra = {index: setting for index, setting in extra.items() if not body.fills(index)}
    names, units = (
        trimmed(["" if i in extra else cell for i, cell in enumerate(row)]) for row in (names, units)
    )
    return Headings(names, units, headings.rows, headings.settings | settings_in(list(extra.values())))


def _heading_block(rows: Sequence[Row], body: Body) -> dict[int, list[str]]:
    """The rows that may hold names or units, nearest the samples first."""
    block: dict[int, list[str]] = {}
    past_settings = False
    for index in reversed(range(max(body.start - 3 * _HEADING_ROWS, 0), body.start)):
        if row := trimmed(rows[index]):
            row[0] = re.sub(r"^(#+|//|%)\s*(?=.)", "", row[0])
        if row[:1] == [""] and _PROCESSING.issuperset(row) and body.shape[0] is Kind.STAMP:
            continue
        if _may_head(row, body) and (not past_settings or names_time(row)):
            block[index] = row
        elif block and (row or not _is_units(block[min(block)], body)):
            break
        elif len(row) > 1:
            past_settings = True
        if len(block) == _HEADING_ROWS:
            break
    return block


def _may_head(row: Row, body: Body) -> bool:
    """Whether a row is wide enough to head the table, and holds no measurement."""
    cells = [cell for cell in row[: len(body.shape)] if cell]
    values = [c for i, c in enumerate(row) if body.fills(i) and kind_of(c) in (Kind.NUMBER, Kind.STAMP)]
    if not cells or not all(re.fullmatch(r"\d{1,3}|\D+", cell) for cell in values):
        return False
    if len(row) == 2 and row[0].endswith(":"):  # 'XUnits:,second' is a setting
        return False
    return len(cells) > 1 or len(row) > 1 or len(body.valued) == 1


def _may_name(row: Row, body: Body) -> bool:
    """Channels may be called 1 and 2, but 'Vertical Scale,1' is a setting."""
    numbered = kind_of(row[-1]) is Kind.NUMBER and len(row) <= len(body.shape) and not names_time(row)
    ruled = all(kind_of(cell) in (Kind.MISSING, Kind.EMPTY) for cell in row)
    numbered |= not any(row[:-1]) and bool(re.search(r"[:=,;]\s*[-+]?\d", row[-1]))
    return not (numbered or ruled or row[0].endswith((":", "="))) and 2 * len(row) > len(body.valued)


def _names_and_units(block: dict[int, list[str]], body: Body) -> tuple[int | None, int | None]:
    timed = [index for index, row in block.items() if names_time(row) and _may_name(row, body)]

    def holds_units(index: int) -> bool:
        return _is_units(
            block[index], body, index - 1 in timed and len(block[index - 1]) >= len(block[index])
        )

    units_at = next(filter(holds_units, block), None)
    if units_at is not None and timed and timed[0] > units_at:
        units_at = None  # it stands above the names, so it is a setting such as "Vertical Units,V"
    named = [index for index, row in block.items() if index != units_at and _may_name(row, body)]
    likely = [index for index in named if index in timed]
    above_units = [index for index in named if units_at is not None and index < units_at]
    names_at = next(iter(likely or above_units or named), None)
    if names_at is not None and names_at - 1 in likely and len(min(block[names_at], key=len)) <= 2:
        names_at -= 1  # long names above their symbols
    return names_at, units_at


def _names_from_sources(settings: Settings, body: Body) -> list[str]:
    """A scope may list its channels among its settings. They share a time column, or each has its own."""
    sources = settings.get("source", [])
    if not sources or not all(map(_SCOPE_CHANNEL.fullmatch, sources)):
        return []
    paired = [name for source in sources for name in ("Time", source)]
    for names in (sources, ["Time", *sources], paired):
        if len(names) == len(body.valued):
            placed = dict(zip(body.valued, names, strict=True))
            return [placed.get(index, "") for index in range(len(body.shape))]
    return []


def _with_settings_beside(headings: Headings, samples: Sequence[Row], body: Body) -> Headings:
    """Keys and values fill the columns left of each time and signal pair, as on older Tektronix scopes."""
    valued = body.valued
    starts = [i for i in range(len(body.shape)) if i not in valued and (i == 0 or i - 1 in valued)]
    pairs = [row[i : i + 2] for i in starts for row in samples[:50]]
    settings = settings_in([pair for pair in pairs if pair and kind_of(pair[0]) is Kind.TEXT])
    if not settings:
        return headings
    names = [""] * len(body.shape)
    for filled, indices in groupby(range(len(names)), valued.__contains__):
        if filled and len(neighbours := list(indices)) > 1:
            names[max(neighbours, key=lambda index: _rising_steps(samples, index))] = "Time"
    return replace(headings, names=names, settings=headings.settings | settings, beside=True)


def _rising_steps(samples: Sequence[Row], index: int) -> int:
    """How often a column rises; 0 if it ever falls."""
    cells = [row[index].replace(",", ".") for row in samples if index < len(row)]
    steps = [b - a for a, b in pairwise(number_in(cell, "point")[0] for cell in cells)]
    return 0 if any(step < 0 for step in steps) else sum(step > 0 for step in steps)


def _with_labels_beside(headings: Headings, samples: Sequence[Row], body: Body) -> Headings:
    """A sketch may print its names and units on every line: 'Load:  3.2  kg'."""
    full = [row for row in samples[:50] if len(row) >= len(body.shape)]

    def repeated(index: int) -> str:
        if not 0 <= index < len(body.shape) or index in body.valued:
            return ""
        cells = {row[index] for row in full}
        return cells.pop() if len(cells) == 1 else ""

    before, after = ([repeated(index + side) for index in range(len(body.shape))] for side in (-1, 1))
    if not all(before[index].endswith((":", "=")) for index in body.valued):
        return headings
    names = [label.rstrip(":= ") if index in body.valued else "" for index, label in enumerate(before)]
    return replace(headings, names=names, units=[known_unit(cell) or "" for cell in after], beside=True)


def _aligned(headings: Headings, samples: Sequence[Row], width: int) -> tuple[Headings, str]:
    """Headings fall short of the columns. A sketch's time, or a data frame's index, goes unnamed in front."""
    full = [row for row in samples[:50] if len(trimmed(row)) == width]
    first, second = ([row[index] for row in full] for index in (0, 1))
    numbered = first == [str(number) for number in range(1, len(first) + 1)]
    unclaimed = not names_time(headings.names) and (_rises(first) or kind_of(samples[0][0]) is Kind.STAMP)
    if len(headings.names) == width - 1 and (
        unclaimed or (numbered and (_rises(second) or not names_time(headings.names[:1])))
    ):
        shifted = replace(headings, names=["", *headings.names], units=["", *headings.units])
        return shifted, "There is one heading too few; the first column was taken as the one without."
    return headings, f"There are {width} columns but {len(headings.names)} headings, given to the first ones."


def _rises(cells: Sequence[str]) -> bool:
    numbers = [number_in(cell, "point")[0] for cell in cells]
    return len(numbers) > 1 and all(a < b for a, b in pairwise(numbers))


def _usual_width(rows: Sequence[Row], headings: Headings) -> int:
    """The number of columns: those with a heading, or with cells in many rows."""
    widths = Counter(len(trimmed(row)) for row in rows if any(row))
    share = 0.5 if headings.names else 0.1
    at_least = {width: sum(n for other, n in widths.items() if other >= width) for width in widths}
    return max(len(headings.names), *(width for width in widths if at_least[width] > share * widths.total()))
