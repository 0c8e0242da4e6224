"""What a solver returns: a dataclass whose fields declare its outputs, as its signature declares its inputs.

@dataclass
class WebStress(Answer):
    tensile_stress: Real = gives("Pa", "Load over section")
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from models.chart import Chart, Floats
from models.errors import InputError

Real = float | Floats


@dataclass(frozen=True)
class Output:
    unit: str
    help: str
    shown: str | None = None
    wraps: bool = False


def gives(unit: str, help: str, shown: str | None = None, *, wraps: bool = False) -> Any:
    """Declare an output, which is a number, a tuple of numbers, or None where it does not apply.

    `unit` is an SI label, in which `{name}` stands for the unit of that input; `shown` suits the screen
    better. An angle that `wraps` at ±180° is made continuous along a curve or a sweep.
    """
    return field(metadata={"output": Output(unit, help, shown, wraps)})


@dataclass(frozen=True)
class Curve:
    """Outputs of one unit, to be drawn while the input `over` runs from `start` to `stop`."""

    title: str
    outputs: Sequence[str]
    over: str
    start: float
    stop: float
    points: int = 241


@dataclass(kw_only=True)
class Answer:
    """A curve costs nothing until it is shown: it is a description, or a function that makes the chart.

    After a search, `design` holds the inputs that give the same answer without searching.
    """

    warnings: Sequence[str] = ()
    curves: Sequence[Curve | Callable[[], Chart]] = ()
    design: Mapping[str, float | None] = field(default_factory=dict)


def require(condition: Any, reason: str) -> None:
    """Refuse the input unless the condition holds, at every point if it is an array."""
    if not np.all(condition):
        raise InputError(reason)


def flag(condition: Any, warning: str) -> list[str]:
    """The warning if the condition holds anywhere. Flags add up with `+`."""
    return [warning] if np.any(condition) else []
