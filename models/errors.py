"""The errors a user is meant to see. Each names the cause and the next step in one or two lines."""

from collections.abc import Iterable
from difflib import get_close_matches


class RigError(Exception):
    """An expected failure: shown without a traceback, and the command exits with `exit_status`."""

    exit_status = 2


class InputError(RigError, ValueError):
    """Bad usage, a bad value or a bad file."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else the choices."""
    choices = {choice.lower(): choice for choice in known}
    if near := get_close_matches(name.lower(), choices, n=1):
        return f"Did you mean '{choices[near[0]]}'?"
    return f"Choose from: {', '.join(choices.values())}." if choices else "There are none to choose from."


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    return InputError(f"Unknown {kind} '{name}'. {suggestion(name, known)}")
