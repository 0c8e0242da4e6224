"""The serial ports and VISA resources of this computer. No port is opened."""

import warnings
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class FoundPort:
    address: str  # as a bench file gives it
    description: str = ""


@dataclass(frozen=True)
class Ports:
    serial: list[FoundPort]
    visa: list[FoundPort]
    notes: list[str] = field(default_factory=list)  # what could not be searched, and why


def find_ports(*, network: bool = False) -> Ports:
    """With `network`, also ask the local network for instruments, by a broadcast."""
    with warnings.catch_warnings(action="ignore"):  # pyvisa-py advertises its optional packages
        try:
            resources, notes = _visa_resources(network)
        except Exception as error:  # back ends raise anything
            resources, notes = [], [f"VISA resources cannot be listed ({error}). Type their addresses."]
    return Ports(_serial_ports(), [FoundPort(resource) for resource in sorted(resources)], notes)


def _serial_ports() -> list[FoundPort]:
    from serial.tools.list_ports import comports

    ports = sorted(comports())
    numbers = [port.serial_number for port in ports]
    found = []
    for port in ports:
        # A USB adapter's device name changes when it is plugged in again; its number or socket does not.
        unique = port.serial_number and numbers.count(port.serial_number) == 1
        lasting = port.serial_number if unique else port.location
        description = "" if port.description == "n/a" else port.description
        if lasting and port.vid is not None:
            found.append(FoundPort(f"usb:{lasting}", f"{description} (now {port.device})".strip()))
        else:
            found.append(FoundPort(port.device, description))
    return found


def _visa_resources(network: bool) -> tuple[list[str], list[str]]:
    import pyvisa

    manager = pyvisa.ResourceManager()
    if not type(manager.visalib).__module__.startswith("pyvisa_py"):
        patterns = ["USB?*INSTR", "GPIB?*INSTR", *(["TCPIP?*INSTR"] if network else [])]
        return [resource for pattern in patterns for resource in manager.list_resources(pattern)], []
    # pyvisa-py broadcasts whatever the pattern, so each kind of link is asked by itself.
    from pyvisa_py.sessions import Session  # type: ignore[import-untyped]

    kinds = pyvisa.constants.InterfaceType
    usable: dict[Any, Any] = dict(Session.iter_valid_session_classes())
    wanted = [(kind, "INSTR") for kind in ([kinds.usb, kinds.tcpip] if network else [kinds.usb])]
    resources = [resource for key in wanted if key in usable for resource in usable[key].list_resources()]
    if wanted[0] in usable:
        return resources, []
    return resources, ["USB instruments cannot be seen: install the 'usb' extra, or the maker's VISA."]
