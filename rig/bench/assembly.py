"""Building the drivers that a bench names, on real ports or on simulated wires."""

from collections.abc import Mapping
from typing import Any

from drivers.bench import Bench
from drivers.clock import Clock, RealClock
from drivers.roles import fills
from drivers.transport.link import Link, Port
from drivers.transport.serial_port import SerialPort
from drivers.transport.visa_port import VisaPort
from models import inputs
from models.errors import InputError
from rig.bench.locks import holding
from rig.bench.spec import BenchSpec, Section, part_roles


def assemble(
    spec: BenchSpec,
    clock: Clock | None = None,
    ports: Mapping[str, Port] | None = None,
) -> Bench:
    """Take exclusive hold of the instruments; nothing is sent yet. Use the result in a `with`.

    `ports`, by address, stand in for the real ones.
    """
    bench = Bench(clock or RealClock(), spec.simulated)
    sections = [section for top in spec.sections.values() for section in top.with_parts()]
    with bench.cleanup as on_failure:
        for sharing in spec.by_port():
            first = sharing[0]
            name = " and ".join(section.name for section in sharing)
            if ports is None:
                name += f" at {first.address}"
                on_failure.enter_context(holding(first.address, name))
            port = _real_port(first, name) if ports is None else ports[first.address]
            link = Link(port, bench.clock, name)
            on_failure.callback(link.close)
            bench.links |= {section.name: link for section in sharing}
        for section in sections:
            _build(section, bench)
        bench.cleanup = on_failure.pop_all()
    return bench


def _real_port(section: Section, name: str) -> Port:
    if "::" in section.address:
        return VisaPort(section.address, name)
    return SerialPort(section.address, section.serial, name)


def _build(section: Section, bench: Bench) -> None:
    supplied: dict[str, Any] = {"link": bench.links.get(section.name), "clock": bench.clock}
    for part, annotation in part_roles(section.driver).items():
        role = inputs.without_none(annotation)[0]
        supplied[part] = bench.drivers.get(f"{section.name}.{part}")
        if supplied[part] is not None and not fills(supplied[part], role):
            raise InputError(f"[{section.name}.{part}] must be a {role.__name__}. See 'rig list drivers'.")
    wanted = {name: supplied[name] for name in inputs.other_parameters(section.driver)}
    try:
        bench.drivers[section.name] = section.driver(
            **wanted, **inputs.arguments(section.driver, section.options)
        )
    except InputError as error:
        raise InputError(f"[{section.name}] {error}") from None
    link = getattr(bench.drivers[section.name], "link", None)
    if isinstance(link, Link) and link not in bench.links.values():  # one of its own making
        bench.links[section.name] = link
