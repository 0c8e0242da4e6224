"""A hinge specimen that gathers damage one cycle at a time, creeps, and drops its weight when it breaks."""

import math
from dataclasses import dataclass

from models.inputs import given

FALL = 0.0127  # to the stop under the weight


@dataclass(frozen=True)
class HingeLaw:
    basquin_exponent: float = given(8, "m in N = Nr (S / F)^m", above=0, at_most=50)
    reference_cycles: float = given(1_000_000, "Nr, the life at a load equal to the strength", above=0)
    axial_stiffness: float = given("3000 lbf/in", "Of the specimen", above=0)
    creep_coefficient: float = given(0.15, "Creep for each tenfold count, over the elastic sag", at_least=0)
    creep_cycles: float = given(1000, "The count at which creep sets in", above=0)
    failure_sag: float = given("0.06 in", "What damage adds to the sag by the break", at_least=0)
    sag_exponent: float = given(8, "That sag grows as damage to this power", above=0)


@dataclass
class Hinge:
    law: HingeLaw
    strength: float
    load: float = 0.0
    damage: float = 0.0
    cycles: int = 0

    @property
    def broken(self) -> bool:
        return self.damage >= 1

    def flex(self) -> None:
        self.cycles += 1
        self.damage += (
            min(self.load / self.strength, 1e6) ** self.law.basquin_exponent / self.law.reference_cycles
        )

    def sag(self) -> float:
        if self.broken:
            return FALL
        law = self.law
        creep = law.creep_coefficient * math.log10(1 + self.cycles / law.creep_cycles)
        return self.load / law.axial_stiffness * (1 + creep) + law.failure_sag * math.pow(
            self.damage, law.sag_exponent
        )
