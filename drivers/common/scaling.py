"""From an instrument's raw number to a value that can be believed: calibration, range, re-reading, zero."""

import math
import statistics
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drivers.driver import Driver
from drivers.errors import BadReply
from drivers.transport.link import ATTEMPTS
from models import units
from models.errors import InputError
from models.inputs import given
from models.quantity import Quantity

T = TypeVar("T")

# On a test bench these are not coulombs, farads and masses.
_BENCH_UNITS = {"C": "degC", "F": "degF", "lb": "lbf", "lbs": "lbf", "oz": "ozf"}


@dataclass(frozen=True)
class Calibration:
    unit: str | None = given(None, 'Unit of the calibrated value, like "mm"; "1" for a plain number')
    scale: float = given(1, "The value, in that unit, is scale × raw reading + offset")
    offset: float = given(0, "The value at a raw reading of 0")
    raw_points: tuple[float, ...] | None = given(None, "In place of scale and offset: raw readings, in order")
    points: tuple[float, ...] | None = given(None, "The value at each of raw_points")
    minimum: float | None = given(None, "The least plausible value")
    maximum: float | None = given(None, "The greatest plausible value")
    jump: float | None = given(
        None, "A change larger than this is read again (default: 2 % of the plausible range)", above=0
    )

    def __post_init__(self) -> None:
        if self.scale == 0:
            raise InputError("scale cannot be 0. Give the value for one unit of the raw reading.")
        if self.minimum is not None and self.maximum is not None and self.minimum >= self.maximum:
            raise InputError("minimum must be below maximum.")
        if self.points is None and self.raw_points is None:
            return
        if (self.scale, self.offset) != (1, 0):
            raise InputError("Give either scale and offset, or raw_points and points; not both.")
        if not self.points or not self.raw_points or not 2 <= len(self.points) == len(self.raw_points):
            raise InputError("raw_points and points must be lists of the same length, 2 or more.")
        for name, numbers in (("raw_points", self.raw_points), ("points", self.points)):
            if {np.sign(after - before) for before, after in pairwise(numbers)} not in ({1}, {-1}):
                raise InputError(f"{name} must rise, or fall, all the way. Check them for a slip.")

    def or_raw(self, raw_unit: str) -> "Calibration":
        """With no calibration at all, the instrument's own unit stands."""
        is_bare = self.unit is None and (self.scale, self.offset, self.points) == (1, 0, None)
        return replace(self, unit=raw_unit) if is_bare else self

    @cached_property
    def stated_unit(self) -> str:
        if self.unit is None:
            raise InputError('needs the unit of its calibrated value, like unit = "mm".')
        return _BENCH_UNITS.get(self.unit.strip(), self.unit.strip())

    @cached_property
    def si_unit(self) -> str:
        return units.si_unit_of(self.stated_unit)

    @cached_property
    def limits(self) -> tuple[float, float]:
        return (
            -math.inf if self.minimum is None else self.minimum,
            math.inf if self.maximum is None else self.maximum,
        )

    @property
    def si_jump(self) -> float:
        low, high = self.limits
        return (self.jump or 0.02 * (high - low)) * units.conversion(self.stated_unit, self.si_unit)[0]

    def stated(self, raw: ArrayLike) -> NDArray[np.float64]:
        """In the bench file's unit. Points are joined by straight lines, and the end ones carry on."""
        readings = np.asarray(raw, dtype=np.float64)
        with np.errstate(over="ignore"):
            if not self.points or not self.raw_points:
                return self.scale * readings + self.offset
            x, y = np.array(sorted(zip(self.raw_points, self.points, strict=True))).T
            line = np.searchsorted(x[1:-1], readings)
            return np.asarray(y[line] + (np.diff(y) / np.diff(x))[line] * (readings - x[line]))

    def si(self, raw: ArrayLike) -> NDArray[np.float64]:
        """A value beyond the plausible range is infinite."""
        value, (low, high) = self.stated(raw), self.limits
        scale, offset = units.conversion(self.stated_unit, self.si_unit)
        with np.errstate(over="ignore"):
            return np.where(value < low, -np.inf, np.where(value > high, np.inf, scale * value + offset))


def plausible(measure: Callable[[], T], objection: Callable[[T], str | None]) -> T:
    """Measure again while there is an objection. One that stands is the error's message."""
    for _ in range(ATTEMPTS):
        if (reason := objection(reading := measure())) is None:
            return reading
    raise BadReply(reason)


class SecondLook:
    """Without a checksum, one wrong digit can give a value that is in range. So a jump is read again."""

    def __init__(self, jump: float) -> None:
        self._jump = jump
        self._believed: Sequence[float] | None = None

    def read(self, measure: Callable[[], Sequence[float]]) -> Sequence[float]:
        """The first reading near an earlier one. Of a fast signal, the median of three."""
        if math.isinf(self._jump):
            return measure()
        seen = [] if self._believed is None else [self._believed]
        for _ in range(3):
            values = measure()
            if any(self._near(values, earlier) for earlier in seen):
                break
            seen.append(values)
        else:
            values = [statistics.median(column) for column in zip(*seen[-3:], strict=True)]
        self._believed = values
        return values

    def _near(self, these: Sequence[float], those: Sequence[float]) -> bool:
        return all(abs(this - that) <= self._jump for this, that in zip(these, those, strict=True))


class ZeroedSensor(Driver, ABC):
    """One quantity, whose zero is kept here and not in the instrument, so that it cannot hide an overload."""

    unit: str

    def __init__(self, jump: float) -> None:
        self.second_look = SecondLook(jump)
        self.origin = 0.0

    @abstractmethod
    def measure(self) -> float:
        """One reading in SI, known to be in range."""

    def read(self) -> float:
        return self.second_look.read(lambda: [self.measure()])[0] - self.origin

    def zero(self) -> None:
        self.origin += self.read()

    def readings(self) -> dict[str, Quantity]:
        return {"reading": Quantity(self.read(), self.unit)}


class CalibratedSensor(ZeroedSensor):
    """A sensor whose meaning the bench file gives. Its unit decides which roles it fills."""

    def __init__(self, name: str, calibration: Calibration) -> None:
        super().__init__(calibration.si_jump)
        self.name = name
        self.unit = calibration.si_unit
        self.calibration = calibration

    def settings(self) -> dict[str, str]:
        low, high = self.calibration.limits
        if math.isinf(low) and math.isinf(high):
            return {"plausible": "any reading; give minimum and maximum to have a wild one read again"}
        return {"plausible": f"{low:g} to {high:g} {self.calibration.stated_unit}"}

    @abstractmethod
    def read_raw(self) -> float:
        """One reading as the instrument gives it."""

    def measure(self) -> float:
        return float(self.calibration.si(plausible(self.read_raw, self._objection)))

    def temperatures(self) -> list[float]:
        return [self.read()]

    def _objection(self, raw: float) -> str | None:
        calibration = self.calibration
        if math.isfinite(calibration.si(raw)):
            return None
        low, high = calibration.limits
        return (
            f"{self.name} reads {float(calibration.stated(raw)):g} {calibration.stated_unit} (raw {raw:g}), "
            f"outside its plausible range of {low:g} to {high:g}. "
            "Check the sensor's wiring and travel, and its calibration in the bench file."
        )
