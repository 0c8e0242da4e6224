"""What the words above a table say: a column's name and unit, whether it is the time, and the settings.

Units are recognised by their spelling alone, because loading pint takes longer than reading most files.
"""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

Settings = dict[str, list[str]]

_SECONDS_IN = {
    "ps": (1e-12, "picosecond"),
    "ns": (1e-9, "nanosecond nsec nano"),
    "us": (1e-6, "microsecond usec micro μs μsec мкс"),
    "ms": (1e-3, "millisecond msec milli millisec millisekunden мс"),
    "s": (1.0, "second sec sek sekunde sekunden seconde segundo seg с сек 秒"),
    "min": (60.0, "minute minuten minuto мин 分"),
    "h": (3600.0, "hour hr stunden std heure hora ч"),
    "day": (86400.0, "d tage"),
}
_TIME_UNITS = {
    spelling + plural: unit
    for unit, (_, words) in _SECONDS_IN.items()
    for spelling in (unit, *words.split())
    for plural in (("", "s") if len(spelling) > 1 else ("",))
}
_SPELT_OUT = {
    **dict.fromkeys(["volt", "volts", "v", "vdc"], "V"),
    **dict.fromkeys(["amp", "amps", "ampere", "amperes"], "A"),
    **dict.fromkeys(["newton", "newtons"], "N"),
    **dict.fromkeys(["watt", "watts"], "W"),
    **dict.fromkeys(["degree", "degrees"], "deg"),
    **dict.fromkeys(["radian", "radians"], "rad"),
    **dict.fromkeys(["deg c", "degc", "celsius"], "degC"),
    **dict.fromkeys(["deg f", "degf", "fahrenheit"], "degF"),
    **{unit.lower(): unit for unit in ["MPa", "kPa", "GPa", "kN", "lbf", "psi", "ksi", "rpm", "Hz", "kg"]},
}
_ATOM = (
    r"(?:[pnuµμmcdhkMG]?(?:m|g|s|N|V|A|W|J|Pa|Hz|Ω|[oO]hms?|bar|rad|L|l|Nm|ε)|°[CF]?|º[CF]|℃|[CFK%]|deg[CF]?"
    r"|in|inch|ft|mil|lb[fs]?|kgf|kip|oz|psi|ksi|rpm|rev|min|sec|h|hr|dB[mV]?|counts?|cycles?|px|strain|ppm)"
    r"(?:\^-?\d|-\d|[²³]|(?<=[mstn])[23])?"
)
_UNIT = re.compile(rf"(?!in (?!lb|oz))(?:1/)?{_ATOM}(?:[*/·⋅. -]{_ATOM})*")
_BRACKETS = re.compile(r"[(\[{]\s*((?:[^()\[\]{}]|\([^()]*\))*?)\s*[)\]}]")
_AFTER_NAME = re.compile(r"(.*?)\s*(?:(?<!^m)(?<!^mm)/|,|\bin\s)\s*(.+?)(?: \(.*\))?")
_SUFFIX = re.compile(r".*[^\W_][_ .-]([^_ .-]+)|.*[a-z]([A-Z][a-z]+)|CH\d(V)")
_PROBE = re.compile(r"([VI])\((in|v?out|[a-zA-Z]+\d+)\)")  # a circuit simulator's V(out) and I(R1)
_TIME_WORDS = re.compile(
    r"(?<![a-z])(time|times|timestamp|datetime|date|elapsed|uptime|runtime|clock|epoch|millis|micros|seconds?"
    r"|\w*zeit|zeitstempel|datum|temps|tiempo|fecha|tempo|tijd|tid|aika|czas|čas|idő|zaman|время)(?![a-z])"
    r"|时间|時間|時刻|시간"
)
_SAME_KEY = {
    "tracename": "source",
    **dict.fromkeys(["vunit", "yunits"], "vertical units"),
    **dict.fromkeys(["hunit", "xunits", "time units"], "horizontal units"),
}
_PLAIN_WORDS = ("in", "count", "counts", "cycle", "cycles", "strain")  # units only where a unit must stand
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


