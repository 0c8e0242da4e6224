"""A polypropylene integral hinge that is flexed under a hung weight (Rayfield, 1969)."""

import math
from dataclasses import dataclass

import numpy as np

from models.chart import Floats
from models.inputs import given
from models.solvers.answer import Answer, Curve, Real, flag, gives, require
from models.units import LBF

_YIELD_LOAD = 306.75 * LBF  # 5000 psi on 0.06135 in^2


@dataclass
class WebStress(Answer):
    tensile_stress: Real = gives("Pa", "Stress in the specimen's web, s", "MPa")
    service_stress: Real = gives("Pa", "Stress in the flight hinge, ss", "MPa")
    stress_ratio: Real = gives("1", "s / ss")
    equivalent_load: Real = gives("N", "Weight that gives the service stress, ss A")
    yield_factor: Real = gives("1", "sy / s")


def hinge_stress(
    load: float = given("60 lbf", "Hung weight, F", above=0),
    section_area: float = given("0.06135 in^2", "Section of the web, A (inferred, to 9 %)", above=0),
    service_force: float = given("1315 lbf", "Pull on the flight hinge, Fs", above=0),
    service_thickness: float = given("0.1 in", "Thickness of the flight web, t", above=0),
    service_width: float = given("12 in", "Width of the flight web, w", above=0),
    yield_stress: float = given("5000 psi", "Design yield stress, sy", above=0),
) -> WebStress:
    """Stress in a hinge specimen under a hung weight, beside that of the flight hinge.

        s = F / A        ss = Fs / (t w)

    Bending stress is not included.
    """
    stress = load / section_area
    service = service_force / (service_thickness * service_width)
    return WebStress(
        tensile_stress=stress,
        service_stress=service,
        stress_ratio=stress / service,
        equivalent_load=service * section_area,
        yield_factor=yield_stress / stress,
        warnings=flag(stress >= yield_stress, "The web yields under this load: it is no fatigue test."),
    )


@dataclass
class HingeLife(Answer):
    cycles_to_failure: Real = gives("1", "Life of a fresh specimen, N, not rounded")
    damage: Real = gives("1", "Miner's sum, D")
    remaining_cycles: Real = gives("1", "(1 - D) N")
    remaining_time: Real = gives("s", "The remaining cycles at the crank's speed")
    sag: Real = gives("m", "Drop of the weight", "mm")
    total_cycles: Real = gives("1", "Cycles survived so far, nt")


def hinge_life(
    load: float = given("60 lbf", "Hung weight, F", above=0),
    strength: float = given("59.9152030 lbf", "Load at which life is reference_cycles, S", above=0),
    basquin_exponent: float = given(8, "Slope of the S-N curve, m (assumed)", above=0),
    reference_cycles: float = given(1_000_000, "Life at the load S, Nr", above=0),
    cycles: Floats = given(500_000, "Cycles run at this load, n", at_least=0),
    prior_damage: float = given(0, "Damage from earlier stages, D0", at_least=0, below=1),
    prior_cycles: float = given(0, "Cycles of earlier stages, n0", at_least=0),
    crank_speed: float = given("250 rpm", "One turn is one cycle", above=0),
    axial_stiffness: float = given("3000 lbf/in", "Stiffness along the pull, k (assumed)", above=0),
    creep_coefficient: float = given(0.15, "Creep per decade of cycles, c (assumed)"),
    creep_cycles: float = given(1000, "Cycles at which creep sets in, nc (assumed)", above=0),
    failure_sag: float = given("0.06 in", "Sag that damage has added by the break, uf (assumed)"),
    sag_exponent: float = given(8, "How late that sag comes, p (assumed)", above=0),
    swing_angle: float = given("45 deg", "Swing of each cycle; the law is for 45 deg only", above=0),
) -> HingeLife:
    """Fatigue damage, remaining life and sag of a hinge specimen at one load.

        N = Nr (S / F)^m        D = min(1, D0 + n / N)        nt = n0 + min(n, (1 - D0) N)
        sag = (F / k) [1 + c log10(1 + nt / nc)] + uf D^p

    For a schedule, hand `damage` and `total_cycles` on as the next stage's `prior_damage` and
    `prior_cycles`. The whole law is assumed: only the two break counts that set the strengths were measured
    (57.7290123 lbf for the first specimen; the default is the second).
    """
    require(load < _YIELD_LOAD, "The web yields at 307 lbf, so it has no fatigue life. Use a lighter load.")
    life = reference_cycles * (strength / load) ** basquin_exponent
    left_at_start = (1 - prior_damage) * life
    damage = np.minimum(1.0, prior_damage + cycles / life)
    total = prior_cycles + np.minimum(cycles, left_at_start)
    creep = creep_coefficient * np.log10(1 + total / creep_cycles)
    tested_load = 9.9999 < load / LBF < 70.0001
    tested_swing = math.isclose(swing_angle, math.pi / 4, rel_tol=1e-4)
    return HingeLife(
        cycles_to_failure=life,
        damage=damage,
        remaining_cycles=(1 - damage) * life,
        remaining_time=(1 - damage) * life * math.tau / crank_speed,
        sag=load / axial_stiffness * (1 + creep) + failure_sag * damage**sag_exponent,
        total_cycles=total,
        warnings=flag(not tested_load, "This is an extrapolation: hinges were tested at 10 to 70 lbf.")
        + flag(not tested_swing, "This is an extrapolation: the law knows only a swing of 45 deg.")
        + flag(damage >= 1, "The specimen breaks within these cycles; sag is its last value before that."),
        curves=[Curve("Sag", ["sag"], "cycles", 0, left_at_start)],
    )


SOLVERS = (hinge_stress, hinge_life)
