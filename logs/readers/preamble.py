"""The names, units and settings that stand above the samples, or beside them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise

from logs.readers.cells import Kind, kind_of, number_in
from logs.readers.headings import folded, is_bracketed, known_unit
from logs.readers.layout import Body, Row, is_units, names_time, trimmed

Settings = dict[str, list[str]]

_HEADING_ROWS = 4
_SAME_KEY = {
    "tracename": "source",
    **dict.fromkeys(["vunit", "yunits"], "vertical units"),
    **dict.fromkeys(["hunit", "xunits", "time units"], "horizontal units"),
}
_PROCESSING = {"", "Smp", "Avg", "Min", "Max", "Tot", "Std", "WVc"}  # a logger's row below its units
_SCOPE_CHANNEL = re.compile(r"(?i)(ch|c|channel|math|ref) ?\d*")


@dataclass(frozen=True)
class Headings:
    names: Row = ()
    units: Row = ()
    rows: tuple[int, ...] = ()  # where they were found
    settings: Settings = field(default_factory=dict)
    beside: bool = False  # the columns between the samples hold only settings or labels


def find_headings(rows: Sequence[Row], body: Body) -> Headings:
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

    # Settings may follow the names: "Start,Increment" above their values, or "tInc = 2e-6".
    extra = {i: [name] for i, name in enumerate(names) if kind_of(name) is Kind.LABELLED}
    extra |= {i: [*names[i : i + 1], cell] for i, cell in enumerate(units) if kind_of(cell) is Kind.NUMBER}
    extra = {index: setting for index, setting in extra.items() if not body.fills(index)}
    names, units = (
        trimmed(["" if i in extra else cell for i, cell in enumerate(row)]) for row in (names, units)
    )
    return Headings(names, units, used, settings | settings_in(list(extra.values())))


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
        elif block and (row or not is_units(block[min(block)], body)):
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
        return is_units(block[index], body, index - 1 in timed and len(block[index - 1]) >= len(block[index]))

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


def with_settings_beside(headings: Headings, samples: Sequence[Row], body: Body) -> Headings:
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


def with_labels_beside(headings: Headings, samples: Sequence[Row], body: Body) -> Headings:
    """A sketch may print its names and units on every line: 'Load:  3.2  kg'."""
    full = [row for row in samples[:50] if len(row) >= len(body.shape)]

    def repeated(index: int) -> str:
        cells = (
            {row[index] for row in full}
            if 0 <= index < len(body.shape) and index not in body.valued
            else set()
        )
        return cells.pop() if len(cells) == 1 else ""

    before, after = ([repeated(index + side) for index in range(len(body.shape))] for side in (-1, 1))
    if not all(before[index].endswith((":", "=")) for index in body.valued):
        return headings
    names = [label.rstrip(":= ") if index in body.valued else "" for index, label in enumerate(before)]
    return replace(headings, names=names, units=[known_unit(cell) or "" for cell in after], beside=True)


def aligned(headings: Headings, samples: Sequence[Row], width: int) -> tuple[Headings, str]:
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


def settings_in(rows: Sequence[Row]) -> Settings:
    """'Sample Interval,0.001' and '# Sample rate: 1 kHz' alike give a key and its values."""
    found: Settings = {}
    for row in rows:
        if row:
            key, *value = re.split(
                r"\s*[:=]\s*" if len(row) > 1 else r"\s*[:=]?[:=,;]\s*", row[0].lstrip("#%/ "), maxsplit=1
            )
            values = [cell for cell in (*value, *row[1:]) if cell and cell != key]
            found.setdefault(_SAME_KEY.get(folded(key), folded(key)), []).extend(values)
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
