"""What the operator chose last time. Losing it costs only some typing, so no failure here is an error."""

import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from logs.files import read_json, write_json


def recall(topic: str) -> dict[str, str]:
    stored = _read_all().get(topic)
    return (
        {k: text for k, text in stored.items() if isinstance(text, str)} if isinstance(stored, dict) else {}
    )


def remember(topic: str, texts: Mapping[str, str]) -> None:
    """Replace what is kept under `topic`."""
    with suppress(OSError):
        _path().parent.mkdir(parents=True, exist_ok=True)
        write_json(_path(), _read_all() | {topic: dict(texts)}, durable=False)


def choice(name: str, default: str = "") -> str:
    return recall("choices").get(name, default)


def choose(**texts: str) -> None:
    remember("choices", recall("choices") | texts)


def _path() -> Path:
    if home := os.environ.get("RIG_HOME"):
        return Path(home) / "preferences.json"
    base = os.environ.get("APPDATA" if sys.platform == "win32" else "XDG_CONFIG_HOME")
    return (Path(base) if base else Path.home() / ".config") / "mechrig" / "preferences.json"


def _read_all() -> dict[str, Any]:
    with suppress(OSError, ValueError):
        if isinstance(stored := read_json(_path()), dict):
            return stored
    return {}
