"""The bench between runs: live readings, zeroing, and a jog that stops unless it is renewed."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from functools import partial

from drivers.bench import grouped
from drivers.roles import roles_of
from logs import live
from logs.store import StoredRun
from models.errors import InputError
from models.quantity import Quantity
from rig.bench.assembly import assemble
from rig.bench.locks import same_port
from rig.bench.polling import Instrument, Poller
from rig.bench.simulation import Simulation
from rig.bench.spec import BenchSpec, Section, parse_bench

_SENSED_BY = {"m": "DisplacementTransducer", "N": "ForceGauge", "K": "Thermometer"}


class BenchSession:
    """Instruments that share no port are polled apart, so that a dead one holds up no other."""

    def __init__(self, bench: BenchSpec | str, live_runs: Sequence[StoredRun] = ()) -> None:
        """`bench` is a bench file's content or a simulated bench's name. What a run holds is not opened."""
        self.closed = False
        self._held: dict[str, StoredRun] = {}
        self._pollers: list[Poller] = []
        if isinstance(bench, str):
            self._spec, built = Simulation(bench, speed=1).spec_and_bench()
            on_it = (run for run in live_runs if (run.manifest.simulation or {}).get("bench") == bench)
            if holder := next(on_it, None):
                self._held = dict.fromkeys(self._spec.sections, holder)
            else:
                self._pollers.append(Poller(self._spec, lambda: built))
            return
        self._spec = bench
        in_use = [(run, _ports_held(run, bench)) for run in live_runs if not run.manifest.simulation]
        for group in _sharing_ports(bench):
            if holder := next((run for run, ports in in_use if ports & _ports(group)), None):
                self._held |= {section.name: holder for section in group}
            else:
                part = replace(bench, sections={section.name: section for section in group})
                self._pollers.append(Poller(part, partial(assemble, part)))

    def instruments(self) -> list[Instrument]:
        """In the order of the bench file, each followed by its parts. Sends nothing."""
        known = {name: each for poller in self._pollers for name, each in poller.instruments.copy().items()}
        found = []
        for top in self._spec.sections.values():
            if top.name != "operator":
                *parts, _ = top.with_parts()
                found += [known.get(each.name) or self._from_log(each) for each in (top, *parts)]
        return found

    def zero(self, name: str) -> None:
        self._poller_of(name).zero(name)

    def jog(self, name: str, speed: float) -> None:
        """Turn at `speed` for a moment. Call it again and again to keep turning."""
        self._poller_of(name).jog(name, speed)

    def stop(self) -> list[Future[list[str]]]:
        """Make safe all that is open. Each future gives what could not be confirmed."""
        return [poller.stop() for poller in self._pollers]

    def close(self) -> None:
        """Returns once nothing moves and every port is free."""
        self.closed = True
        for poller in self._pollers:
            poller.end()
        for poller in self._pollers:
            poller.join()

    def _poller_of(self, name: str) -> Poller:
        for poller in self._pollers:
            if name in poller.instruments and poller.instruments[name].link == "connected":
                return poller
        raise InputError(f"{name} is not connected here. See the reason under the list.")

    def _from_log(self, section: Section) -> Instrument:
        run = self._held[section.name.partition(".")[0]]
        logged = (live.read_state(run.folder) or live.LiveState()).readings
        held = [each for name, each in self._spec.sections.items() if self._held.get(name) is run]
        return Instrument(
            section.name,
            roles_of(section.driver),
            section.address,
            "in use",
            run.manifest.identities.get(section.name, ""),
            {n: Quantity.from_json(q) for n, q in logged.items() if _source(n, q["unit"], held) is section},
            "A run holds it. Readings come from that run's log.",
        )


def _source(column: str, unit: str, held: list[Section]) -> Section:
    """A log does not say where a column came from: its namesake, a sensor of its unit, or else the motor."""

    def fitness(section: Section) -> tuple[bool, ...]:
        sensed = _SENSED_BY.get(unit) in roles_of(section.driver)
        return section.name == column, sensed, hasattr(section.driver, "set_speed")

    return max(held, key=fitness)


def _ports(sections: Iterable[Section]) -> set[str]:
    return {same_port(part.address) for top in sections for part in top.with_parts() if part.address}


def _ports_held(run: StoredRun, bench: BenchSpec) -> set[str]:
    """A sequence may want any instrument for its next step."""
    manifest = run.manifest
    return _ports(
        (bench if manifest.steps or manifest.sequence else parse_bench(manifest.bench)).sections.values()
    )


def _sharing_ports(spec: BenchSpec) -> list[list[Section]]:
    instruments = [section for section in spec.sections.values() if section.name != "operator"]
    return grouped(instruments, lambda section: _ports([section]))
