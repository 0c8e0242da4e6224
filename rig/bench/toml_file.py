"""TOML as people save it: bench files and sequence files."""

import re
import tomllib
from pathlib import Path
from typing import Any

from models.errors import InputError
from models.inputs import DOUBTFUL_COMMA

# What a word processor or a web page makes of quotes and spaces.
_PLAIN = str.maketrans("“”„‘’‚\u00a0\u202f\u2009\u3000", "\"\"\"'''    ", "\u200b")
_NUMBER_LIST = re.compile(r"(?m)^([ \t]*[\w.-]+[ \t]*=[ \t]*)\[([-+\d.,eE_\s]+)\]")


class _AsWritten(float):
    """A TOML float that keeps its spelling, since a count of 2.000 may not mean 2."""

    def __init__(self, text: str) -> None:
        self._text = text

    def __str__(self) -> str:
        return self._text


def read_toml(path: Path) -> dict[str, Any]:
    from logs.readers.text import read_text

    text = read_text(path)
    try:
        return parse_toml(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_toml(text: str) -> dict[str, Any]:
    """Curly quotes are straightened only on a line that does not parse with them."""
    lines = text.split("\n")
    while True:
        try:
            tomllib.loads(text := "\n".join(lines))
            return tomllib.loads(_NUMBER_LIST.sub(_quoted_if_doubtful, text), parse_float=_AsWritten)
        except tomllib.TOMLDecodeError as error:
            reason, _, place = str(error).rpartition(" (at ")
            index = int(found[1]) - 1 if (found := re.match(r"line (\d+)", place)) else len(lines) - 1
            line = lines[index]
            if line.translate(_PLAIN) == line:
                shown = line.strip()[:60]
                raise InputError(
                    f"Line {index + 1} is not valid TOML ({reason.lower()}): {shown}\n{_cure(line, reason)}"
                ) from None
            lines[index] = line.translate(_PLAIN)


def _quoted_if_doubtful(entry: re.Match[str]) -> str:
    """As text, [1,200, 1,500] keeps the spacing that shows the doubt."""
    items = " ".join(entry[2].split()).rstrip(", ")
    return f'{entry[1]}"{items}"' if DOUBTFUL_COMMA.search(items) else entry[0]


def _cure(line: str, reason: str) -> str:
    entry = re.match(r"\s*([\w-]+)\s*[=:]\s*([^#]*?)\s*(#|$)", line)
    if line.startswith("{\\rtf"):
        return "Save the file as plain text."
    if "overwrite" in reason or "twice" in reason:
        return "It is given twice. Keep one."
    if "\\" in line and '"' in line:
        return r"Put a Windows path in single quotes, like 'C:\runs'."
    if entry and re.fullmatch(r"[-+\d.,\s\[\]]*\d[., ]\d{3}\b[-+\d.,\s\[\]]*", entry[2]):
        return "Write numbers with a decimal point, and with no mark between thousands."
    if entry and entry[2].lower() in ("true", "false"):
        return f"Write it like {entry[1]} = {entry[2].lower()}"
    if entry and entry[2] and entry[2][0] not in "[{":
        value = entry[2].strip("\"';,")
        return f"Write it like {entry[1]} = " + (f"'{value}'" if "\\" in value else f'"{value}"')
    return 'A line is a [section], a key = "value", or a # comment.'


def as_typed(value: Any) -> str:
    """In a file, as on the command line, a bare number is not taken for SI."""
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return value if isinstance(value, str) else str(value)
