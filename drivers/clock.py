"""All waiting goes through a clock, so that a simulated bench can replay days in seconds."""

import math
import sys
import time
from collections.abc import Callable
from typing import Protocol

# The longest real time that anything waits before it looks up for a stop request.
CHECK_PERIOD = 0.02


class Clock(Protocol):
    check_period: float  # CHECK_PERIOD in this clock's seconds

    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...

    def wait_for_person(self, seconds: float) -> None:
        """Sleep at the pace of real life, however fast the clock runs otherwise."""


class RealClock:
    """Keeps counting while the computer sleeps, so that the gap is seen afterwards."""

    check_period = CHECK_PERIOD

    def now(self) -> float:
        if sys.platform == "linux":
            return time.clock_gettime(time.CLOCK_BOOTTIME)
        elif sys.platform == "darwin":  # noqa: RET505  (the type checker follows platforms by if and else)
            return time.clock_gettime(time.CLOCK_MONOTONIC)
        else:
            return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0))

    wait_for_person = sleep


class VirtualClock:
    """Time passes only by sleeping. At a finite `speed` it is held to that multiple of real time."""

    def __init__(self, speed: float = math.inf) -> None:
        self.time = 0.0
        self.check_period = CHECK_PERIOD * speed
        self._speed = speed
        self._due = time.monotonic()

    def now(self) -> float:
        return self.time

    def sleep(self, seconds: float) -> None:
        if seconds <= 0:
            return
        self.time += seconds
        if self._speed != math.inf:
            real = time.monotonic()
            # Time lost to a long computation is not made up in a burst.
            self._due = max(self._due, real - 0.1) + seconds / self._speed
            if self._due - real > 0.002:
                time.sleep(self._due - real)

    def wait_for_person(self, seconds: float) -> None:
        time.sleep(seconds)
        self.time += seconds
        self._due = time.monotonic()


class DriverClock:
    """The bench's clock as a driver without a link gets it: the control loop turns while it sleeps."""

    def __init__(self, clock: Clock) -> None:
        self.check_period, self.now, self.wait_for_person = (
            clock.check_period,
            clock.now,
            clock.wait_for_person,
        )
        self.on_wait: Callable[[], None] = lambda: None
        self._sleep = clock.sleep

    def sleep(self, seconds: float) -> None:
        until = self.now() + seconds
        while (left := until - self.now()) > 1e-9:
            self._sleep(min(left, self.check_period, 0.1))
            self.on_wait()
