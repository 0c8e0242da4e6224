"""A bench's instruments, ready to be connected."""

from collections.abc import Callable, Collection, Iterable, Set
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, Self, TypeVar

from drivers.clock import Clock, DriverClock
from drivers.driver import Driver, settings_to_record
from drivers.errors import InstrumentError
from drivers.roles.actuators import Actuator
from drivers.safe_state import is_active
from drivers.transport.link import Link

T = TypeVar("T")


def grouped(items: Iterable[T], keys: Callable[[T], Set[object]]) -> list[list[T]]:
    """Items that share a key are in one group, also if only by way of other items."""
    groups: list[list[T]] = []
    for item in items:
        linked = [group for group in groups if any(keys(member) & keys(item) for member in group)]
        groups = [group for group in groups if group not in linked]
        groups.append([*(member for group in linked for member in group), item])
    return groups


class WatchdogProcess(Protocol):
    """Another process, which makes the bench safe if this one dies or its control loop stands still."""

    def heartbeat(self, active: bool) -> None:
        """Raises SafetyFault, once, if that process has acted or has gone."""

    def let_finish(self) -> None:
        """If it has acted, wait until it has left the ports."""


@dataclass
class Bench:
    clock: Clock
    simulated: bool = False
    # By section name. A part, such as "crank.drive", comes before the instrument that it belongs to.
    drivers: dict[str, Driver] = field(default_factory=dict)
    links: dict[str, Link] = field(default_factory=dict)  # by section name; sections may share one
    driver_clocks: dict[str, DriverClock] = field(default_factory=dict)  # by section name
    loose_parts: set[str] = field(default_factory=set)  # actuators that their instrument may fail to stop
    warnings: dict[str, str] = field(default_factory=dict)  # by section name: what may be left on
    watchdog_process: WatchdogProcess | None = None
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
        own = {
            name: each for name, each in self.drivers.items() if "." not in name or name in self.loose_parts
        }
        return {name: driver for name, driver in own.items() if isinstance(driver, Actuator)}

    def groups(self) -> list[list[str]]:
        """The sections, grouped so that each is with its parts, and with all that share their links."""
        return grouped(self.drivers, lambda name: {name.partition(".")[0], self.links.get(name, name)})

    def connect(self) -> None:
        for name, driver in self.drivers.items():
            self.identities[name] = driver.connect()
            if found := settings_to_record(driver):
                self.settings[name] = found

    def make_safe(self, sections: Collection[str] | None = None) -> list[str]:
        """Stop everything, or these sections, and see that it has stopped. Returns what is not confirmed."""
        actuators = {name: each for name, each in self.actuators.items() if not sections or name in sections}
        # What is moving goes first: a dead link elsewhere must not delay its stop.
        for actuator in sorted(actuators.values(), key=lambda actuator: not is_active(actuator)):
            with suppress(Exception):  # confirming is what counts
                actuator.make_safe()
        doubts = []
        for name, actuator in actuators.items():
            try:
                actuator.confirm_safe()
            except Exception as error:  # one failure must not leave the others running
                doubts.append(f"{name} is not confirmed safe: {error}")
        return doubts
