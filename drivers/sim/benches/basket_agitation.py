"""The basket on its spring, driven through a viscous clutch that a relay enables and a cam times."""

from dataclasses import replace

from drivers.sim.emulators.icp_i7060 import I7060Emulator
from drivers.sim.emulators.mark10 import Mark10Emulator
from drivers.sim.parts import choose, fixed_error, install_analog, install_motor
from drivers.sim.plants.shaft import Shaft
from drivers.sim.plants.swinging import ClutchDrive
from drivers.sim.world import World
from models import units
from models.design import Design
from models.inputs import given

_ANCHOR_RADIUS = 0.15
# The published basket with its contents, less the weight that fell to measure it.
_TWO_MASS = {
    "inertia": ("1.629 in*lbf*s^2", "kg*m^2"),
    "damping": ("55.234 in*lbf*s/rad", "N*m*s/rad"),
    "contents_inertia": ("30.318 in*lbf*s^2", "kg*m^2"),
}


class Truth(Design, solver="basket-cycle", without=["motor_intercept", "breakdown_speed"]): ...


def assemble(
    world: World,
    truth: Truth,
    noise: float = given("0.1 deg", "Of the angle's sensor, rms", at_least=0),
    scale_error: float = given("0.1 %", "Of that sensor, rms", at_least=0),
) -> None:
    motor = Shaft(top_speed=300.0)
    install_motor(world, motor, 2000, "2400 rpm", acceleration="80 rad/s^2")
    drive = ClutchDrive(truth, lambda: motor.speed)
    world.plants.append(drive)

    def mount(basket: str) -> None:
        own = choose("basket", basket, {"one-mass": {}, "two-mass": _TWO_MASS})
        values = {name: units.parse(*own[name]) for name in own.keys() - truth.changed()}
        drive.truth = replace(truth, **values)  # type: ignore[type-var]

    world.actions["mount"] = mount
    world.install(
        "clutch", "icp-i7060", I7060Emulator(world, lambda bits: drive.enable(bits & 1 == 1)), relay=1
    )
    gain = 1 + fixed_error(world, "scale", scale_error)
    install_analog(world, "transducer", lambda times: gain * drive.history.at(times), noise, "72 deg")
    gauge = Mark10Emulator(world, lambda: truth.spring_rate * drive.angle / _ANCHOR_RADIUS, 500, noise=0.5)
    world.install("gauge", "mark10", gauge)
    world.faults["stuck-cam"] = lambda: setattr(drive, "cam_sticks", True)
