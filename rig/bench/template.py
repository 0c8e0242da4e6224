"""A bench file to start from, made from a procedure's simulated bench and the drivers' own declarations."""

import inspect
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w

from drivers.clock import VirtualClock
from drivers.driver import Driver
from drivers.registry import driver_class, driver_names
from drivers.roles import may_fill
from drivers.transport.serial_port import FLOW_CONTROLS
from models import inputs
from models.errors import InputError, unknown_name
from procedures.engine.definition import Procedure
from rig.bench.simulation import simulation_for
from rig.bench.spec import part_roles

_HEADING = """\
# The bench for {name}. Fill in each address and go through the values that are set: they are examples.
# Then try it with 'rig check --bench FILE'. A key that is commented out shows its default.

# runs = "runs"                     # Where runs are kept, from this file's folder
# on_end = ["python", "notify.py"]  # A program to start when a run ends
"""
_SERIAL_EXAMPLE = 'Like "COM3", "/dev/ttyUSB0" or "usb:SERIAL-NUMBER"'
_VISA_EXAMPLE = 'Like "USB0::...::INSTR", "TCPIP::HOST::INSTR" or "TCPIP::HOST::PORT::SOCKET"'
_SERIAL_KEYS = {
    "baud": "As set on the instrument",
    "framing": "Data bits, parity, stop bits",
    "flow": f"Flow control (one of {', '.join(FLOW_CONTROLS)})",
}
_KEY_WIDTH = 34


def write_bench(procedure: Procedure, path: Path, drivers: Mapping[str, str] | None = None) -> None:
    """`drivers`, by section, replace the usual ones. An existing file is never touched."""
    text = bench_text(procedure, drivers or {})
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists already and is left as it is. Name another file with -o.") from None


def bench_text(procedure: Procedure, drivers: Mapping[str, str]) -> str:
    examples: dict[str, Any] = {}
    with suppress(InputError):  # someone's own procedure may suit no simulated bench
        examples = simulation_for(procedure, {}).world(VirtualClock()).sections
    template = _Template(drivers)
    lines = [_HEADING.format(name=procedure.name)]
    for name, need in procedure.needs.items():
        lines += template.section(name, need.role, need.optional, examples.get(name, {}))
    for name in drivers.keys() - template.names:
        raise unknown_name("section", name, template.names)
    return "\n".join(lines)


class _Template:
    def __init__(self, chosen: Mapping[str, str]) -> None:
        self.names: list[str] = []
        self._chosen = chosen
        self._first_on_wire: dict[str, str] = {}

    def section(self, name: str, role: type, optional: bool, example: Mapping[str, Any]) -> list[str]:
        self.names.append(name)
        able = _drivers_for(role)
        usual = example.get("driver") or next(iter(able), None)
        if not (chosen := self._chosen.get(name, usual)):
            raise InputError(f"No driver can be the {role.__name__} of [{name}]. Install or write one.")
        driver = driver_class(chosen)
        if chosen != usual and chosen not in able:
            raise InputError(
                f"{chosen} cannot be the {role.__name__} of [{name}]. These can: {', '.join(able)}."
            )
        in_use = not optional or bool(example) or name in self._chosen
        example = example if chosen == usual else {}
        about = (inspect.getdoc(driver) or chosen).partition("\n")[0]
        about += _other_drivers(able, chosen, is_part="." in name)
        lines = [f"[{name}]", _line("driver", chosen), *self._link(name, driver, example)]
        lines += [*(_option(option, example) for option in inputs.inputs_of(driver).values()), ""]
        for part, annotation in part_roles(driver).items():
            lines += self.section(f"{name}.{part}", *inputs.without_none(annotation), example.get(part, {}))
        about = f"Optional. {about}" if optional else about
        return [
            *textwrap.wrap(about, 108, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False),
            *(line if in_use or line[:1] in "#" else f"# {line}" for line in lines),
        ]

    def _link(self, name: str, driver: type[Driver], example: Mapping[str, Any]) -> Iterator[str]:
        if "link" not in inputs.other_parameters(driver):
            return
        first = self._first_on_wire.setdefault(example.get("address", name), name)
        usual = _VISA_EXAMPLE if driver.prefers_visa else _SERIAL_EXAMPLE
        yield _line("address", "", usual if first == name else f"The same as for [{first}], on one bus")
        if not driver.prefers_visa:
            for key, about in _SERIAL_KEYS.items():
                yield _line(key, example.get(key, getattr(driver.serial, key)), about, live=key in example)


def _other_drivers(able: list[str], chosen: str, *, is_part: bool) -> str:
    if is_part:  # a crank is a motor too, but it is no drive to suggest for a crank
        able = [other for other in able if not part_roles(driver_class(other))]
    others = [other for other in able if other != chosen]
    return f" Other drivers: {', '.join(others)}." if others else ""


def _drivers_for(role: type) -> list[str]:
    able = []
    for name in driver_names():
        with suppress(InputError):  # another package's broken driver
            driver = driver_class(name)
            if issubclass(driver, role) if issubclass(role, Driver) else may_fill(driver, role):
                able.append(name)
    return able


def _option(option: inputs.Input, example: Mapping[str, Any]) -> str:
    about = option.help + (f" ({option.limits_text})" if option.choices else "")
    if option.name in example:
        return _line(option.name, example[option.name], about)
    if option.required or option.default is None:
        about += f", with a unit such as {option.typed_unit}" if option.typed_unit else ""
        return _line(option.name, "", about, live=option.required)
    return _line(option.name, option.default, about, live=False)


def _line(key: str, value: Any, about: str = "", *, live: bool = True) -> str:
    if isinstance(value, list | tuple):
        value = ", ".join(map(str, value))
    entry = tomli_w.dumps({key: value if isinstance(value, int | float) else str(value)}).strip()
    entry = entry if live else f"# {entry}"
    return f"{entry:{_KEY_WIDTH}}  # {' '.join(about.split())}" if about else entry
