"""Whether an encoder's count follows the speed that was asked for. All in counts and seconds."""

import math

_WINDOW = 0.2
_LEAST_TRAVEL = 20  # fewer counts say nothing about a stall


class SpeedWatch:
    """Follows the controller's ramp from rest, and judges the travel over one window after another."""

    def __init__(self, now: float, count: int, acceleration: float, top_speed: float) -> None:
        self._acceleration = acceleration
        self._slack = _LEAST_TRAVEL + 0.01 * top_speed
        self._time = self._window_start = now
        self._start_count = count
        self._target = self._speed = self._expected = 0.0
        # The lowest and highest speeds of this window and of the last, since a shaft lags.
        self._extremes = self._earlier_extremes = (0.0, 0.0)
        self._was_slow = False

    def command(self, now: float, target: float) -> None:
        self._advance(now)
        self._target = target

    def has_ramped_down(self, now: float) -> bool:
        self._advance(now)
        return self._speed == self._target == 0

    def problem(self, now: float, count: int) -> str | None:
        self._advance(now)
        elapsed, moved = now - self._window_start, count - self._start_count
        speeds = (0.0, *self._extremes, *self._earlier_extremes)
        least, most = 1.5 * min(speeds) * elapsed, 1.5 * max(speeds) * elapsed
        if not least - self._slack <= moved <= most + self._slack:
            return (
                "the shaft is running away, or turning the wrong way. "
                "Check the encoder's A and B wires, and the speed loop's tuning."
            )
        if elapsed < _WINDOW or abs(self._expected) < _LEAST_TRAVEL:
            return None
        is_slow = moved / self._expected < 0.25
        if is_slow and self._was_slow:
            return "the encoder does not follow the motor. Look for a jam, or a loose encoder cable."
        self._was_slow, self._window_start, self._start_count, self._expected = is_slow, now, count, 0.0
        self._earlier_extremes, self._extremes = self._extremes, (self._speed, self._speed)
        return None

    def _advance(self, now: float) -> None:
        step, change = now - self._time, self._target - self._speed
        ramping = min(step, abs(change) / self._acceleration)
        reached = ramping * self._acceleration >= abs(change) - 1e-9
        speed = self._target if reached else self._speed + math.copysign(self._acceleration * ramping, change)
        self._expected += (self._speed + speed) / 2 * ramping + speed * (step - ramping)
        self._time, self._speed = now, speed
        self._extremes = (min(self._extremes[0], speed), max(self._extremes[1], speed))
