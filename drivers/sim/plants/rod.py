"""A heated rod and its thermocouples, by finite differences."""

from collections.abc import Sequence

import numpy as np

from models.chart import Floats
from models.design import Design

_CELLS, _STEP = 60, 0.25
_STEFAN_BOLTZMANN = 5.670374419e-8


class HeatedRod:
    """The state is the rise of each node above the room, then that of each thermocouple."""

    def __init__(self, rod: Design, room: float, positions: Sequence[float], lag: float) -> None:
        self.power = 0.0
        self._room, self._nodes = room, _CELLS + 1
        self._radiator = rod.emissivity * _STEFAN_BOLTZMANN * rod.radiator_area
        shares = np.r_[0.5, np.ones(_CELLS - 1), 0.5] / _CELLS
        capacities = rod.density * rod.specific_heat * rod.section_area * rod.length * shares
        steps = np.diff(np.eye(self._nodes), axis=0)
        flows = rod.conductivity * rod.section_area / rod.length * _CELLS * steps.T @ steps
        size = self._nodes + len(positions)
        rates = -np.eye(size) / lag
        rates[: self._nodes, : self._nodes] = (
            -(flows + np.diag(rod.side_conductance * shares)) / capacities[:, None]
        )
        nearness = 1 - np.abs(np.subtract.outer(np.multiply(positions, _CELLS), np.arange(self._nodes)))
        rates[self._nodes :, : self._nodes] = np.maximum(nearness, 0) / lag
        implicit = np.linalg.inv(np.eye(size) - rates * _STEP / 2)  # the trapezoid rule
        self._leap = implicit @ (np.eye(size) + rates * _STEP / 2)
        self._cold, self._hot = (implicit[:, end] / capacities[end] for end in (0, _CELLS))
        self._state = self._before = np.zeros(size)
        self._stepped = self._time = self._energy = 0.0

    def advance(self, time: float) -> None:
        while (next_step := self._stepped + _STEP) <= time:
            energy = self._energy + self.power * (next_step - self._time)
            end = self._room + 1.5 * self._state[0] - 0.5 * self._before[0]
            radiated = self._radiator * (end**4 - self._room**4) * _STEP
            self._before = self._state
            self._state = self._leap @ self._state + energy * self._hot - radiated * self._cold
            self._stepped = self._time = next_step
            self._energy = 0.0
        self._energy += self.power * (time - self._time)
        self._time = time

    def rises(self) -> Floats:
        """As the thermocouples feel them."""
        now = self._state + (self._state - self._before) * (self._time - self._stepped) / _STEP
        return now[self._nodes :]
