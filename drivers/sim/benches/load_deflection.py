"""A lead screw that pushes and pulls a specimen through a force gauge, with a dial indicator on its ram."""

import math

from drivers.sim.emulators.mark10 import Mark10Emulator
from drivers.sim.emulators.mitutoyo_it007r import IT007REmulator
from drivers.sim.plants.frames import guided_blade, scissor_frame
from drivers.sim.stand import Arm, drawn
from drivers.sim.world import World
from models.inputs import given
from models.table_top import Specimen

_STICKING = 1e-5  # the travel over which friction reverses
# Hysteresis in N, slack in m, the gauge's capacity in lbf and its noise in N, and the indicator's noise in m.
_USUAL = {"mirror-flexure": (1.0, 0.0, 50, 0.22, 5e-7), "scissor-stiffness": (0.005, 5e-4, 2, 0.001, 2e-5)}


class Truth(Specimen, blade_thickness="0.0495 in"): ...


def assemble(
    world: World,
    truth: Truth,
    hysteresis: float | None = given(
        None, "Width of the loop; 1 N or 5 mN, by the specimen", unit="N", at_least=0
    ),
    slack: float | None = given(
        None, "Play in the pins; 0 or 0.5 mm, by the specimen", unit="mm", at_least=0
    ),
    force_error: float = given("0.2 %", "Of the gauge's scale, rms", at_least=0),
    travel_error: float = given("0.1 %", "Of the indicator's scale, rms", at_least=0),
) -> None:
    specimen = world.parameters.get("specimen")
    specimen = specimen if specimen in _USUAL else "mirror-flexure"
    loop, play, pounds, force_noise, travel_noise = _USUAL[specimen]
    ram = _Ram(
        Arm(world, backlash=0.01),
        world.parameters.get("lead", 0.004),
        _flexure(truth) if specimen == "mirror-flexure" else _frame(truth),
        loop if hysteresis is None else hysteresis,
        play if slack is None else slack,
    )
    world.plants.append(ram)
    force_gain, travel_gain = 1 + drawn(world, "force", force_error), 1 + drawn(world, "travel", travel_error)
    random = world.random("indicator")
    indicator = IT007REmulator(lambda: travel_gain * ram.travel + random.normal(0, travel_noise))
    world.install(
        "gauge", "mark10", Mark10Emulator(world, lambda: force_gain * ram.force, pounds, noise=force_noise)
    )
    world.install("indicator", "mitutoyo-it007r", indicator)


def _flexure(t: Truth) -> float:
    rigidity = t.elastic_modulus * t.blade_width * t.blade_thickness**3 / 12
    return 2 * guided_blade(t.blade_length, rigidity, t.axial_load / 2)


def _frame(t: Truth) -> float:
    folds, modulus = (t.panel_fold_angle, t.scissor_fold_angle), t.youngs_modulus
    return scissor_frame(t.bay_count, t.bay_pitch, folds, modulus * t.second_moment, modulus * t.section_area)


class _Ram:
    def __init__(self, screw: Arm, lead: float, stiffness: float, hysteresis: float, slack: float) -> None:
        self.travel = self.force = self._friction = 0.0
        self._screw, self._lead, self._stiffness = screw, lead, stiffness
        self._grip, self._play = hysteresis / 2, slack / 2

    def advance(self, time: float) -> None:
        before, self.travel = self.travel, self._screw.angle * self._lead / math.tau
        friction = self._friction + 2 * self._grip * (self.travel - before) / _STICKING
        self._friction = min(max(friction, -self._grip), self._grip)
        bent = math.copysign(max(abs(self.travel) - self._play, 0), self.travel)
        self.force = self._stiffness * bent + self._friction
