"""A table-top array on a catch, with a displacement sensor at its tip."""

import math

import numpy as np

from drivers.sim.emulators.icp_i7060 import I7060Emulator
from drivers.sim.parts import fixed_error, install_analog
from drivers.sim.plants.swinging import Mode
from drivers.sim.world import World
from models.design import Design
from models.errors import InputError
from models.inputs import given

_ITERATIONS = 40


class Truth(
    Design,
    solver=["scissor-mode", "joint-friction"],
    without=["vibration_energy", "angular_frequency", "remaining_fraction"],
    bay_count=4,
    bay_mass="0.5 kg",
    tip_amplitude="20 mm",
    bay_compliance="0.9426 mm/N",
    friction_coefficient=0.3,
    joint_multiplicity=16,
    pin_radius="3 mm",
    joint_force="4 N",
    joint_rotation="7.3 mrad",
): ...


def assemble(
    world: World,
    truth: Truth,
    viscous_ratio: float = given(0, "Viscous damping, besides the joints'", at_least=0, below=1),
    friction_offset: float = given("0 mm", "Constant friction, as the deflection that it holds", at_least=0),
    joints: bool = given(True, "Whether the joints' friction acts"),
    noise: float = given("0.02 mm", "Of the tip's sensor, rms", at_least=0),
    setting_error: float = given("0.2 mm", "Of the operator's pull, rms", at_least=0),
    clock_error: float = given("0.01 %", "Of the sample rate, rms", at_least=0),
) -> None:
    frequency, energy = _first_mode(truth)
    # Over a cycle each pin turns through four amplitudes, under half its peak force on average.
    moments = truth.friction_coefficient * np.multiply(truth.pin_radius, truth.joint_force) / 2
    loss = truth.joint_multiplicity * float(np.sum(moments * 4 * np.array(truth.joint_rotation)))
    pace = 1 + fixed_error(world, "clock", clock_error)
    mode = Mode(frequency * pace, joints * loss / (4 * energy), viscous_ratio, friction_offset)
    world.plants.append(mode)
    hands = world.random("hands")
    world.actions["pull"] = lambda deflection: mode.hold(deflection + hands.normal(0, setting_error))
    catch = I7060Emulator(world, lambda relays: mode.release() if relays & 1 else None)
    world.install("catch", "icp-i7060", catch, relay=1)
    install_analog(world, "tip", mode.history.at, noise, "5 mm")


def _first_mode(truth: Truth) -> tuple[float, float]:
    """Its angular frequency and its energy, by loading it with its own inertia until the shape settles."""
    count = truth.bay_count
    if len(truth.bay_compliance) not in (1, count):
        raise InputError(f"sim.bay_compliance needs one value, or one for each of the {count} bays.")
    masses = truth.bay_mass * np.r_[np.ones(count - 1), truth.tip_mass_fraction]
    shape, tip = np.ones(count), 1.0
    for _ in range(_ITERATIONS):
        moments = (masses * shape)[::-1].cumsum().cumsum()[::-1]
        deflections = (moments * truth.bay_compliance).cumsum().cumsum()
        shape, tip = deflections / deflections[-1], float(deflections[-1])
    return 1 / math.sqrt(tip), float(masses @ shape**2) * truth.tip_amplitude**2 / (2 * tip)