def folded(text: str) -> str:
    """For comparing names: letter case, width and spacing do not count."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split())


def time_unit(text: str | None) -> str | None:
    return _TIME_UNITS.get(folded(text or "").rstrip("."))


def seconds_in(unit: str | None) -> float | None:
    known = time_unit(unit)
    return _SECONDS_IN[known][0] if known else None


@lru_cache(maxsize=1024)
def known_unit(text: str) -> str | None:
    """The usual symbol, if the text is a unit beyond doubt."""
    if len(text) > 30:
        return None
    if _UNIT.fullmatch(text) and text != "sec":
        return text
    return _SPELT_OUT.get(text.lower()) or (time_unit(text) if text != "d" else None)


def stated_unit(cell: str) -> str | None:
    """The unit in a place that holds nothing but units: '(mm)' gives 'mm', and 'Volt' gives 'V'."""
    text = cell.translate(_FULL_WIDTH).strip()
    if inside := _BRACKETS.fullmatch(text):
        text = inside[1]
    return None if text in ("", "-", "–") else known_unit(text) or text


def is_bracketed(cell: str) -> bool:
    return bool(_BRACKETS.fullmatch(cell.translate(_FULL_WIDTH)))


def split_heading(heading: str) -> tuple[str, str | None]:
    """'Position (m) Run #1' gives ('Position Run #1', 'm'). 'force_kN' keeps its name and gives 'kN'."""
    text = heading.translate(_FULL_WIDTH).strip()
    if len(text) > 300:
        return text, None
    if (probe := _PROBE.fullmatch(text)) and (probe[2] == "in" or not known_unit(probe[2])):
        return text, "V" if probe[1] == "V" else "A"
    if bracketed := _unit_in_brackets(text):
        return bracketed
    if (match := _AFTER_NAME.fullmatch(text)) and (unit := known_unit(match[2])):
        return match[1] or text, unit
    if (unit := known_unit(text)) and not re.search(r"[\d ]", text):
        return text, unit if text == "V" or (len(text) > 1 and text not in _PLAIN_WORDS) else None
    return text, _unit_in_suffix(text)


def _unit_in_brackets(text: str) -> tuple[str, str | None] | None:
    brackets = list(_BRACKETS.finditer(text))[::-1]
    for inside in sorted(brackets, key=lambda inside: not known_unit(inside[1])):
        if known_unit(inside[1]) or _may_be_unit(inside[1]):
            name = f"{text[: inside.start()].rstrip(' _')} {text[inside.end() :].lstrip()}".strip()
            return name or text, stated_unit(inside[1])
    return None


def _unit_in_suffix(text: str) -> str | None:
    if not (match := _SUFFIX.fullmatch(text)):
        return None
    suffix = match[1] or match[2] or match[3]
    # A lone letter more often tells sensors apart (Channel A) than names a unit.
    telling = len(suffix) > 1 or suffix == "s" or (suffix in "VNm" and " " not in text)
    unit = known_unit(suffix) if telling and suffix not in _PLAIN_WORDS else None
    return unit if not time_unit(unit) or _names_time(text[: -len(suffix)]) else None


def name_and_unit(heading: str, stated: str) -> tuple[str, str | None]:
    """A unit that is stated apart from the heading overrules what the heading seems to say."""
    name, unit = split_heading(heading)
    return (name, unit) if stated_unit(stated) in (None, unit) else (heading, stated_unit(stated))


def _may_be_unit(text: str) -> bool:
    """Brackets also hold remarks and numbers, as in 'Response (Trigger)' and 'Load (2)'."""
    return 0 < len(text) <= 16 and not re.fullmatch(r"[A-Z][a-z]{3,}|\d+|.* .*|[xyzXYZ]", text)


def _names_time(name: str) -> bool:
    words = folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    return bool(_TIME_WORDS.search(words)) or bool(re.fullmatch("ts?|t run.*|x-axis|x value", words))


def is_time(name: str, unit: str | None = None) -> bool:
    """Whether a heading claims to be the time. T in °C does not."""
    if unit and known_unit(unit) and not time_unit(unit):
        return False
    return _names_time(name) or bool(unit and _names_time(re.sub(r"[_ .-][^_ .-]+$", "", name)))


def names_time(row: Sequence[str]) -> bool:
    return any(is_time(*split_heading(cell)) for cell in row if cell)


def is_name_of_time(cell: str) -> bool:
    """'Time' is, but 'Seconds' may be a unit."""
    return names_time([cell]) and not time_unit(stated_unit(cell))


def settings_in(rows: Sequence[Sequence[str]]) -> Settings:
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
