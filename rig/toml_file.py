"""TOML as people save it: bench files and sequence files."""

import tomllib
from pathlib import Path
from typing import Any

from models.errors import InputError


def read_toml(path: Path) -> dict[str, Any]:
    from logs.readers.text import read_text

    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = "Put a Windows path in single quotes." if "\\" in text else 'Text needs plain quotes: "COM3".'
        raise InputError(f"{path} is not valid TOML: {error}. {hint}") from None


def as_typed(value: Any) -> str:
    """In a file, as on the command line, a bare number is not taken for SI."""
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)
