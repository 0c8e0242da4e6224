"""Holding a motor to its speed with one pulse a turn. Speeds here are in turns a second, without sign."""

_SLOWEST, _FASTEST = 0.7, 1.1  # of what is asked for
# A count is up to a turn behind the shaft, and a reply can be this many seconds older than it seems.
_ROUNDING, _STALENESS = 1.2, 0.1
_TRIM_EVERY = 40  # turns, so that the counter's last digit is worth 2.5 % at most
_MEMORY = 0.9  # the weight that earlier turns keep at each trim
_MOST_SLIP = 0.25


class Pace:
    """Adds up the turns that are missing or too many, and learns the motor's slip from the rest."""

    def __init__(self) -> None:
        self.gain = 1.0  # turns counted for each that the drive's frequency promises
        self._counted = self._promised = 0.0
        self._since_trim = 0
        self._shortfall = self._excess = self._uncertainty = 0.0
        self._asked = self._ceiling = self._old_ceiling = 0.0
        self._ramp_from = self._ramp_up = self._settled = self._last_time = 0.0

    def start(self, now: float) -> None:
        self._shortfall = self._excess = self._asked = self._ceiling = self._old_ceiling = 0.0
        self._last_time = self._settled = now

    def change(self, now: float, speed: float, ramp_up: float, ramp_down: float) -> None:
        """A new speed. A shaft that is turning may have to come down, or through zero, on its way there."""
        self._old_ceiling = max(self._ceiling, self._old_ceiling if now < self._settled else 0.0)
        self._ramp_from = now + (ramp_down if self._old_ceiling else 0.0)
        self._ramp_up = max(ramp_up, 0.1)
        self._settled = self._ramp_from + self._ramp_up + 0.5
        self._asked = self._ceiling = speed

    def slow_to(self, speed: float) -> None:
        """On the way to a stop, where only the lower limit follows."""
        self._asked = speed

    def problem(self, now: float, counted: int, driven: float, reading_time: float) -> str | None:
        """`counted` turns were made since the last call, with the drive's output at `driven`.

        A count that took long to read, as after a lost reply, may be from any part of that `reading_time`.
        """
        earlier_uncertainty, self._uncertainty = self._uncertainty, max(reading_time - _STALENESS, 0.0)
        began, elapsed, self._last_time = self._last_time, now - self._last_time, now
        steady = began >= self._settled
        ramped = 1.0 if steady else min(max((began + elapsed / 2 - self._ramp_from) / self._ramp_up, 0), 1)
        ceiling = self._ceiling if steady else max(self._ceiling, self._old_ceiling)
        self._shortfall = max(
            0.0, self._shortfall + _SLOWEST * ramped * self._asked * (elapsed - self._uncertainty) - counted
        )
        self._excess = max(0.0, self._excess + counted - _FASTEST * ceiling * (elapsed + earlier_uncertainty))
        if self._shortfall > _ROUNDING + 2 * _STALENESS * self._asked:
            return "Stall: the counter lags the drive. Look for a jam, a slipping belt or a loose cam switch."
        if self._excess > _ROUNDING + _STALENESS * ceiling:
            return "Overspeed: the counter outruns the drive. Check poles, gear_ratio and the cam switch."
        if steady and self._asked == self._ceiling:
            self._learn(counted, driven * elapsed)
        return None

    def _learn(self, counted: int, promised: float) -> None:
        self._counted += counted
        self._promised += promised
        self._since_trim += counted
        if self._since_trim >= _TRIM_EVERY and self._promised:
            self.gain = min(max(self._counted / self._promised, 1 - _MOST_SLIP), _FASTEST)
            self._counted, self._promised = _MEMORY * self._counted, _MEMORY * self._promised
            self._since_trim = 0
