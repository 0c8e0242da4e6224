"""A four-bar linkage with a motor on its driver and an absolute angle sensor on its follower."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from drivers.sim.parts import Arm, choose, fixed_error, install_analog
from drivers.sim.plants.closure import Point, four_bar
from drivers.sim.world import World
from models import units
from models.chart import Floats
from models.design import Design
from models.inputs import given

_RODS = {"skew-four-bar": "5.012 in", "crank-rocker": "6.010 in"}


class Truth(
    Design,
    solver=list(_RODS),
    without=[
        *("driver_angle", "driver_rate", "driver_acceleration", "follower_torque"),
        *("crank_angle", "crank_speed"),
    ],
    skew_angle="30.4 deg",
    crank_length="1.152 in",
): ...


def assemble(
    world: World,
    truth: Truth,
    linkage: Literal["skew-four-bar", "crank-rocker"] | None = given(None, "What is really mounted"),
    backlash: float = given("0.1 deg", "Between the motor's encoder and the driver", at_least=0),
    zero: float = given("0.3 deg", "Of the follower's sensor"),
    noise: float = given("0.02 deg", "Of that sensor, rms", at_least=0),
    scale_error: float = given("0.05 %", "Of that sensor, rms", at_least=0),
    setting_error: float = given("0.05 deg", "Of the driver at its mark, rms", at_least=0),
) -> None:
    arm, gain = Arm(world, backlash, setting_error), 1 + fixed_error(world, "scale", scale_error)
    arm.install_gauge()
    fixed, follower, last = linkage, _follower(truth, linkage or "skew-four-bar"), 0.0

    def mount(linkage: str, angle: float) -> None:
        nonlocal follower
        follower = _follower(truth, fixed or linkage)
        arm.home(angle)

    def angle(times: Floats) -> Floats:
        nonlocal last
        angles = follower(arm.history.at(times))
        if np.isnan(angles).any():
            world.announce("the linkage locks up")
            arm.shaft.jammed, angles = True, np.full(len(times), last)
        last = angles[-1]
        return gain * angles + zero

    install_analog(world, "follower", angle, noise, "20 deg")
    world.actions["mount"] = mount


def _follower(truth: Truth, linkage: str) -> Callable[[Floats], Floats]:
    rod = truth.coupler_length or units.parse(choose("linkage", linkage, _RODS), "m")
    if linkage == "skew-four-bar":
        return four_bar(*_skew(truth), rod, -truth.branch)
    return four_bar(*_plane(truth), rod, -1)


def _skew(t: Truth) -> tuple[Point, Point]:
    d, c, sin, cos = t.driver_length, t.follower_length, math.sin(t.skew_angle), math.cos(t.skew_angle)
    return (
        lambda a: (0.0, -d * np.cos(a), -d * np.sin(a)),
        lambda b: (
            t.offset_x - c * sin * np.cos(b),
            t.offset_y + c * cos * np.cos(b),
            t.offset_z + c * np.sin(b),
        ),
    )


def _plane(t: Truth) -> tuple[Point, Point]:
    return (
        lambda a: (t.crank_length * np.cos(a), t.crank_length * np.sin(a)),
        lambda b: (t.ground_length + t.rocker_length * np.cos(b), t.rocker_length * np.sin(b)),
    )
