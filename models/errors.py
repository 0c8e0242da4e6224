"""The errors a user is meant to see. Each names the cause and the next step in one or two lines.

An error or a warning names a parameter as Python spells it, between ‹ and ›: ‹signal=›, ‹time_unit='ms'›,
‹sort_time=True›, ‹start={'a': 1}› or ‹window[0]›. It is raised, stored and passed on in that form. The other
front ends respell it as they show it.
"""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches

_PARAMETER = re.compile(r"‹([a-z_]+)=(|True|[A-Z]+|'[^‹›]*'|\{[^‹›]*\})›|‹window\[([01])\]›")


class RigError(Exception):
    """An expected failure. Its message is shown with no traceback, and `rig` exits with `exit_status`."""

    exit_status = 2


class InputError(RigError, ValueError):
    """Bad usage, a bad value or a bad file. Its message gives the cause and the cure. Exit status 2."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else the choices."""
    choices = {choice.lower(): choice for choice in known}
    if near := get_close_matches(name.lower(), choices, n=1):
        return f"Did you mean '{choices[near[0]]}'?"
    return f"Choose from: {', '.join(choices.values())}." if choices else "There are none to choose from."


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    return InputError(f"Unknown {kind} '{name}'. {suggestion(name, known)}")


def as_flags(text: str) -> str:
    """For the command line: ‹time_unit='ms'› is --time-unit ms."""
    return _PARAMETER.sub(lambda found: "--{} {}".format(*_parts(found, "-")).rstrip(), text)


def as_labels(text: str, labels: Mapping[str, str]) -> str:
    """For a screen: the label of the parameter's field, or its flag if the screen has no such field."""

    def label(found: re.Match[str]) -> str:
        name, value = _parts(found, "_")
        return f'"{labels[name]}" {value}'.rstrip() if name in labels else as_flags(found[0])

    return _PARAMETER.sub(label, text)


def _parts(found: re.Match[str], between_words: str) -> tuple[str, str]:
    """The parameter's name, and its value as a person types it."""
    name, value, end = found.groups()
    if end:
        return ("from", "to")[int(end)], ""
    return name.replace("_", between_words), re.sub(r"^True$|['{}]", "", value).replace(": ", "=")
