"""Roles that only measure. A reading that cannot be trusted raises InstrumentError; it is never NaN."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray


@runtime_checkable
class Sensor(Protocol):
    """One quantity. The roles below are sensors that are known to measure a certain kind of thing."""

    @property
    def unit(self) -> str:
        """The SI label of what `read` returns."""

    def read(self) -> float: ...


@runtime_checkable
class DisplacementTransducer(Sensor, Protocol):
    """Travel in m, or angle in rad."""

    def zero(self) -> None:
        """Count from here, for as long as the bench stays open."""


@runtime_checkable
class ForceGauge(Sensor, Protocol):
    """Force in N; compression is positive."""

    def zero(self) -> None: ...


@runtime_checkable
class StreamingTransducer(DisplacementTransducer, Protocol):
    """A transducer that samples on its own clock. Its unit is V until the bench file gives it a scale."""

    def start_stream(self, rate: float) -> float:
        """Start at about `rate` samples a second, and return the true rate."""

    def take_samples(self) -> NDArray[np.float64]:
        """Those that have come since the last call, with none missing. One beyond the range is infinite."""

    def stop_stream(self) -> None: ...


@runtime_checkable
class Thermometer(Protocol):
    def temperatures(self) -> Sequence[float]:
        """In K, in the order that the bench file lists the channels."""
