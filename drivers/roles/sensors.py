"""Roles that only measure. A reading that cannot be trusted raises InstrumentError; it is never NaN."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar, runtime_checkable

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T", bound=type)

# Sensors look alike, so their unit tells which roles they can fill.
UNITS: dict[type, tuple[str, ...]] = {}


def measures(*units: str) -> Callable[[T], T]:
    def declare(role: T) -> T:
        UNITS[role] = units
        return role

    return declare


@runtime_checkable
class Input(Protocol):
    """A contact or a digital input, which is only read. Raises InstrumentError if it cannot be read."""

    def is_on(self) -> bool:
        """Whether it is energised now."""


@runtime_checkable
class Sensor(Protocol):
    """One quantity, in the SI unit that `unit` names. Raises InstrumentError for a doubtful reading."""

    @property
    def unit(self) -> str:
        """The SI label of what `read` returns."""

    def read(self) -> float:
        """Take a new reading."""


@measures("m", "rad")
@runtime_checkable
class DisplacementTransducer(Sensor, Protocol):
    """A Sensor of travel in m, or of angle in rad. Raises InstrumentError for a doubtful reading."""

    def zero(self) -> None:
        """Count from here, for as long as the bench stays open."""


@measures("N")
@runtime_checkable
class ForceGauge(Sensor, Protocol):
    """A Sensor of force in N, with compression positive. Raises InstrumentError for a doubtful reading."""

    def zero(self) -> None:
        """Tare it, for as long as the bench stays open."""


@runtime_checkable
class StreamingTransducer(DisplacementTransducer, Protocol):
    """A transducer that samples on its own clock. Its unit is V until the bench file gives it a scale.

    Raises InstrumentError if samples have been lost.
    """

    def start_stream(self, rate: float) -> float:
        """Start at about `rate` samples a second, and return the true rate."""

    def take_samples(self) -> NDArray[np.float64]:
        """Those that have come since the last call, with none missing. One beyond the range is infinite."""

    def stop_stream(self) -> None:
        """Stop sampling, so that `read` works again."""


@measures("K")
@runtime_checkable
class Thermometer(Protocol):
    """One or more temperatures, in K. Raises InstrumentError for an open or doubtful channel."""

    def temperatures(self) -> Sequence[float]:
        """In K, in the order that the bench file lists the channels."""
