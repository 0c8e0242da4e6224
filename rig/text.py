"""Lines of text that every folder of `rig` may use, and the console that prints them without markup."""

import os
import re
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TextIO

from models.quantity import Quantity, format_duration
from models.units import System

if TYPE_CHECKING:
    from rich.console import Console

    from logs.live import LiveState
    from models.inputs import Input

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
# Halves of a pair, from a file name that is not UTF-8; what XML forbids; and what reverses the text after it.
_UNSHOWABLE = re.compile("[\ud800-\udfff\ufffe\uffff\u202a-\u202e\u2066-\u2069]")
_SIGNS = {"*": "·", "^2": "²", "^3": "³", "^4": "⁴", "deg": "°", "ohm": "Ω"}
_SIGN = re.compile(r"(?<=\w)\*(?=\w)|\^[234](?!\d)|\bdeg(?=[CF]\b)|\bohm\b")


def printable(text: str) -> str:
    """Escape sequences in a name or a file must not drive the terminal."""
    return _CONTROL_CHARACTERS.sub(lambda match: repr(match[0])[1:-1], text)


def visible(text: str) -> str:
    """Control characters are spelt out, as they are in the terminal."""
    return _UNSHOWABLE.sub(lambda match: ascii(match[0])[1:-1], printable(text.replace("\r\n", "\n")))


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most // 2]} … {text[3 - most // 2 :]}"


def typeset(quantity: str) -> str:
    """'0.25 kg*m^2' as '0.25 kg·m²'. Not for users' text."""
    return _SIGN.sub(lambda match: _SIGNS[match[0]], quantity)


def status_line(state: "LiveState", system: System) -> str:
    readings = {name: Quantity.from_json(fields) for name, fields in state.readings.items()}
    parts = [state.step, "" if state.activity == "running" else state.activity]
    parts += [
        f"{n} {q.format(system, digits=4)}" for n, q in readings.items() if not isinstance(q.value, bool)
    ]
    if state.progress is not None:
        parts.append(f"{state.progress:.0%}")
    if state.time_left is not None:
        parts.append(f"{format_duration(state.time_left)} left")
    return " · ".join(filter(None, parts))


def limit_text(limit: Mapping[str, Any], system: System) -> str:
    """'at most 0.5 deg: pass'."""
    bounds = [
        f"{word.replace('_', ' ')} {Quantity.from_json(limit[word]).format(system)}"
        for word in ("at_least", "at_most")
        if word in limit
    ]
    return f"{' and '.join(bounds)}: {'pass' if limit['passed'] else 'FAIL'}"


def input_row(each: "Input") -> tuple[str, ...]:
    return (
        each.name,
        "required" if each.required else each.default_text or "none",
        ", ".join(filter(None, ["whole" * (each.kind is int and not each.choices), each.limits_text])),
        each.help
        + (f"; in units like {each.typed_unit}" if each.default is None and each.typed_unit else ""),
    )


def markdown_table(headings: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    escaped = str.maketrans({"|": r"\|", "*": r"\*"})
    lines = [headings, ["---"] * len(headings), *((f"`{name}`", *rest) for name, *rest in rows)]
    return "".join(f"| {' | '.join(cell.translate(escaped) for cell in line)} |\n" for line in lines)


def console(*, stderr: bool = False) -> "Console":
    from rich.console import Console

    stream = sys.stderr if stderr else sys.stdout
    width = None if stream and stream.isatty() else 120
    made = Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width)
    # Rich would exit with status 1, which here says that a limit failed.
    made.on_broken_pipe = lambda: discard(stream)  # type: ignore[method-assign]
    return made


def discard(stream: TextIO) -> None:
    with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), stream.fileno())
