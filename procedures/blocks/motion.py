"""A motor that moves something between limits: to a point, through a sweep, or along a speed profile."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from drivers.errors import InstrumentError, SafetyFault
from drivers.roles.actuators import ServoMotor
from models.chart import Floats
from models.errors import InputError
from models.quantity import Quantity
from procedures.blocks.limits import Limit
from procedures.blocks.recording import record
from procedures.engine.run import Run

_PERIOD = 0.04
_APPROACH = 0.16  # the time constant with which a move closes on its target
_CREEP = 0.2  # of a move's top speed, at its end
_RECOVERY = 0.85  # of a stretched approach, each beat
_LONGEST_STOP = 10.0
_TAIL = 0.3  # recorded after a profile, since a motor lags
_MOST_POINTS = 10_000


class Track(NamedTuple):
    """A profile as it was followed. Times are the run's."""

    start: float
    time: Floats
    position: Floats


class Stage:
    """A servo motor and what it drives. Use it in a `with` block, within which its limits are watched.

    Positions are in rad, or in m with a `lead`. A move returns only at a standstill.

    Args:
        run: The run that watches it.
        speed: Its top speed, in rad/s or m/s.
        travel: The lowest and the highest position allowed.
        limits: Further checks, such as a Limit on the force.
        origin: The position at which it stands now.
        lead: The travel for one turn of the motor, in m.

    Raises:
        InputError: A move would pass `travel` or `speed`.
        SafetyFault: It has passed a limit, or does not reach its target.
    """

    def __init__(
        self,
        run: Run,
        motor: ServoMotor,
        speed: float,
        travel: tuple[float, float],
        limits: Sequence[Callable[[], None]] = (),
        *,
        origin: float = 0.0,
        lead: float | None = None,
    ) -> None:
        if not speed > 0 or lead == 0:
            raise InputError("A stage needs a speed above 0, and a lead other than 0.")
        self._run, self._motor, self._speed, self._limits = run, motor, speed, limits
        self._per_radian = 1.0 if lead is None else lead / math.tau
        self._offset = origin - motor.position() * self._per_radian
        self._travel = Limit("travel", self.position, "rad" if lead is None else "m", *sorted(travel))
        self._watching = ExitStack()

    def __enter__(self) -> Self:
        self._watching.enter_context(self._run.watch(self._guard))
        return self

    def __exit__(self, *error: Any) -> None:
        self._watching.__exit__(*error)

    def position(self) -> float:
        """Read where it is now."""
        return self._motor.position() * self._per_radian + self._offset

    def move_to(self, target: float) -> None:
        """It slows as it nears the target, so as not to overshoot. A pause stops it on the way."""
        if not self._travel.low <= target <= self._travel.high:
            where = Quantity(target, self._travel.unit)
            raise InputError(f"A move to {where} would pass the limit on travel. Shorten it.")
        while not self._moving(lambda: self._approach(target)):
            self._run.hold()

    def follow(self, time: ArrayLike, speed: ArrayLike, period: float = 0.01) -> Track:
        """Follow a profile of speed against time, logging to `motion`. After a pause it starts over."""
        times, speeds = np.asarray(time, dtype=float), np.asarray(speed, dtype=float)
        if times.shape != speeds.shape or not np.abs(speeds).max() <= self._speed:
            raise InputError("A profile needs one speed for each time, and none above the stage's speed.")
        run, home = self._run, self.position()
        table = run.table("motion", position=self._travel.unit)
        rows: list[tuple[float, float]] = []

        def tick() -> None:
            self._set_speed(profile.speed_at(run.time - start))
            rows.append((run.time, self.position()))
            table.append(time=rows[-1][0], position=rows[-1][1])
            self._check(rows[-1][1])

        while True:
            start, profile = run.time, _SpeedProfile(times, speeds, period, self._speed)
            if self._moving(lambda: record(run, times[-1] + _TAIL, period, tick)):
                return Track(start, *np.array(rows).T)
            rows.clear()
            run.hold()
            self.move_to(home)

    def _moving(self, motion: Callable[[], bool]) -> bool:
        try:
            finished = motion()
        except BaseException:
            with suppress(InstrumentError):  # the first fault is the one to report
                self._motor.make_safe()  # at once, since a script may catch the error
            raise
        self._motor.set_speed(0)
        self._run.wait_until(lambda: not self._motor.active, _LONGEST_STOP, "the motor to stop")
        return finished

    def _approach(self, target: float) -> bool:
        distance = target - self.position()
        sense, top = math.copysign(1, distance), min(self._speed, abs(distance) / _APPROACH)
        last, approach = self._run.time, _APPROACH
        deadline = last + 3 * abs(distance) / self._speed + _LONGEST_STOP
        for _ in self._run.every(_PERIOD):
            self._check(position := self.position())
            left = sense * (target - position)
            if left <= _CREEP * top * _PERIOD:
                break
            if self._run.pause_requested:
                return False
            if self._run.time > deadline:
                raise SafetyFault("The motor does not reach its target. Look for a jam, or too fine a step.")
            # A slow gauge or a busy computer stretches the beat, and the approach must stretch with it.
            stretched = (self._run.time - last) * _APPROACH / _PERIOD
            approach = max(_APPROACH, _RECOVERY * approach, stretched)
            creep, last = _CREEP * top * _APPROACH / approach, self._run.time
            self._set_speed(sense * min(max(left / approach, creep), top))
        return True

    def _set_speed(self, speed: float) -> None:
        self._motor.set_speed(speed / self._per_radian)

    def _check(self, position: float) -> None:
        self._travel.check(position)
        for limit in self._limits:
            limit()

    def _guard(self) -> None:
        self._check(self.position())


class _SpeedProfile:
    """The speeds to send. Travel that a late beat has lost or added is made up; the motor's own is not."""

    def __init__(self, times: Floats, speeds: Floats, period: float, most: float) -> None:
        self._times, self._speeds, self._period, self._most = times, speeds, period, most
        self._time = self._speed = self._shortfall = 0.0

    def speed_at(self, time: float) -> float:
        beat, self._time = time - self._time, time
        self._shortfall += (self._planned(time - beat / 2) - self._speed) * beat
        wanted = self._planned(time + self._period / 2) + self._shortfall / max(_APPROACH, 2 * beat)
        self._speed = min(max(wanted, -self._most), self._most)
        return self._speed

    def _planned(self, time: float) -> float:
        return float(np.interp(time, self._times, self._speeds, right=0))


def sweep(
    run: Run, go_to: Callable[[float], None], start: float, stop: float, step: float, settle: float = 0.2
) -> Iterator[tuple[float, int]]:
    """Step to `stop` and back. At each point, after `settle` seconds, it gives the point and the direction.

    The first is one step from `start`, so that each is reached with the backlash taken up.

    Args:
        run: The run that waits, and shows the progress.
        go_to: Moves to a point, such as `stage.move_to`. `start`, `stop` and `step` are in its SI unit.

    Raises:
        InputError: That makes fewer than 2 steps, or more than 10,000.
    """
    count = math.ceil(abs(stop - start) / step - 1e-9) if step > 0 else 0
    if not 2 <= count <= _MOST_POINTS:
        raise InputError(
            f"A sweep needs 2 to {_MOST_POINTS:,} steps, not {count:,}. Change its step or ends."
        )
    sense = 1 if stop > start else -1
    go_to(start)
    for done in range(1, 2 * count + 1):
        point = start + (stop - start) * (count - abs(count - done)) / count
        go_to(point)
        run.sleep(settle)
        yield point, sense if done <= count else -sense
        run.progress(done / (2 * count))
