"""The basket on its spring, driven through a viscous clutch that a relay enables and a cam times."""

from dataclasses import replace

from drivers.sim.emulators.icp_i7060 import I7060Emulator
from drivers.sim.emulators.mark10 import Mark10Emulator
from drivers.sim.plants.shaft import Shaft
from drivers.sim.plants.swinging import ClutchDrive
from drivers.sim.stand import drawn, install_analog, install_motor
from drivers.sim.world import World
from models import units
from models.design import Design
from models.inputs import given

_ANCHOR_RADIUS = 0.15
# The simulated basket of basket-release, less its falling weight.
_RELEASED = {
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
    if world.parameters.get("release"):
        released = {name: units.parse(*_RELEASED[name]) for name in _RELEASED.keys() - truth.changed()}
        truth = replace(truth, **released)  # type: ignore[type-var]
    motor = Shaft(top_speed=300.0)
    install_motor(world, motor, 2000, "2400 rpm", acceleration="80 rad/s^2")
    drive = ClutchDrive(truth, lambda: motor.speed)
    world.plants.append(drive)
    world.install(
        "clutch", "icp-i7060", I7060Emulator(world, lambda bits: drive.enable(bits & 1 == 1)), relay=1
    )
    gain = 1 + drawn(world, "scale", scale_error)
    install_analog(world, "transducer", lambda times: gain * drive.history.at(times), noise, "72 deg")
    gauge = Mark10Emulator(world, lambda: truth.spring_rate * drive.angle / _ANCHOR_RADIUS, 500, noise=0.5)
    world.install("gauge", "mark10", gauge)
    world.faults["stuck-cam"] = lambda: setattr(drive, "cam_sticks", True)
