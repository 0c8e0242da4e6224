"""Text that every front end shows: users' words made safe, and a live run's status."""

import re
from typing import TYPE_CHECKING

from models.quantity import Quantity, format_duration
from models.units import System

if TYPE_CHECKING:
    from logs.live import LiveState

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Escape sequences in a name or a file must not drive the terminal."""
    return _CONTROL_CHARACTERS.sub(lambda match: repr(match[0])[1:-1], text)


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
