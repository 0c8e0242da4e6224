"""Building the drivers that a bench names, on real ports or on simulated wires."""

from collections.abc import Mapping
from typing import Any

from drivers.bench import Bench
from drivers.clock import Clock, DriverClock, RealClock
from drivers.driver import Driver
from drivers.errors import NOT_MADE_SAFE
from drivers.roles import mismatch
from drivers.roles.actuators import Actuator
from drivers.safe_state import complete_actuator, unknown_commands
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
            port = real_port(first, name) if ports is None else ports[first.address]
            link = Link(port, bench.clock, name)
            on_failure.callback(link.close)
            bench.links |= {section.name: link for section in sharing}
        for section in sections:
            _build(section, bench)
        for key, name in portless_actuators(spec, bench).items() if ports is None else ():
            on_failure.enter_context(holding(key, name))
        bench.cleanup = on_failure.pop_all()
    return bench


def portless_actuators(spec: BenchSpec, bench: Bench) -> dict[str, str]:
    """Their section names, by what stands in for an address: the driver and its keys."""
    return {
        f"{each.driver_name} {sorted(each.options.items())}": each.name
        for top in spec.sections.values()
        for each in top.with_parts()
        if not (each.address or each.parts) and isinstance(bench.drivers[each.name], Actuator)
    }


def real_port(section: Section, name: str, *, exclusive: bool = True) -> Port:
    if "::" in section.address:
        return VisaPort(section.address, name)
    return SerialPort(section.address, section.serial, name, exclusive=exclusive)


def _build(section: Section, bench: Bench) -> None:
    """A section's parts have been built before it."""
    name = section.name
    clock = bench.driver_clocks[name] = DriverClock(bench.clock)
    supplied: dict[str, Any] = {"link": bench.links.get(name), "clock": clock}
    for part, annotation in part_roles(section.driver).items():
        role = inputs.without_none(annotation)[0]
        supplied[part] = bench.drivers.get(f"{name}.{part}")
        if supplied[part] is not None and (reason := mismatch(supplied[part], role)):
            raise InputError(
                f"[{name}.{part}] must be a {role.__name__}, but it {reason}. See 'rig list drivers'."
            )
    wanted = {key: supplied[key] for key in inputs.other_parameters(section.driver)}
    try:
        driver = section.driver(**wanted, **inputs.arguments(section.driver, section.options))
        stops_itself = hasattr(driver, "make_safe")
        complete_actuator(driver, clock)
    except InputError as error:
        raise InputError(f"[{name}] {error}") from None
    bench.drivers[name] = driver
    parts = {part.name for part in section.parts.values() if isinstance(bench.drivers[part.name], Actuator)}
    if not stops_itself:  # then its instrument may not know to stop it, and it will not stop its own parts
        bench.loose_parts |= {name, *parts}
    if warning := _safety_warning(section, driver, has_actuator_parts=bool(parts)):
        bench.warnings[name] = warning
    link = getattr(driver, "link", None)
    if isinstance(link, Link) and link not in bench.links.values():  # one of its own making
        bench.links[name] = link


def _safety_warning(section: Section, driver: Driver, has_actuator_parts: bool) -> str:
    """Before it is armed, a time-out shows by the key `watchdog`. An instrument's parts speak for it."""
    if has_actuator_parts:
        return ""
    if isinstance(driver, Actuator) and driver.watchdog is None and not section.options.get("watchdog"):
        return (
            f"[{section.name}] has no time-out of its own. It can stay on if this computer fails or its "
            "cable comes out. Fit a cut-out that works without the computer."
        )
    if "." not in section.name and (methods := unknown_commands(driver)):
        return (
            f"[{section.name}] {NOT_MADE_SAFE}, because its driver has no make_safe(). "
            f"Add that if {' or '.join(methods[:3])} can move or heat anything."
        )
    return ""
