"""What several simulated benches share: a geared motor, a force gauge and an analog sensor."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeVar

from drivers.sim.emulators.dataq_di2108 import DI2108Emulator
from drivers.sim.emulators.mark10 import Mark10Emulator
from drivers.sim.emulators.roboclaw import RoboClawEmulator
from drivers.sim.plants.shaft import Shaft
from drivers.sim.plants.swinging import History
from drivers.sim.world import World
from models import units
from models.chart import Floats
from models.errors import unknown_name

T = TypeVar("T")

_DRAG = 2.0  # N, of a linkage that runs free
_SNAG = 500.0  # N for each radian past a snag


def fixed_error(world: World, purpose: str, size: float) -> float:
    """An error that lasts the whole run, such as that of a sensor's scale."""
    return float(world.random(purpose).normal(0, size))


def choose(kind: str, name: str, choices: Mapping[str, T]) -> T:
    """What the operator is asked to mount."""
    if name not in choices:
        raise unknown_name(f"simulated {kind}", name, choices)
    return choices[name]


def install_motor(world: World, shaft: Shaft, counts: int, max_speed: str, **options: str) -> None:
    controller = RoboClawEmulator(world, shaft, counts)
    world.install("motor", "roboclaw", controller, counts_per_turn=counts, max_speed=max_speed, **options)
    world.faults |= {
        "jam": partial(setattr, shaft, "jammed", True),
        "encoder": partial(controller.set_encoder, "missing"),
        "estop": controller.set_emergency_stop,
    }


def install_analog(
    world: World, section: str, value: Callable[[Floats], Floats], noise: float, per_volt: str
) -> None:
    """A sensor on a DI-2108. `value` gives it, in SI, at recent times."""
    scale, unit = units.split(per_volt)
    si = units.parse(per_volt, units.si_unit_of(unit))
    emulator = DI2108Emulator(world, {0: lambda times: value(times) / si}, noise=noise / si)
    world.install(section, "dataq-di2108", emulator, unit=unit, scale=scale)


class Arm:
    """What a servo motor turns, through gears with backlash."""

    def __init__(
        self,
        world: World,
        backlash: float = 0.0,
        setting_error: float = 0.0,
        *,
        counts: int = 100_000,
        lag: float = 0.02,
    ) -> None:
        self.shaft, self.history = Shaft(top_speed=15.0, lag=lag), History()
        self.angle = 0.0
        self._offset, self._play = 0.0, backlash / 2
        self._error = fixed_error(world, "mark", setting_error)
        self._snag: float | None = None
        self._world = world
        install_motor(world, self.shaft, counts, "120 rpm")
        world.plants.append(self)
        world.actions["home"] = self.home

    def advance(self, time: float) -> None:
        driven = self.shaft.angle + self._offset
        self.angle = min(max(self.angle, driven - self._play), driven + self._play)
        self.history.add(time, self.angle)

    def install_gauge(self) -> None:
        """It reads a little drag, until the fault "snag" ties the arm to the frame."""

        def force() -> float:
            snag = 0.0 if self._snag is None else _SNAG * (self.angle - self._snag)
            return math.copysign(_DRAG, self.shaft.speed) * bool(self.shaft.speed) + snag

        self._world.install("gauge", "mark10", Mark10Emulator(self._world, force, noise=0.05))
        self._world.faults["snag"] = lambda: setattr(self, "_snag", self.angle)

    def home(self, angle: float) -> None:
        self.angle = angle + self._error
        self._offset = self.angle - self.shaft.angle
