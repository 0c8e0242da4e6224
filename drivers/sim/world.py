"""What a simulated bench is assembled in: plants, emulators on wires, an operator and faults."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from drivers.clock import Clock
from drivers.sim.wire import Emulator, Wire
from models import units
from models.errors import InputError, unknown_name


class Plant(Protocol):
    def advance(self, time: float) -> None:
        """Bring the physics up to `time`."""


@dataclass
class Alarm:
    """Something that happens at a set time with nobody asking, such as a watchdog's trip."""

    action: Callable[[], None]
    at: float = math.inf


class World:
    def __init__(self, clock: Clock, seed: int, parameters: Mapping[str, Any] | None = None) -> None:
        self.clock = clock
        self.seed = seed
        self.parameters = parameters or {}  # the procedure's, so that a bench can mount the right specimen
        self.time = 0.0  # how far the plants have been advanced
        self.plants: list[Plant] = []
        self.wires: dict[str, Wire] = {}
        self.sections: dict[str, Any] = {}  # the bench file, with a wire's name for each address
        self.actions: dict[str, Callable[..., float | None]] = {}  # what the operator can do, by prompt
        self.faults: dict[str, Callable[[], None]] = {}  # what sim.fault can name
        self.announce: Callable[[str], None] = lambda text: None  # what someone in the room would notice
        self._epoch = clock.now()
        self._alarms: list[Alarm] = []

    def random(self, purpose: str) -> np.random.Generator:
        """A stream for each purpose, so that more draws from one do not change another."""
        return np.random.default_rng([self.seed, *purpose.encode()])

    def alarm(self, action: Callable[[], None], at: float = math.inf) -> Alarm:
        self._alarms.append(Alarm(action, at))
        return self._alarms[-1]

    def advance(self) -> None:
        now = self.clock.now() - self._epoch
        while due := [alarm for alarm in self._alarms if alarm.at <= now]:
            first = min(due, key=lambda alarm: alarm.at)
            self._advance_plants(first.at)
            first.at = math.inf
            first.action()
        self._advance_plants(now)

    def install(
        self, section: str, driver: str, emulator: Emulator | None = None, wire: str = "", **options: Any
    ) -> None:
        """Add a section to the bench. Sections that name the same `wire` share a port."""
        table = self.sections
        for part in section.split("."):
            table = table.setdefault(part, {})
        table["driver"] = driver
        if emulator is not None:
            name = wire or section
            emulators = self.wires.setdefault(name, Wire(self.clock, self.advance)).emulators
            if emulator not in emulators:
                emulators.append(emulator)
            table["address"] = name
        table |= options

    def schedule_faults(self, text: str) -> None:
        """'guard@90s, stall@2h': each happens at that time on the bench's clock."""
        for item in filter(None, (item.strip() for item in text.split(","))):
            name, at, time = item.partition("@")
            if name not in self.faults:
                raise unknown_name("fault", name, self.faults)
            if not at:
                raise InputError(f"sim.fault needs a time. Write it like sim.fault={name}@90s.")
            self.alarm(self.faults[name], units.parse(time, "s"))

    def _advance_plants(self, time: float) -> None:
        if time > self.time:
            for plant in self.plants:
                plant.advance(time)
            self.time = time
