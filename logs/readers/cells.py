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
from numpy.typing import NDArray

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
    r"(0\d*|\d{4,}|\d{1,3}([O 'S]\d{3})+)?M\d+|\d+M(\d\d?|\d{4,}|\d+[eE][-+]?\d+)"
    r")([^\d.,:/].*)?$"
)
_FIRST_CELLS = 1000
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


def is_filled(cells: Any) -> NDArray[np.bool_]:
    return np.asarray(pc.binary_length(cells)) > 0


def _with_marks(pattern: str, decimal: Decimal) -> str:
    """In a pattern, M is the decimal mark, O the other mark, and S the spaces that do not break."""
    mark, other = (r"\.", ",") if decimal == "point" else (",", r"\.")
    return pattern.replace("M", mark).replace("O", other).replace("S", "\xa0\u202f")


def _matching(cells: Any, pattern: str, decimal: Decimal) -> Any:
    return pc.match_substring_regex(cells, _with_marks(pattern, decimal))


def decimal_votes(cells: Any) -> Counter[Decimal]:
    """How many cells can only be read with each decimal mark."""
    votes: Counter[Decimal] = Counter()
    present = [mark for mark in _SIGNS if _has(cells, mark)]
    for mark in present:
        # Arrow compiles a pattern on each call, which for thousands of short columns would take a minute.
        surely = re.compile(_with_marks(_SURELY, mark))
        votes[mark] = sum(1 for cell in cells[:_FIRST_CELLS].to_pylist() if surely.fullmatch(cell))
        if len(cells) > _FIRST_CELLS and (len(present) > 1 or not votes[mark]):
            any_digits = _SURELY.replace(r"\d", r"\p{Nd}")  # full-width ones too, as in Python
            votes[mark] += _matching(cells[_FIRST_CELLS:], any_digits, mark).true_count
    for mark in [mark for mark in present if not votes[mark]]:
        votes[other_mark(mark)] += _matching(cells, _SURELY_NOT, other_mark(mark)).true_count
    return +votes


def other_mark(decimal: Decimal) -> Decimal:
    return "comma" if decimal == "point" else "point"


def _has(cells: Any, decimal: Decimal) -> bool:
    """Looks through the array's bytes, which is many times quicker than through its cells."""
    _, offsets, data = cells.buffers()
    ends = memoryview(offsets).cast("q")
    start, end = ends[cells.offset], ends[cells.offset + len(cells)]
    return end > start and _SIGNS[decimal].encode() in data[start:end].to_pybytes()


def first_ambiguous(cells: Any, decimal: Decimal) -> int | None:
    """The row of the first number like 1,234, whose mark may be decimal or stand between thousands."""
    rows = np.flatnonzero(_matching(cells, _EITHER, decimal)).tolist() if _has(cells, decimal) else []
    return rows[0] if rows else None


def numbers_in(cells: Any, decimal: Decimal, unit: str | None) -> tuple[Floats, str | None]:
    """A column's numbers, in `unit` or else in the first unit that a cell states."""
    pointed = pc.replace_substring(cells, ",", ".") if decimal == "comma" else cells
    values, filled = np.full(len(cells), np.nan), is_filled(cells)
    if not _has(cells, other_mark(decimal)):
        with suppress(pa.ArrowInvalid):
            values[filled] = (pointed if filled.all() else pointed.filter(filled)).cast(pa.float64())
            return values, unit
    plain = np.asarray(_matching(cells, _PLAIN, decimal))
    values[plain] = pointed.filter(plain).cast(pa.float64())
    if (others := filled & ~plain).any():
        distinct = pc.dictionary_encode(cells.filter(others))
        read = [number_in(cell, decimal) for cell in distinct.dictionary.to_pylist()]
        unit = unit or next((stated for _, stated in read if stated), None)
        values[others] = np.take(
            [_converted(number, stated, unit) for number, stated in read], distinct.indices
        )
    return values, unit


def _converted(number: float, stated: str | None, wanted: str | None) -> float:
    if not stated or not wanted or stated == wanted:
        return number
    try:
        scale, offset = units.conversion(stated, wanted)
    except InputError:
        return math.nan
    return number * scale + offset
