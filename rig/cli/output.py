"""Printing. Nothing here reads markup, so users' text is shown as typed."""

import io
import json
import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from models.errors import as_flags
from rig.results import blocks
from rig.text import console, discard, printable

_MESSAGE_KEYS = ("error", "message", "notes", "warnings")


def prepare_streams() -> None:
    """A console that lacks ± or braille gets a question mark, not a crash."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # closed by whoever started the command
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115, PTH123
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")


def flush() -> None:
    """Output that has nowhere to go must not change the exit status as Python ends."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            discard(stream)


def say(text: str = "", style: str | None = None, *, stderr: bool = False) -> None:
    console(stderr=stderr).print(printable(as_flags(text)), style=style, soft_wrap=True)


def warn(warnings: Iterable[str], *, stderr: bool = False) -> None:
    for warning in warnings:
        say(f"Warning: {warning}", "yellow", stderr=stderr)


def table(headings: Sequence[str] | None, rows: Iterable[Sequence[str]]) -> None:
    from rich.table import Table

    listed = [[printable(as_flags(cell)) for cell in row] for row in rows]
    grid = Table(box=None, show_header=headings is not None, header_style="bold", padding=(0, 0, 0, 2))
    for heading in headings or [""] * len(listed[0] if listed else ()):
        grid.add_column(printable(heading), overflow="fold")
    for row in listed:
        grid.add_row(*row)
    console().print(grid)


def show(*tables: blocks.Table) -> None:
    """Those that have rows, each under its title if it has one."""
    for each in (each for each in tables if each.rows):
        if each.title:
            say(f"\n{each.title}", "bold")
        table(each.headings or None, each.rows)


def print_json(content: Mapping[str, Any]) -> None:
    print(json.dumps(_with_flags(content), indent=2, allow_nan=False))


def _with_flags(content: Any, is_message: bool = False) -> Any:
    if isinstance(content, Mapping):
        return {key: _with_flags(value, key in _MESSAGE_KEYS) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [_with_flags(value, is_message) for value in content]
    return as_flags(content) if is_message and isinstance(content, str) else content


def report(text: str, content: Callable[[], Mapping[str, Any]], *, as_json: bool) -> None:
    if as_json:
        print_json(content())
    else:
        say(text)


def fail(message: str, status: int, *, as_json: bool) -> int:
    with suppress(OSError):
        print(f"Error: {printable(as_flags(message))}", file=sys.stderr)
    if as_json:
        print_json({"error": message, "exit_status": status})
    return status
