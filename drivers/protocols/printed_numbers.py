"""The number in a line that a balance or a sketch prints. What could mean two things raises BadReply."""

import re
from typing import NamedTuple

from drivers.errors import BadReply
from drivers.protocols.scpi import number

_MINUS_SIGNS = dict.fromkeys([0x2010, 0x2011, 0x2012, 0x2013, 0x2014, 0x2212, 0xFE63, 0xFF0D], "-")
_SEPARATOR = re.compile(r"\s*[,;:=]\s*|\s+")
_UNIT = re.compile(r"[-\s,]*([mk]?g|[mk]?N|lbs?|lbf|kgf|gf|ozt?|ct|dwt|mm|cm|in|°[CF])(?![\w:=])")
# A&D's overload comes with a row of nines, and Sartorius's error with its number.
_NO_READING = re.compile(r"^OL *,|^(Stat +)?(Err|ERR|Error|ERROR) +\d+$")
_OVERLOAD = 1e30
_NET_OR_GROSS = re.compile(r"\b(N|G|NT|GS|NET|S|SD) ?- $")
_UNCLEAR_COMMA = "a comma that may be inside the number; print decimal points, or put it in 'pattern'"
_UNCLEAR_DASH = "a dash that may or may not be a minus sign; say which with 'pattern'"


class Printed(NamedTuple):
    value: float
    unit: str  # empty unless a usual one follows the number


def by_field(line: str, field: int | None) -> Printed:
    """`field` counts from 1, and may be None for a line that is one number. A sign on its own is an item."""
    line = line.translate(_MINUS_SIGNS)
    edges = [0, *(edge for gap in _SEPARATOR.finditer(line) for edge in gap.span()), len(line)]
    items = list(zip(edges[::2], edges[1::2], strict=True))
    if field is None and len(items) > 1 and not re.fullmatch(r"[-+] +[\d.]+|[\d.]+ +[-+]", line):
        raise BadReply("several items; choose one with 'field'")  # 23,4 must not pass for 23
    if (field or 1) > len(items):
        raise BadReply(f"no field {field}")
    (start, end), *later = items[(field or 1) - 1 :]
    if line[start:end] in ("+", "-") and later and line[end : later[0][0]].isspace():
        start, end = later[0]
    if end in _inner_commas(line):
        raise BadReply(_UNCLEAR_COMMA)
    return _signed(line, line[:start], line[start:end], line[end:])


def by_pattern(line: str, pattern: re.Pattern[str]) -> Printed:
    """A sign beside the pattern's group counts too, unless the pattern spells it out as a separator."""
    plain = line.translate(_MINUS_SIGNS)
    if not (match := pattern.search(plain) or pattern.search(line)) or not match[1]:
        raise BadReply("no match for 'pattern'")
    before, text, after = plain[: match.start(1)], plain[slice(*match.span(1))], plain[match.end(1) :]
    cut_before = text[0].isdigit() and re.search(r"(\d\.|\d[eE][-+]?)$", before)
    if cut_before or (text[-1].isdigit() and re.match(r"(\.|[eE][-+]?)\d", after)):
        raise BadReply("a number of which 'pattern' takes only a part")
    if "," not in pattern.pattern and {match.start(1) - 1, match.end(1)} & _inner_commas(plain):
        raise BadReply(_UNCLEAR_COMMA)
    if re.search(r"-( |\\s[*+]?)*\((?!\?[^P])", pattern.pattern):
        before = ""
    if re.search(r"\)( |\\s[*+]?)*\\?-(?![?*])", pattern.pattern):
        after = ""
    return _signed(plain, before, text.strip(), after)


def _inner_commas(line: str) -> set[int]:
    """As in 23,5 g and 1,234.5 g. In a line without words or semicolons, commas only part the items."""
    if not re.search("[A-Za-z;]", line):
        return set()
    found = re.finditer(r"(?<![\d.])(?<!\d,)(?:\d+|\d{1,3}\.\d{3})(,)\d+(?:\.\d+)?(?![\d.]|,[-+\d])", line)
    return {match.start(1) for match in found}


def _signed(line: str, before: str, text: str, after: str) -> Printed:
    """`text` with whatever sign stands in it, `before` it or `after` it."""
    unit = match[1] if (match := _UNIT.match(after)) else ""
    leading, digits, trailing = _split_signs(text)
    value = number(leading + digits)
    if _NO_READING.search(line) or abs(value) > _OVERLOAD:
        raise BadReply("an overload or an error")
    if re.match(r"[\xa0\u2009\u202f']\d{3}", after) or re.search(r"\d[\xa0\u2009\u202f']$", before):
        raise BadReply("a number with a thousands mark")
    if not leading and (trailing or _sign_before(before, unit) or _sign_after(after)) == "-":
        value = -value
    return Printed(value, unit)


def _split_signs(text: str) -> tuple[str, str, str]:
    if match := re.fullmatch(r"([-+])\s*([\d.].*)", text):
        return match[1], match[2], ""
    if match := re.fullmatch(r"(.*[\d.])\s*([-+])", text):
        return "", match[1], match[2]
    return "", text, ""


def _sign_before(before: str, unit: str) -> str:
    if unit and _NET_OR_GROSS.search(before):
        return "-"
    if re.search(r"\ufffd\s*$", before):
        raise BadReply("a garbled character where its sign would be")
    # As in "Temp - 23.5", "CH1-23.5", "--- 23.5" and "-,23.5". A balance pads its sign with spaces.
    if re.search(r"([\w\])] ?|:)- $|\d-$|--\s*$|(^|[\s,;])-\s*[,;]\s*$", before):
        raise BadReply(_UNCLEAR_DASH)
    return match[1] if (match := re.search(r"([-+])\s*$", before)) else ""


def _sign_after(after: str) -> str:
    if re.match(r"\s*-\s*[-+]?\.?\d", after):
        return ""  # the next number's
    if re.match(r"-(?!-)|\s+-\s*$", after):
        return "-"
    if re.match(r"\s+-\s|\s*[A-Za-z]{1,3}\s*-\s*$", after):
        raise BadReply(_UNCLEAR_DASH)
    return ""
