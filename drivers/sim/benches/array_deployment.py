"""A table-top array with a motor on its crank and an angle sensor on its first panel."""

import numpy as np

from drivers.sim.parts import Arm, fixed_error, install_analog
from drivers.sim.plants.closure import four_bar
from drivers.sim.world import World
from models.chart import Floats
from models.design import Design
from models.inputs import given

_COUNTS = 20_000


class Truth(
    Design,
    solver="scissor-deployment",
    without=["time", "stroke", "duration", "acceleration_factor", "panel_count", "dogleg_angle"],
    panel_half_length="200 mm",
    scissor_half_length="222 mm",
    crank_length="152 mm",
    extension_length="52.9 mm",
    pivot_outboard="11 mm",
    pivot_axial="99 mm",
    start_angle="20.3 deg",
): ...


def assemble(
    world: World,
    truth: Truth,
    lag: float = given("20 ms", "Of the motor's speed loop", above=0),
    backlash: float = given("0.2 deg", "Between the motor's encoder and the crank", at_least=0),
    noise: float = given("0.02 deg", "Of the panel's sensor, rms", at_least=0),
    zero_error: float = given("0.05 deg", "Of that sensor, rms", at_least=0),
    scale_error: float = given("0.05 %", "Of that sensor, rms", at_least=0),
) -> None:
    crank, half = truth.crank_length, truth.panel_half_length
    panel = four_bar(
        lambda a: (truth.pivot_outboard + crank * np.sin(a), truth.pivot_axial + crank * np.cos(a)),
        lambda a: (half * np.sin(a), half * np.cos(a)),
        truth.extension_length,
        sense=1,
    )
    arm = Arm(world, backlash, counts=_COUNTS, lag=lag)
    arm.install_gauge()
    gain, zero = 1 + fixed_error(world, "scale", scale_error), fixed_error(world, "zero", zero_error)

    def angle(times: Floats) -> Floats:
        """An array that cannot close has come apart, and its sensor reads off the scale."""
        return np.nan_to_num(gain * panel(truth.start_angle + arm.history.at(times)) + zero, nan=100.0)

    install_analog(world, "panel", angle, noise, "20 deg")
