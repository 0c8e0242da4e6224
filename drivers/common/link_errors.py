"""A test of days should outlast one hiccup of a USB adapter, and still stop soon when a link is dead."""

import math
from collections.abc import Callable
from typing import TypeVar

from drivers.clock import Clock
from drivers.errors import BadReply, InstrumentError, NoReply, PortError

T = TypeVar("T")

LINK_ERRORS = (NoReply, BadReply, PortError)
_RECOVERY_TIME = 5.0


class ErrorTolerance:
    """Tolerates a request that fails all its tries, but not a second one soon after."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._failed_at = -math.inf

    def attempt(self, request: Callable[[], T]) -> T | None:
        try:
            return request()
        except LINK_ERRORS as error:
            before, self._failed_at = self._failed_at, self._clock.now()
            if self._failed_at - before < _RECOVERY_TIME:
                raise InstrumentError(f"A link is dead. {error}") from None
            return None
