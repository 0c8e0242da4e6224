"""What one cell of text holds, and a column of such cells as numbers."""

import math
import re
import unicodedata
from collections import Counter
from contextlib import suppress
from enum import StrEnum
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from logs.readers.headings import known_unit
from logs.readers.options import Decimal
from logs.readers.stamps import is_stamp
from models import units
from models.chart import Floats
from models.errors import InputError


class Kind(StrEnum):
    EMPTY = "empty"
    MISSING = "missing"  # NaN, n/a and the like
    NUMBER = "number"
    LABELLED = "labelled"  # temp:23.5, as a microcontroller prints it
    STAMP = "stamp"
    TEXT = "text"


VALUES = (Kind.NUMBER, Kind.LABELLED, Kind.STAMP)
ZEROED = str.maketrans("123456789", "000000000")

_MISSING = re.compile(r"(?i)[-+]?nan|n/?a|null|none|-+|—|–|\*+|#[a-z/0]+[!?]?|-?\d\.#(ind|qnan)\d*")
_OVER_RANGE = re.compile(
    r"(?i)([-+]?) ?(∞|inf|infinity|ovf|ovl|ovld|o\.?l|over|overload|(?:over|under) ?range|\d\.#inf\d*)"
)
_DIGITS = r"(?:\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?|\d+(?:[.,]\d+)*\.?|[.,]\d+)(?:[eEdD][-+]?\d+)?"
_CELL = re.compile(
    rf"(?:(?P<label>[^\W\d][^:=]{{0,30}})[:=] *)?"
    rf"(?P<sign>[-+]?) ?(?P<digits>{_DIGITS}) *(?P<unit>[^\d\s.,:].*)?"
)
_ACCOUNTANTS = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_GROUPED = {
    "point": re.compile(r"(?:[1-9]\d{0,2}(?:,\d{3})+|\d*)(?:\.\d*)?(?:e.*)?"),
    "comma": re.compile(r"(?:[1-9]\d{0,2}(?:\.\d{3})+|\d*)(?:,\d*)?(?:e.*)?"),
}
_SIGNS: dict[Decimal, str] = {"point": ".", "comma": ","}
_PLAIN = r"^[-+]?(\d+M?\d*|M\d+)([eE][-+]?\d+)?$"
# A mark is surely decimal unless one to three digits come before it and exactly three after.
_SURELY = (
    r"^([^:=]*[:=] *)?[-+−(]?("
    r"(0\d*|\d{4,}|\d{1,3}([O '\x{a0}\x{202f}]\d{3})+)?M\d+|\d+M(\d\d?|\d{4,}|\d+[eE][-+]?\d+)"
    r")([^\d.,:/].*)?$"
).replace(r"\d", r"\p{Nd}")  # full-width digits too
_SURELY_NOT = r"^[-+]?\d{1,3}(O\d{3}){2,}$"
_EITHER = r"^[-+−]?[1-9]\d{0,2}M\d{3}([^\d.,].*)?$"


