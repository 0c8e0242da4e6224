"""rig init. Nothing here looks at this computer's ports or its network."""

import re
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
import pyvisa
from pyvisa.constants import InterfaceType
from pyvisa_py.sessions import Session
from serial.tools.list_ports_common import ListPortInfo

from procedures.catalog import find_procedure, procedure_names
from rig.bench.assembly import assemble
from rig.bench.spec import parse_bench

USB, LAN = "USB0::6833::1230::DS1ZA1::0::INSTR", "TCPIP::192.0.2.5::INSTR"


def adapter(device, serial_number=None, location=None):
    port = ListPortInfo(device, skip_link_detection=True)
    port.serial_number, port.location, port.vid = serial_number, location, location and 0x0403
    return port


@pytest.fixture(autouse=True)
def searched(monkeypatch):
    """The kinds of VISA link that were searched."""
    kinds = []

    def back_end(kind, resource):
        return (kind, "INSTR"), SimpleNamespace(list_resources=lambda: kinds.append(kind.name) or [resource])

    back_ends = [back_end(InterfaceType.usb, USB), back_end(InterfaceType.tcpip, LAN)]
    monkeypatch.setenv("PYVISA_LIBRARY", "@py")
    monkeypatch.setattr(Session, "iter_valid_session_classes", lambda: back_ends)
    ports = [
        adapter("COM1"),
        adapter("COM3", "FT1", "1-1"),
        *(adapter(f"COM{n}", "0", f"1-{n}") for n in (4, 5)),
    ]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
    monkeypatch.setattr("serial.Serial.open", lambda port: pytest.fail("a port was opened"))
    return kinds


def filled(text):
    numbers = iter(range(99))
    return parse_bench(
        tomllib.loads(re.sub('address = ""', lambda _: f'address = "port{next(numbers)}"', text))
    )


@pytest.mark.parametrize("name", procedure_names())
def test_with_its_addresses_filled_in_the_file_serves_its_procedure(cli, name):
    assert cli("init", name).status == 0
    text = Path("bench.toml").read_text(encoding="utf-8")
    spec = filled(text)
    with assemble(spec) as bench:
        find_procedure(name).cast(bench.instruments)
    assert not spec.simulated
    # The keys that are commented out are the true defaults.
    in_use = [part for part in text.split("\n\n") if re.search(r"(?m)^\[", part)]
    assert filled(re.sub(r"(?m)^# (\w+ = )", r"\1", "\n".join(in_use))).sections == spec.sections


def test_a_fresh_file_names_no_address_that_could_be_contacted(cli):
    cli("init")
    outcome = cli("check")
    assert (outcome.status, "needs an address" in outcome.err) == (2, True)


def test_another_driver_can_be_chosen(cli):
    cli("init", "basket-release", "scope=tektronix", "transducer=dataq-di2108", "-o", "b.toml")
    sections = filled(Path("b.toml").read_text(encoding="utf-8")).sections
    assert [sections[name].driver_name for name in ("scope", "transducer")] == ["tektronix", "dataq-di2108"]


@pytest.mark.parametrize(
    ("choice", "message"),
    [("scope=mark10", "These can: "), ("scop=tektronix", "mean 'scope'"), ("scope=tek", "Unknown driver")],
)
def test_a_bad_choice_writes_nothing(cli, choice, message):
    assert message in cli("init", "basket-release", choice).err
    assert not Path("bench.toml").exists()


def test_a_procedure_that_suits_no_simulated_bench_gets_a_file_too(cli):
    Path("own.py").write_text(
        "import rig\n@rig.procedure\ndef own(run: rig.Run, crank: rig.PowerSupply, b: rig.PowerSupply): ...\n"
    )
    assert cli("init", "own.py").status == 0
    assert filled(Path("bench.toml").read_text(encoding="utf-8")).sections["b"].driver_name == "rigol-dp832"


def test_an_existing_file_is_never_touched(cli):
    Path("bench.toml").write_text("mine")
    assert (cli("init", "hinge-fatigue").status, cli("init").status) == (2, 0)
    assert Path("bench.toml").read_text() == "mine"


def test_ports_are_listed_by_names_that_last_and_the_network_only_if_asked(cli, searched):
    found = cli("init", "--json").json
    assert [port["address"] for port in found["serial"]] == ["COM1", "usb:FT1", "usb:1-4", "usb:1-5"]
    assert ([port["address"] for port in found["visa"]], searched) == ([USB], ["usb"])
    assert LAN in cli("init", "--network").out


def test_a_makers_visa_is_not_asked_about_the_network_either(cli, monkeypatch):
    patterns = []
    manager = SimpleNamespace(visalib=object(), list_resources=lambda pattern: patterns.append(pattern) or ())
    monkeypatch.setattr(pyvisa, "ResourceManager", lambda: manager)
    cli("init")
    assert patterns == ["USB?*INSTR", "GPIB?*INSTR"]


def test_a_missing_usb_back_end_is_pointed_out(cli, monkeypatch):
    monkeypatch.setattr(Session, "iter_valid_session_classes", list)
    assert "install the 'usb' extra" in cli("init").out
