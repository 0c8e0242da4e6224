"""A bench's instruments, ready to be connected."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from drivers.clock import Clock
from drivers.driver import Driver, settings_to_record
from drivers.errors import InstrumentError
from drivers.roles.actuators import Actuator
from drivers.transport.link import Link


@dataclass
class Bench:
    clock: Clock
    simulated: bool = False
    # By section name. A part, such as "crank.drive", comes before the instrument that it belongs to.
    drivers: dict[str, Driver] = field(default_factory=dict)
    links: dict[str, Link] = field(default_factory=dict)  # by section name; sections may share one
    identities: dict[str, str] = field(default_factory=dict)
    settings: dict[str, dict[str, str]] = field(default_factory=dict)  # as found on connecting
    # Each is told the run's folder and, on a resume, the last time that was logged.
    on_run_start: list[Callable[[Path, float | None], None]] = field(default_factory=list)
    cleanup: ExitStack = field(default_factory=ExitStack)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self.cleanup:
            for name in reversed(self.identities):
                with suppress(InstrumentError):
                    self.drivers[name].close()

    @property
    def instruments(self) -> dict[str, Any]:
        return {name: driver for name, driver in self.drivers.items() if "." not in name}

    @property
    def actuators(self) -> dict[str, Actuator]:
        return {name: driver for name, driver in self.instruments.items() if isinstance(driver, Actuator)}

    def sensor_links(self) -> list[Link]:
        """The links that no actuator needs, so that the control loop can turn while they wait."""
        actuators = self.actuators
        needed = [link for name, link in self.links.items() if name.partition(".")[0] in actuators]
        return [link for link in self.links.values() if link not in needed]

    def connect(self) -> None:
        for name, driver in self.drivers.items():
            self.identities[name] = driver.connect()
            if found := settings_to_record(driver):
                self.settings[name] = found

    def make_safe(self) -> list[str]:
        """Stop everything, then see that it has stopped. Returns what could not be confirmed."""
        self.send_stops()
        doubts = []
        for name, actuator in self.actuators.items():
            try:
                actuator.confirm_safe()
            except Exception as error:  # one failure must not leave the others running
                doubts.append(f"{name} is not confirmed safe: {error}")
        return doubts

    def send_stops(self) -> None:
        # What is moving goes first: a dead link elsewhere must not delay its stop.
        for actuator in sorted(self.actuators.values(), key=lambda actuator: not actuator.active):
            with suppress(Exception):  # confirming is what counts
                actuator.make_safe()
