"""A hub whose three blades a motor raises together, with a dial indicator on the coning rod."""

import math

import numpy as np

from drivers.sim.emulators.mitutoyo_it007r import IT007REmulator
from drivers.sim.parts import Arm, fixed_error
from drivers.sim.plants.closure import bisect
from drivers.sim.world import World
from models.design import Design
from models.errors import InputError
from models.inputs import given

_ANGLES = np.linspace(-math.pi / 4, 3 * math.pi / 4, 3601)


class Truth(
    Design,
    solver="coning-indicator",
    only=["hinge_radius", "horn_length", "spar_length", "horn_offset_angle"],
    horn_length="2.01 in",
    horn_offset_angle="10.6 deg",
): ...


def assemble(
    world: World,
    truth: Truth,
    play: float = given("0.01 in", "Backlash between the spars and the rod", at_least=0),
    noise: float = given("0.003 in", "Of the indicator, rms", at_least=0),
    scale_error: float = given("0.05 %", "Of the indicator, rms", at_least=0),
    setting_error: float = given("0.05 deg", "Of the blades when set level, rms", at_least=0),
) -> None:
    rod = _Rod(truth, Arm(world, setting_error=setting_error), play)
    rod.blades.install_gauge()
    world.plants.append(rod)
    gain, random = 1 + fixed_error(world, "scale", scale_error), world.random("indicator")
    indicator = IT007REmulator(lambda: gain * rod.travel + random.normal(0, noise))
    world.install("indicator", "mitutoyo-it007r", indicator)


class _Rod:
    def __init__(self, truth: Truth, blades: Arm, play: float) -> None:
        if truth.spar_length <= truth.hinge_radius + truth.horn_length:
            raise InputError("The simulated spars do not reach the axis. Raise sim.spar_length.")
        self.blades, self.travel, self._play = blades, 0.0, play / 2
        horn = truth.horn_length * np.exp(1j * (_ANGLES + truth.horn_offset_angle)) + truth.hinge_radius
        heights = bisect(
            lambda z: abs(1j * z - horn) - truth.spar_length, horn.imag, horn.imag + truth.spar_length
        )
        self._heights = heights - np.interp(0, _ANGLES, heights)

    def advance(self, time: float) -> None:
        ball = float(np.interp(self.blades.angle, _ANGLES, self._heights))
        self.travel = min(max(self.travel, ball - self._play), ball + self._play)