def _tidy(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'").strip(" \t\0")
    negative = _ACCOUNTANTS.fullmatch(text)
    return f"-{negative[1] or negative[2]}" if negative and not re.fullmatch(r"\(\d\)", text) else text


def kind_of(cell: str) -> Kind:
    return _kind_of_shape(cell.translate(ZEROED))


@lru_cache(maxsize=4096)
def _kind_of_shape(cell: str) -> Kind:
    text = _tidy(cell)
    if not text:
        return Kind.EMPTY
    if len(text) > 80:
        return Kind.TEXT
    if _MISSING.fullmatch(text):
        return Kind.MISSING
    if is_stamp(text):
        return Kind.STAMP
    match = _CELL.fullmatch(text)
    if match and (not match["unit"] or known_unit(match["unit"])):
        return Kind.LABELLED if match["label"] else Kind.NUMBER
    return Kind.NUMBER if _OVER_RANGE.fullmatch(text) else Kind.TEXT


def label_of(cell: str) -> str:
    match = _CELL.fullmatch(_tidy(cell))
    return (match["label"] or "").strip() if match else ""


def number_in(cell: str, decimal: Decimal) -> tuple[float, str | None]:
    """The number and the unit beside it. Over-range is infinite, and anything else is NaN."""
    text = _tidy(cell)
    if mark := _OVER_RANGE.fullmatch(text):
        return -math.inf if mark[1] == "-" or mark[2].lower().startswith("under") else math.inf, None
    match = _CELL.fullmatch(text) if len(text) <= 80 else None
    if not match or (match["unit"] and not known_unit(match["unit"])):
        return math.nan, None
    digits = re.sub("[ ']", "", match["digits"]).lower().replace("d", "e")
    if not _GROUPED[decimal].fullmatch(digits):
        return math.nan, None
    digits = digits.replace(",", "") if decimal == "point" else digits.replace(".", "").replace(",", ".")
    return float(match["sign"] + digits), known_unit(match["unit"] or "")


def _matching(cells: Any, pattern: str, decimal: Decimal) -> Any:
    mark, other = (r"\.", ",") if decimal == "point" else (",", r"\.")
    return pc.match_substring_regex(cells, pattern.replace("M", mark).replace("O", other))


def decimal_votes(cells: Any) -> Counter[Decimal]:
    """How many cells can only be read with each decimal mark."""
    votes: Counter[Decimal] = Counter()
    present = [mark for mark in _SIGNS if _has(cells, mark)]
    for mark in present:
        # With one kind of mark, the first cells nearly always settle it.
        for searched in (cells.slice(0, 1000), cells) if len(present) == 1 else (cells,):
            votes[mark] = votes[mark] or pc.sum(_matching(searched, _SURELY, mark)).as_py()
    for mark in [mark for mark in present if not votes[mark]]:
        votes[other_mark(mark)] += pc.sum(_matching(cells, _SURELY_NOT, other_mark(mark))).as_py()
    return +votes


def other_mark(decimal: Decimal) -> Decimal:
    return "comma" if decimal == "point" else "point"


def _has(cells: Any, decimal: Decimal) -> bool:
    """Looks through the array's bytes, which is many times quicker than through its cells."""
    _, offsets, data = cells.buffers()
    ends = np.frombuffer(offsets, np.int64)[[cells.offset, cells.offset + len(cells)]]
    return data is not None and bool(
        (np.frombuffer(data, np.uint8)[ends[0] : ends[1]] == ord(_SIGNS[decimal])).any()
    )


def first_ambiguous(cells: Any, decimal: Decimal) -> int | None:
    """The row of the first number like 1,234, whose mark may be decimal or stand between thousands."""
    row = pc.index(_matching(cells, _EITHER, decimal), True).as_py() if _has(cells, decimal) else -1
    return None if row < 0 else int(row)


def numbers_in(cells: Any, decimal: Decimal, unit: str | None) -> tuple[Floats, str | None]:
    """A column's numbers, in `unit` or else in the first unit that a cell states."""
    if not _has(cells, other_mark(decimal)):
        with suppress(pa.ArrowInvalid):
            pointed = pc.replace_substring(cells, ",", ".") if decimal == "comma" else cells
            return pc.cast(pointed, pa.float64()).to_numpy(), unit
    plain = _matching(cells, _PLAIN, decimal)
    digits = pc.if_else(plain, cells, None)
    if decimal == "comma":
        digits = pc.replace_substring(digits, ",", ".")
    values = np.array(pc.cast(digits, pa.float64()).to_numpy(zero_copy_only=False))
    others = pc.and_not(pc.not_equal(cells, ""), plain)
    distinct = pc.dictionary_encode(cells.filter(others))
    read = [number_in(cell, decimal) for cell in distinct.dictionary.to_pylist()]
    unit = unit or next((stated for _, stated in read if stated), None)
    converted = np.array([_converted(number, stated, unit) for number, stated in read], dtype=float)
    values[others.to_numpy(zero_copy_only=False)] = converted[distinct.indices.to_numpy()]
    return values, unit


def _converted(number: float, stated: str | None, wanted: str | None) -> float:
    if not stated or not wanted or stated == wanted:
        return number
    try:
        scale, offset = units.conversion(stated, wanted)
    except InputError:
        return math.nan
    return number * scale + offset
