"""What was tested: each specimen's cycles at each load, and whether it broke."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.chart import Floats


@dataclass(frozen=True)
class Stage:
    cycles: float  # or hours, or kilometres: whatever life is counted in
    load: float = 1.0  # a force, stress or strain, above zero


@dataclass(frozen=True)
class Specimen:
    name: str
    stages: tuple[Stage, ...]  # in the order run
    failed: bool  # or else a run-out: its life is longer than its cycles
    count: int = 1  # how many specimens had this same result

    @property
    def stepped(self) -> bool:
        return len({stage.load for stage in self.stages}) > 1


class Sample:
    """Specimens as arrays, one entry for each."""

    def __init__(
        self, specimens: Sequence[Specimen], life_unit: str = "cycles", load_unit: str | None = None
    ) -> None:
        self.specimens = tuple(specimens)
        self.life_unit = life_unit
        self.load_unit = load_unit  # None where no load is known
        self.failed = np.array([specimen.failed for specimen in specimens])
        self.counts = np.array([specimen.count for specimen in specimens], dtype=float)
        self.last_load = np.array([specimen.stages[-1].load for specimen in specimens])
        stages = [stage for specimen in specimens for stage in specimen.stages]
        self._owner = np.repeat(np.arange(len(specimens)), [len(specimen.stages) for specimen in specimens])
        self._first_stage = np.searchsorted(self._owner, np.arange(len(specimens)))
        self._loads = np.array([stage.load for stage in stages])
        self._log_loads = np.log(self._loads)
        self._log_cycles = np.log([stage.cycles for stage in stages])

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    @property
    def failures(self) -> int:
        return int(self.counts[self.failed].sum())

    @cached_property
    def loads(self) -> Floats:
        return np.unique(self._loads)

    @property
    def loads_differ(self) -> bool:
        return len(self.loads) > 1

    @cached_property
    def middle_load(self) -> float:
        """The load nearest the middle of those at which specimens ended."""
        ended = np.sort(self.last_load[self.failed] if self.failed.any() else self.last_load)
        return float(ended[len(ended) // 2])

    def equivalent(self, exponent: float, load: float) -> tuple[Floats, Floats, Floats]:
        """y = ln Σ nᵢ (Fᵢ/F)^m, and its first two derivatives in m.

        By Miner's rule, e^y cycles at the load F do the damage that the specimen's own stages did.
        """
        x = self._log_loads - np.log(load)
        terms = self._log_cycles + exponent * x
        if len(terms) == len(self.specimens):
            return terms, x, np.zeros_like(x)
        y = np.logaddexp.reduceat(terms, self._first_stage)
        shares = np.exp(terms - y[self._owner])
        mean = np.add.reduceat(shares * x, self._first_stage)
        return y, mean, np.add.reduceat(shares * (x - mean[self._owner]) ** 2, self._first_stage)
