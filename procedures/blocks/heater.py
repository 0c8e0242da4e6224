"""A heater, which is on only under the supply's own timer and a temperature cut-out."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from drivers.errors import InstrumentError
from drivers.roles.actuators import PowerSupply
from drivers.roles.sensors import Thermometer
from procedures.blocks.limits import Limit
from procedures.engine.run import Run

_CURRENT_MARGIN = 1.2
_TIMER_MARGIN = 5.0
_STALEST = 1.0  # the cut-out takes a reading of its own if the script has taken none for longer


class Heater:
    """A resistor on a supply: `with heater.on(watts, seconds)`. It reads `temperatures()` and `power()`.

    Args:
        run: The run that watches it.
        resistance: That of the heater, in ohm.
        cut_out: The limit on every channel of the thermometer, in K.

    Raises:
        SafetyFault: A temperature is above `cut_out`.
        InstrumentError: A channel of the thermometer has failed.
    """

    def __init__(
        self, run: Run, supply: PowerSupply, thermometer: Thermometer, resistance: float, cut_out: float
    ) -> None:
        self._run, self._supply, self._thermometer, self._resistance = run, supply, thermometer, resistance
        self._limit = Limit("temperature", lambda: max(self.temperatures()), "K", high=cut_out)
        self._read_at = -math.inf

    def temperatures(self) -> Sequence[float]:
        """Read every channel, in K, and check the cut-out."""
        readings = self._thermometer.temperatures()
        self._read_at = self._run.time
        self._limit.check(max(readings))
        return readings

    def power(self) -> float:
        """The supply's measured output, in W."""
        volts, amperes = self._supply.output()
        return volts * amperes

    @contextmanager
    def on(self, power: float, duration: float) -> Iterator[None]:
        """For the block, but never much longer than `duration`. The cut-out acts during any wait."""
        volts = math.sqrt(power * self._resistance)
        with self._run.watch(self._guard):
            try:
                self._supply.switch_on(volts, _CURRENT_MARGIN * power / volts, duration + _TIMER_MARGIN)
                yield
            except BaseException:
                with suppress(InstrumentError):  # the first fault is the one to report
                    self._supply.make_safe()
                raise
            self._supply.switch_off()

    def _guard(self) -> None:
        if self._run.time - self._read_at > _STALEST:
            self._limit()
