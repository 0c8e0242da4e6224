"""Limits that stop the bench."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from drivers.errors import SafetyFault
from models.quantity import Quantity
from procedures.engine.table import require_si


@dataclass(frozen=True)
class Limit:
    """A range that a reading must keep to. Calling it checks it, so it suits `run.watch` as it is.

    Args:
        name: What the fault calls the reading, such as "force".
        read: Takes a reading, such as `gauge.read`.
        unit: The SI unit of the reading, of `low` and of `high`.

    Raises:
        InputError: `unit` is not SI.
        SafetyFault: On a check, the reading is out of range or no number.
    """

    name: str
    read: Callable[[], float]
    unit: str
    low: float = -math.inf
    high: float = math.inf

    def __post_init__(self) -> None:
        require_si(self.unit, self.name)  # or a limit of 5 "mm" would let it travel 5 m

    def __call__(self) -> None:
        self.check(self.read())

    def check(self, value: float) -> float:
        """Return `value` if it is within the range."""
        if not self.low <= value <= self.high:
            shown = "mm" if self.unit == "m" else None
            limit = self.low if value < self.low else self.high
            now, most = (Quantity(v, self.unit, shown=shown).format(digits=4) for v in (value, limit))
            raise SafetyFault(
                f"The {self.name} reached {now}, beyond its limit of {most}. "
                "Find the cause before running again."
            )
        return value
