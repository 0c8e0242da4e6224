"""The bench file: which driver and address fill each role. Reading it opens nothing."""

import re
import shlex
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from drivers.driver import Driver
from drivers.registry import driver_class
from drivers.transport.serial_port import FLOW_CONTROLS, SerialSettings
from models import inputs
from models.errors import InputError, suggestion
from rig.bench.locks import same_port
from rig.bench.toml_file import as_typed, read_toml

USUAL_BENCH = Path("bench.toml")
_SETTINGS = ("runs", "on_end", "simulated")
_LINK_KEYS = ("address", "baud", "framing", "flow")


@dataclass(frozen=True)
class Section:
    name: str  # dotted for a part: "crank.drive"
    driver_name: str
    driver: type[Driver]
    options: dict[str, Any]
    address: str = ""
    serial: SerialSettings = field(default_factory=SerialSettings)
    parts: dict[str, "Section"] = field(default_factory=dict)

    @property
    def is_serial(self) -> bool:
        """Whether baud, framing and flow apply."""
        return bool(self.address) and "::" not in self.address and not self.address.startswith("socket://")

    def with_parts(self) -> Iterator["Section"]:
        for part in self.parts.values():
            yield from part.with_parts()
        yield self


@dataclass(frozen=True)
class BenchSpec:
    content: dict[str, Any]  # as in the file, for the manifest
    sections: dict[str, Section]
    runs: Path | None = None
    on_end: tuple[str, ...] = ()
    simulated: bool = False

    def with_parts(self) -> list[Section]:
        return [section for top in self.sections.values() for section in top.with_parts()]

    def by_port(self) -> list[list[Section]]:
        """The sections that have an address, grouped by the port that they share."""
        groups: dict[str, list[Section]] = {}
        for section in self.with_parts():
            if section.address:
                groups.setdefault(same_port(section.address), []).append(section)
        return list(groups.values())

    def only(self, names: set[str]) -> "BenchSpec":
        """The part of the bench that a procedure uses, so that another run may have the rest."""
        unused = self.sections.keys() - names - {"operator"}
        return replace(
            self,
            content={key: value for key, value in self.content.items() if key not in unused},
            sections={name: section for name, section in self.sections.items() if name not in unused},
        )


