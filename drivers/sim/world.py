"""What a simulated bench is assembled in: plants, emulators on wires, an operator and faults."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from drivers.clock import Clock, VirtualClock
from drivers.sim.state_file import StateFile
from drivers.sim.wire import Emulator, Wire
from models import units
from models.errors import InputError, unknown_name


class Plant(Protocol):
    def advance(self, time: float) -> None:
        """Bring the physics up to `time`."""


class SavedPlant(Protocol):
    """Hidden state that a resumed run must find again."""

    def snapshot(self) -> Sequence[float]: ...

    def restore(self, snapshot: Sequence[float]) -> None:
        """Take it up, and play out what happens while no run is watching."""


@dataclass(eq=False)
class Alarm:
    """Something that happens at a set time with nobody asking, such as a watchdog's trip."""

    action: Callable[[], None]
    at: float = math.inf


class World:
    def __init__(self, clock: Clock, seed: int) -> None:
        self.clock = clock
        self.seed = seed
        self.time = 0.0  # how far the plants have been advanced
        self.plants: list[Plant] = []
        self.wires: dict[str, Wire] = {}
        self.emulators: dict[str, Emulator] = {}  # by section
        self.sections: dict[str, Any] = {}  # the bench file, with a wire's name for each address
        self.actions: dict[str, Callable[..., float | None]] = {}  # what the operator can do, by prompt
        self.faults: dict[str, Callable[[], None]] = {}  # what sim.fault can name
        self.announce: Callable[[str], None] = lambda text: None  # what someone in the room would notice
        self.repairs: list[Callable[[], None]] = []  # what the operator puts right before a restart
        self.saved_plant: SavedPlant | None = None
        self.actions["restart"] = self._repair
        self._scheduled: list[Alarm] = []  # the faults, earliest first
        self._held: list[Alarm] = []
        self._faults_past = 0
        self._state_file: StateFile | None = None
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
        while True:
            first, at = None, now
            for alarm in self._alarms:
                if alarm.at < at or (alarm.at == at and first is None):
                    first, at = alarm, alarm.at
            if at > self.time:
                for plant in self.plants:
                    plant.advance(at)
                self.time = at
            if first is None:
                return
            first.at = math.inf
            first.action()
            now = self.clock.now() - self._epoch  # a fault may have put the computer to sleep

    def skip(self, seconds: float) -> None:
        """Let time pass that the computer does not see. Only an in-process bench can."""
        if not isinstance(self.clock, VirtualClock):
            raise InputError("A served bench cannot put the computer to sleep. Suspend the run instead.")
        self.clock.time += seconds

    def await_run(self) -> None:
        """Hold the faults back until `attach`."""
        self._alarms = [alarm for alarm in self._alarms if alarm not in self._scheduled]
        self._held = self._scheduled

    def attach(self, folder: Path, last_logged: float | None) -> None:
        """A run begins, or resumes. From here on, a fault's time is the run's."""
        self.advance()
        self._state_file = StateFile(folder)
        self._alarms += self._held
        if saved := self._state_file.load(self._snapshot()):
            self._faults_past = int(saved[1])
            for alarm in self._scheduled[: self._faults_past]:
                alarm.at = math.inf
            if self.saved_plant:
                self.skip(max(saved[0] - self.time, 0))
                self.advance()
                self.saved_plant.restore(saved[2:])
        for alarm in self._scheduled:
            alarm.at += self.time if last_logged is None else min(self.time - last_logged, 0)

    def save_state(self) -> None:
        """A bench calls this before it shows a run anything that the run may log and count on."""
        if self._state_file:
            self._state_file.save(self._snapshot())

    def close(self) -> None:
        if self._state_file:
            self._state_file.close()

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
            emulators = self.wires.setdefault(name, Wire(self.clock, self.advance, name)).emulators
            self.emulators[section] = emulator
            if emulator not in emulators:
                emulators.append(emulator)
            table["address"] = name
        table |= options

    def schedule_faults(self, text: str) -> None:
        """'guard@90s, stall@2h': each happens once, at that time of the run, or of the server."""
        for item in filter(None, (item.strip() for item in text.split(","))):
            name, at, time = item.partition("@")
            if name not in self.faults:
                raise unknown_name("fault", name, [n for n in self.faults if (":" in n) == (":" in name)])
            if not at:
                raise InputError(f"sim.fault needs a time. Write it like sim.fault={name}@90s.")
            self._scheduled.append(self.alarm(partial(self._inject, name), units.parse(time, "s")))
        self._scheduled.sort(key=lambda alarm: alarm.at)

    def _inject(self, name: str) -> None:
        self.announce(f"fault: {name}")
        self.faults[name]()
        self._faults_past += 1
        self.save_state()

    def _repair(self) -> None:
        while self.repairs:
            self.repairs.pop()()

    def _snapshot(self) -> Sequence[float]:
        return (self.time, self._faults_past, *(self.saved_plant.snapshot() if self.saved_plant else ()))
