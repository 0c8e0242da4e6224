"""The basket on its catch, with a potentiometer on its shaft and a switch that triggers a scope."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from drivers.sim.emulators.dataq_di2108 import DI2108Emulator
from drivers.sim.emulators.icp_i7060 import I7060Emulator
from drivers.sim.emulators.keysight_infiniivision import InfiniiVisionEmulator
from drivers.sim.emulators.rigol_dho import DHOEmulator
from drivers.sim.emulators.rigol_ds1000z import DS1000ZEmulator
from drivers.sim.emulators.scope import ScopeEmulator, Signal
from drivers.sim.emulators.siglent_sds1000x_e import SDS1000XEEmulator
from drivers.sim.emulators.tektronix import TektronixEmulator
from drivers.sim.parts import fixed_error
from drivers.sim.plants.basket import Basket, potentiometer
from drivers.sim.world import World
from models.chart import Floats
from models.inputs import given
from models.units import LBF

_SCOPES: dict[str, tuple[str, Callable[[World, Mapping[int, Signal]], ScopeEmulator]]] = {
    "rigol-ds1000z": ("rigol-ds1000z", DS1000ZEmulator),
    "rigol-dho": ("rigol-dho", DHOEmulator),
    "keysight-infiniivision": ("keysight-infiniivision", InfiniiVisionEmulator),
    "tektronix": ("tektronix", TektronixEmulator),
    "tektronix-tbs1000": ("tektronix", partial(TektronixEmulator, model="TBS 1052B-EDU")),
    "siglent-sds1000x-e": ("siglent-sds1000x-e", SDS1000XEEmulator),
}
_TRIGGER_CHANNEL, _TRIGGER_VOLTS = 2, 5.0
_USUAL_TORQUE = 66.2 * LBF * 0.0254
_SOLENOID_TIME = 0.015
_CHATTER_PERIOD = 0.02
_SURGE_VOLTS, _SURGE_TIMES = 30.0, (0.3, 0.32)


@dataclass(frozen=True)
class Truth:
    inertia: float = given("2.197 in*lbf*s^2", "Of the basket and the falling weight", above=0)
    damping: float = given("55.234 in*lbf*s/rad", "Between basket and contents", at_least=0)
    contents_inertia: float | None = given("30.318 in*lbf*s^2", "none gives a one-mass basket", at_least=0)
    torque: float | None = given(None, "The true torque, whatever the operator hangs", unit="in*lbf")
    torque_error: float = given("0.5 %", "Of the weight that the operator hangs, rms", at_least=0)
    delay: float = given("3 ms", "From the trigger to the first movement", at_least=0, at_most=1)
    catch_angle: float = given("50 deg", "Where the catch holds the basket")


@dataclass(frozen=True)
class Flaws:
    linearity: float = given("0.02 %", "The track's smooth departure from a line", at_least=0, at_most=0.2)
    ripple: float = given("0 %", "Its unevenness on short scales too", at_least=0, at_most=0.2)
    dead_band: float = given("5 deg", "Of the potentiometer, about 0°", at_least=0, at_most="180 deg")
    supply: float = given("5 V", "Across the potentiometer")
    reversed: bool = given(False, "Whether the voltage falls as the angle rises")
    setting_error: float = given("0.05 deg", "The operator's, rms", at_least=0)
    noise: float = given("1 mV", "On the signal, rms, besides the recorder's own", at_least=0)
    hum: float = given("2 mV", "Amplitude of the mains on the signal", at_least=0)
    mains: float = given("60 Hz", "Its frequency", above=0)
    gain_error: float = given(
        "0.5 %", "Of one range of the scope against another, rms", at_least=0, at_most=0.2
    )


def assemble(
    world: World,
    truth: Truth,
    flaws: Flaws,
    scope: Literal[*_SCOPES, "dataq-di2108"] = given("rigol-ds1000z", "What records the potentiometer"),  # type: ignore[valid-type]
) -> None:
    bench = _ReleaseBench(world, truth, flaws)
    world.install("catch", "icp-i7060", I7060Emulator(world, bench.relays_changed), relay=1)
    if scope in _SCOPES:
        driver, build = _SCOPES[scope]
        bench.scope = build(world, {1: bench.volts})
        bench.scope.range_error = flaws.gain_error / math.sqrt(2)
        world.install("scope", driver, bench.scope)
    else:
        world.install("transducer", scope, DI2108Emulator(world, {0: bench.volts}))
    world.actions |= {"turn": bench.turn, "set_catch": bench.set_catch}
    for fault in ("clipped", "stuck", *(("missing-trigger", "early-trigger") if bench.scope else ())):
        world.faults[fault] = partial(bench.faults.add, fault)


class _ReleaseBench:
    def __init__(self, world: World, truth: Truth, flaws: Flaws) -> None:
        self.scope: ScopeEmulator | None = None
        self.faults: set[str] = set()
        self._world, self._truth, self._flaws = world, truth, flaws
        self._weight_error = math.exp(fixed_error(world, "torque", truth.torque_error))
        self._basket = Basket(0.0, truth.inertia, truth.damping, truth.contents_inertia)
        self._track = potentiometer(
            world.random("track"), flaws.supply, flaws.dead_band, flaws.linearity, flaws.ripple
        )
        self._hands, self._noise = world.random("hands"), world.random("signal noise")
        self._hum_phase = world.random("hum").uniform(0, math.tau)
        self._is_caught = False
        self._opened_at = -math.inf
        self._solenoid = world.alarm(self._open_catch)
        self._chatter = world.alarm(self._bounce)

    def volts(self, time: Floats) -> Floats:
        flaws = self._flaws
        angle = self._basket.angle(time)
        volts = self._track(-angle if flaws.reversed else angle)
        volts += flaws.noise * self._noise.standard_normal(len(time))
        volts += flaws.hum * np.sin(math.tau * flaws.mains * time + self._hum_phase)
        if "clipped" in self.faults:  # a bad ground, shaken by the swing
            volts[slice(*np.searchsorted(time - self._opened_at, _SURGE_TIMES))] = _SURGE_VOLTS
        return volts

    def turn(self, angle: float) -> None:
        self._is_caught = False
        self._basket.hold(self._world.time, angle + self._hands.normal(0, self._flaws.setting_error))

    def set_catch(self, torque: float = _USUAL_TORQUE) -> None:
        self._basket.hang(self._truth.torque or torque * self._weight_error)
        self._is_caught = True
        self._basket.hold(self._world.time, self._truth.catch_angle)
        self._bounce()

    def relays_changed(self, relays: int) -> None:
        self._solenoid.at = self._world.time + _SOLENOID_TIME if relays & 1 else math.inf

    def _open_catch(self) -> None:
        if not self._is_caught:
            return
        self._is_caught, self._opened_at = False, self._world.time
        self._world.announce("the catch opens")
        if "stuck" not in self.faults:
            self._basket.release(self._world.time + self._truth.delay)
        if "missing-trigger" not in self.faults:
            self._pulse()

    def _bounce(self) -> None:
        """A loose switch chatters for as long as the catch is set."""
        if self._is_caught and "early-trigger" in self.faults:
            self._pulse()
            self._chatter.at = self._world.time + _CHATTER_PERIOD

    def _pulse(self) -> None:
        if self.scope:
            self.scope.edge(_TRIGGER_CHANNEL, 0.0, _TRIGGER_VOLTS)
