"""Limits that stop the bench."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from drivers.errors import SafetyFault
from drivers.roles.sensors import ForceGauge, Sensor
from models.errors import InputError
from models.quantity import Quantity
from procedures.engine.run import Run
from procedures.engine.table import require_si


@dataclass(frozen=True)
class Limit:
    """A range that a reading must keep to. Calling it checks it, so it suits `run.watch` as it is."""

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
        if not self.low <= value <= self.high:
            shown = "mm" if self.unit == "m" else None
            limit = self.low if value < self.low else self.high
            now, most = (Quantity(v, self.unit, shown=shown).format(digits=4) for v in (value, limit))
            raise SafetyFault(
                f"The {self.name} reached {now}, beyond its limit of {most}. "
                "Find the cause before running again."
            )
        return value


def force_limits(run: Run, gauge: ForceGauge | None, most: float) -> list[Limit]:
    """For a bench on which the gauge is optional."""
    if gauge is None:
        run.warn("The bench has no [gauge]: only the motor controller's own limits bound the force.")
        return []
    return [Limit("force", gauge.read, "N", -most, most)]


def require_unit(section: str, sensor: Sensor, unit: str) -> None:
    if sensor.unit != unit:
        raise InputError(
            f"[{section}] must measure {'an angle' if unit == 'rad' else 'a length'}, but reads in "
            f"{sensor.unit}. Give its unit and scale in the bench file."
        )
