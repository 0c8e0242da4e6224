"""A lead screw that pushes and pulls a specimen through a force gauge, with a dial indicator on its ram."""

import math
from typing import Literal

from drivers.sim.emulators.mark10 import Mark10Emulator
from drivers.sim.emulators.mitutoyo_it007r import IT007REmulator
from drivers.sim.parts import Arm, choose, fixed_error
from drivers.sim.plants.frames import guided_blade, scissor_frame
from drivers.sim.world import World
from models.design import Design
from models.inputs import given

_STICKING = 1e-5  # the travel over which friction reverses
# Hysteresis in N, slack in m, the gauge's capacity in lbf and its noise in N, and the indicator's noise in m.
_USUAL = {"mirror-flexure": (1.0, 0.0, 50, 0.22, 5e-7), "scissor-stiffness": (0.005, 5e-4, 2, 0.001, 2e-5)}


class Truth(
    Design,
    solver=list(_USUAL),
    without=[
        *("deflection", "extra_lateral_load", "stress_concentration", "blade_separation", "array_mass"),
        *("parallelism_error", "radial_tilt", "tangential_tilt", "frame_count", "pin_offset_ratio"),
    ],
    elastic_modulus="16.5e6 psi",
    blade_thickness="0.0495 in",
    bay_pitch="390 mm",
    panel_fold_angle="10 deg",
    scissor_fold_angle="28 deg",
    youngs_modulus="69 GPa",
    second_moment="106.7 mm^4",
    section_area="80 mm^2",
): ...


def assemble(
    world: World,
    truth: Truth,
    specimen: Literal["mirror-flexure", "scissor-stiffness"] | None = given(None, "What is really mounted"),
    lead: float = given("4 mm", "Travel for one turn of the motor's shaft", above=0),
    hysteresis: float | None = given(
        None, "Width of the loop; 1 N or 5 mN, by the specimen", unit="N", at_least=0
    ),
    slack: float | None = given(
        None, "Play in the pins; 0 or 0.5 mm, by the specimen", unit="mm", at_least=0
    ),
    force_error: float = given("0.2 %", "Of the gauge's scale, rms", at_least=0),
    travel_error: float = given("0.1 %", "Of the indicator's scale, rms", at_least=0),
) -> None:
    ram, fixed = _Ram(Arm(world, backlash=0.01), lead), specimen
    force_gain = 1 + fixed_error(world, "force", force_error)
    travel_gain, random = 1 + fixed_error(world, "travel", travel_error), world.random("indicator")
    gauge = Mark10Emulator(world, lambda: force_gain * ram.force)
    indicator = IT007REmulator(lambda: travel_gain * ram.travel + random.normal(0, ram.noise))

    def mount(specimen: str) -> None:
        """Each comes with a load cell that suits it."""
        specimen = fixed or specimen
        loop, play, gauge.pounds, gauge.noise, ram.noise = choose("specimen", specimen, _USUAL)
        ram.stiffness = _flexure(truth) if specimen == "mirror-flexure" else _frame(truth)
        ram.grip = (loop if hysteresis is None else hysteresis) / 2
        ram.play = (play if slack is None else slack) / 2
        ram.screw.home(0.0)

    mount("mirror-flexure")
    world.actions["mount"] = mount
    world.plants.append(ram)
    world.install("gauge", "mark10", gauge)
    world.install("indicator", "mitutoyo-it007r", indicator)


def _flexure(t: Truth) -> float:
    rigidity = t.elastic_modulus * t.blade_width * t.blade_thickness**3 / 12
    return 2 * guided_blade(t.blade_length, rigidity, t.axial_load / 2)


def _frame(t: Truth) -> float:
    folds, modulus = (t.panel_fold_angle, t.scissor_fold_angle), t.youngs_modulus
    return scissor_frame(t.bay_count, t.bay_pitch, folds, modulus * t.second_moment, modulus * t.section_area)


class _Ram:
    def __init__(self, screw: Arm, lead: float) -> None:
        self.screw, self._lead = screw, lead
        self.stiffness = self.grip = self.play = self.noise = 0.0  # of the specimen that is mounted
        self.travel = self.force = self._friction = 0.0

    def advance(self, time: float) -> None:
        before, self.travel = self.travel, self.screw.angle * self._lead / math.tau
        friction = self._friction + 2 * self.grip * (self.travel - before) / _STICKING
        self._friction = min(max(friction, -self.grip), self.grip)
        bent = math.copysign(max(abs(self.travel) - self.play, 0), self.travel)
        self.force = self.stiffness * bent + self._friction
