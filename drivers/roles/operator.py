"""The operator is a role too."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable


@dataclass(frozen=True)
class Prompt:
    """What to do, in words for a person and as data for a simulated one."""

    text: str
    action: str = ""
    values: Mapping[str, float | str] = field(default_factory=dict)
    unit: str | None = None  # set if the answer is a value


@runtime_checkable
class Operator(Protocol):
    def perform(self, prompt: Prompt) -> float | None:
        """Do what the prompt says, and return the value if it asks for one."""