def load_bench(path: Path) -> BenchSpec:
    if not path.is_file():
        if (saved := Path(f"{path}.txt")).is_file():  # Notepad adds this, and Explorer hides it
            raise InputError(f"There is no bench file {path}, but there is {saved}. Rename it, or name that.")
        raise InputError(f"There is no bench file {path}. 'rig init' writes one; ‹sim=True› needs none.")
    content = read_toml(path)
    try:
        return parse_bench(content, path.absolute().parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_bench(content: Mapping[str, Any], folder: Path = Path()) -> BenchSpec:
    """`folder` is where a relative `runs` starts from."""
    sections = {}
    for key, value in content.items():
        if isinstance(value, dict) and key not in _SETTINGS:
            sections[key] = _section(key, value)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            raise InputError(f"A section has single brackets: write [{key}], not [[{key}]].")
        elif key.lower() in ("driver", *_LINK_KEYS):
            raise InputError(f"'{key}' belongs in an instrument's section. Put a line like [scope] above it.")
        elif key not in _SETTINGS:
            raise InputError(f"Unknown key '{key}' above the first section. {suggestion(key, _SETTINGS)}")
    runs, simulated = content.get("runs"), content.get("simulated", False)
    if not isinstance(runs, str | None) or not isinstance(simulated, bool):
        raise InputError('runs is a folder in quotes, like runs = "runs"; simulated is true or false.')
    on_end = _command(content.get("on_end", []))
    _refuse_escapes("runs", runs or "")
    _refuse_escapes(
        "on_end", str(content["on_end"]) if isinstance(content.get("on_end"), str) else " ".join(on_end)
    )
    stand_in = any(section.driver_name == "simulated-operator" for section in sections.values())
    spec = BenchSpec(
        dict(content),
        sections,
        folder / Path(runs).expanduser() if runs else None,
        on_end,
        simulated or stand_in,
    )
    for sharing in spec.by_port():
        if any(section.serial != sharing[0].serial for section in sharing):
            names = " and ".join(f"[{section.name}]" for section in sharing)
            raise InputError(f"{names} share a port, so they need the same baud, framing and flow.")
    return spec


def part_roles(driver: type[Driver]) -> dict[str, Any]:
    return {n: role for n, role in inputs.other_parameters(driver).items() if n not in ("link", "clock")}


def _section(name: str, table: Mapping[str, Any]) -> Section:
    if not re.fullmatch(r"[\w-]+(\.[\w-]+)*", name):
        raise InputError(f"[{name}]: name a section with letters, digits and _ only.")
    try:
        driver_name = _driver_name(table)
        driver = driver_class(driver_name)
        declared, parts = inputs.inputs_of(driver), part_roles(driver)
        has_link = "link" in inputs.other_parameters(driver)
        keys = ["driver", *(_LINK_KEYS if has_link else ()), *declared, *parts]
        _require_known(table, keys)
        for part, role in parts.items():
            if not isinstance(table.get(part), dict) and (part in table or not inputs.without_none(role)[1]):
                raise InputError(f"Add a section [{name}.{part}] with its driver and address.")
        section = Section(name, driver_name, driver, _options(table, declared))
        if has_link:
            # A driver's own key may be called flow, as a pump's would be.
            line = {key: table[key] for key in table if key != "flow" or key not in (*declared, *parts)}
            section = replace(section, address=_address(table), serial=_serial(line, driver.serial))
    except InputError as error:
        raise InputError(f"[{name}] {_in_toml(str(error))}") from None
    return replace(section, parts={p: _section(f"{name}.{p}", table[p]) for p in parts if p in table})


def _options(table: Mapping[str, Any], declared: Mapping[str, inputs.Input]) -> dict[str, Any]:
    for key, value in table.items():
        if key == "address" or (key in declared and declared[key].kind is Path):
            _refuse_escapes(key, str(value).strip(" "))
    # 'rig init' shows a key that has no default as key = "", which means that it is not set.
    unset = [key for key, each in declared.items() if table.get(key) == "" and each.default is None]
    given = {key: as_typed(table[key]) for key in declared if key in table and key not in unset}
    return inputs.resolve(declared, given)


def _require_known(table: Mapping[str, Any], keys: list[str]) -> None:
    for key in table:
        if key in _SETTINGS:
            raise InputError(f"'{key}' belongs at the top of the file, above the first section.")
        if key not in keys:
            raise InputError(f"Unknown key '{key}'. {suggestion(key, keys)}")


def _driver_name(table: Mapping[str, Any]) -> str:
    if "driver" not in table:
        near = next((key for key in table if suggestion(key, ["driver"]).startswith("Did")), None)
        if near:
            raise InputError(f"Unknown key '{near}'. Did you mean 'driver'?")
        raise InputError("has no driver. Add driver = \"NAME\"; 'rig list drivers' shows the names.")
    return str(table["driver"]).strip().lower()


def _address(table: Mapping[str, Any]) -> str:
    address = table.get("address")
    if not isinstance(address, str) or not address.strip():
        raise InputError("needs an address, like address = \"COM3\". 'rig init' lists the ports.")
    address = re.sub("(?i)^usb:(?!:) *", "usb:", address.strip())
    if host := re.fullmatch(r"(\d+(?:\.\d+){3})(?::(\d+))?", address):
        resource = f"{host[2]}::SOCKET" if host[2] else "INSTR"
        raise InputError(
            f'A network address is a VISA resource, like address = "TCPIP::{host[1]}::{resource}".'
        )
    if address.upper().startswith("ASRL"):  # VISA would open it at its own baud rate
        raise InputError('Give a serial port by its own name, like address = "COM3" or "/dev/ttyUSB0".')
    return address


def _refuse_escapes(key: str, text: str) -> None:
    """In double quotes the \\r and \\n of a Windows path are valid TOML, for other characters."""
    if re.search(r"[\x00-\x1f]", text):
        raise InputError(rf"{key} has a backslash in double quotes. Use single quotes, like 'C:\runs\new'.")


def _serial(table: Mapping[str, Any], usual: SerialSettings) -> SerialSettings:
    baud, framing = table.get("baud", usual.baud), str(table.get("framing", usual.framing)).upper()
    baud = int(baud) if isinstance(baud, str) and re.fullmatch("[0-9]{1,7}", baud) else baud
    framing = re.sub("[-, ]", "", framing)
    if type(baud) is not int or not 50 <= baud <= 4_000_000:
        raise InputError(f"baud must be a whole number like 9600, not {baud!r}.")
    if not re.fullmatch("[78][NEO][12]", framing):
        raise InputError(f"framing must be data bits, parity and stop bits, like \"8N1\", not '{framing}'.")
    flow = re.sub("[/_ ]", "-", str(table.get("flow", usual.flow)).strip().lower())
    if flow not in FLOW_CONTROLS:
        raise InputError(f"flow must be one of {', '.join(FLOW_CONTROLS)}, not '{flow}'.")
    return SerialSettings(baud, framing, flow)


def _in_toml(message: str) -> str:
    """An example such as limit=2mm needs quotes in a bench file."""
    return re.sub(r'like (\w+)=(?!true|false)([^"\s]*[^\d"\s.][^"\s]*)\.$', r'like \1 = "\2".', message)


def _command(value: Any) -> tuple[str, ...]:
    """Split into words here, and never given to a shell."""
    try:
        words = shlex.split(value, posix=sys.platform != "win32") if isinstance(value, str) else value
    except ValueError:
        words = None
    if not isinstance(words, list) or not all(isinstance(word, str) for word in words):
        raise InputError('on_end is a program and its arguments, like on_end = ["python", "notify.py"].')
    return tuple(word.strip('"') for word in words) if isinstance(value, str) else tuple(words)
