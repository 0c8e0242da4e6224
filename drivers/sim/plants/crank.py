"""An induction motor that turns a crank. Speeds are in turns a second, and frequencies in Hz."""

import math
from collections.abc import Callable
from dataclasses import dataclass

_STEP = 0.01
_LAG = 0.05  # of the shaft behind the field
_WANDER_RATE = math.tau / 7.3  # rad/s


@dataclass
class CrankPlant:
    turns_per_cycle: float  # of the crank, for one cycle of the supply, without slip
    slip: float
    ripple: float
    friction: float  # the deceleration of a coast
    announce: Callable[[str], None]
    on_turn: Callable[[], None]
    # Set by the drive.
    powered: bool = False
    demand: float = 0.0
    ramp_up: float = 30.0  # Hz/s
    ramp_down: float = 6.0
    # Set by faults.
    jammed: bool = False
    runaway: float = 1.0

    frequency: float = 0.0
    speed: float = 0.0
    phase: float = 0.5  # of a turn, since the cam last passed its switch
    time: float = 0.0

    def advance(self, time: float) -> None:
        while self.time < time:
            aim = self.frequency * self.turns_per_cycle * (1 - self.slip) * self.runaway
            if self.speed == aim and self.frequency == self.demand and not self.jammed:
                step, self.time = time - self.time, time
            else:
                step = min(time - self.time, _STEP)
                self.time = min(self.time + _STEP, time)
                self._accelerate(aim, step)
            wander = self.ripple * math.sin(_WANDER_RATE * (self.time - step / 2))
            self.phase += abs(self.speed) * (1 + wander) * step
            while self.phase >= 1:
                self.phase -= 1
                self.on_turn()

    def cut_power(self) -> None:
        self.powered, self.demand, self.frequency = False, 0.0, 0.0

    def _accelerate(self, aim: float, step: float) -> None:
        rising = (self.demand - self.frequency) * self.frequency >= 0
        self.frequency = _toward(
            self.frequency, self.demand, step * (self.ramp_up if rising else self.ramp_down)
        )
        before = self.speed
        if self.jammed:
            self.speed = 0.0
        elif self.powered:
            self.speed = _toward(before, aim, step * (abs(aim - before) / _LAG + 1))
        else:
            self.speed = _toward(before, 0.0, step * self.friction)
        if self.powered and not (self.demand or self.frequency or self.speed):
            self.powered = False
        if bool(before) != bool(self.speed):
            self.announce("motor: started" if self.speed else "motor: stopped")


def _toward(value: float, goal: float, most: float) -> float:
    return goal if abs(goal - value) <= most else value + math.copysign(most, goal - value)
