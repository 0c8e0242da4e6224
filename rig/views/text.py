"""Text that every front end shows: users' words made safe, and a live run's status."""

import re
from typing import TYPE_CHECKING

from models.quantity import Quantity, format_duration
from models.units import System

if TYPE_CHECKING:
    from logs.live import LiveState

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
