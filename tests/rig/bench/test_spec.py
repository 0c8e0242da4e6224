from pathlib import Path

import pytest

from drivers.transport.serial_port import SerialSettings
from models.errors import InputError
from procedures.catalog import find_procedure
from rig.bench.spec import load_bench

GOOD = """\
# Prüfstand, at 20 °C
runs = "runs"

[catch]
driver = "icp-i7060"
address = "COM3"
baud = 19200
relay = 2
watchdog = "3 s"
"""


def load(text, encoding="utf-8"):
    Path("bench.toml").write_bytes(text.encode(encoding))
    return load_bench(Path("bench.toml"))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((GOOD.replace("\n", "\r\n"), encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        (GOOD.replace('= "', "= “").replace('"', "”"), "utf-8"),
        (GOOD.replace('= "', "= ‘").replace('"', "’"), "cp1252"),
        (GOOD.replace(" ", "\u00a0"), "utf-8"),
        (GOOD.replace("icp-i7060", " ICP-I7060").replace("19200", '"19200"\nframing = "8-n-1"'), "utf-8"),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(text, encoding, tmp_path):
    spec = load(text, encoding)
    catch = spec.sections["catch"]
    assert (catch.driver_name, catch.address, catch.serial) == ("icp-i7060", "COM3", SerialSettings(19200))
    assert (catch.options["relay"], catch.options["watchdog"], spec.runs) == (2, 3.0, tmp_path / "runs")


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("relay", "realy", "[catch] Unknown key 'realy'. Did you mean 'relay'?"),
        ("address", "Address", "Unknown key 'Address'. Did you mean 'address'?"),
        ("driver", "Driver", "Unknown key 'Driver'. Did you mean 'driver'?"),
        ("runs =", "run =", "Unknown key 'run' above the first section. Did you mean 'runs'?"),
        ("icp-i7060", "icp–i7060", "Did you mean 'icp-i7060'?"),
        ('driver = "icp-i7060"', "", "[catch] has no driver"),
        ("[catch]", "", "'driver' belongs in an instrument's section"),
        ("[catch]", "[[catch]]", "write [catch], not [[catch]]"),
        ("[catch]", "[catch", "Line 4 is not valid TOML"),
        ("[catch]", '["the catch"]', "letters, digits and _ only"),
        ('"COM3"', '""', "[catch] needs an address"),
        ('"COM3"', "COM3", 'Write it like address = "COM3"'),
        ('"COM3"', '"COM3', 'Write it like address = "COM3"'),
        ('"COM3"', r'"\\.\COM10"', "single quotes"),
        ('"COM3"', '"192.0.2.5:5555"', '"TCPIP::192.0.2.5::5555::SOCKET"'),
        ('"COM3"', '"ASRL3::INSTR"', "by its own name"),
        ('"runs"', r'"C:\runs\new"', "runs has a backslash in double quotes"),
        ('"runs"', r'"C:\Users\me"', "single quotes"),
        ('runs = "runs"', r'on_end = "C:\tools\bell.exe"', "on_end has a backslash in double quotes"),
        ('"runs"', "3", "runs is a folder in quotes"),
        ("19200", "96.0", "baud must be a whole number"),
        ("baud = 19200", 'framing = "8X1"', "framing must be"),
        ("baud = 19200", 'flow = "hardware"', "flow must be one of none, xon-xoff, rts-cts, dtr-dsr"),
        ("relay = 2", "relay = 5", "relay must be at least 1 and at most 4"),
        ("relay = 2", "relay = 2\nrelay = 3", "given twice"),
        ("relay = 2", "checksum = True", "Write it like checksum = true"),
        ("relay = 2", 'runs = "x"', "'runs' belongs at the top"),
        ('"3 s"', "3 s", 'Write it like watchdog = "3 s"'),
        ('"3 s"', '"3 mm"', "watchdog: 'mm' cannot be converted to s"),
        ('"3 s"', '"2,5 s"', "decimal point"),
        ("# Prüfstand", r"{\rtf1\ansi", "plain text"),
        ('"3 s"', '"3 s"\n[io]\ndriver = "icp-i7060"\naddress = "com3"', "[catch] and [io] share a port"),
        ('"3 s"', '"3 s"\n[crank]\ndriver = "fatigue-crank"', "Add a section [crank.drive]"),
        ('"3 s"', '"3 s"\n[crank]\ndriver = "fatigue-crank"\n[crank.drve]', "Did you mean 'drive'?"),
    ],
)
def test_each_mistake_is_named_with_its_cure(right, wrong, message):
    with pytest.raises(InputError) as refusal:
        load(GOOD.replace(right, wrong))
    assert str(refusal.value).startswith("bench.toml: ")
    assert message in str(refusal.value)
    assert str(refusal.value).count("\n") <= 1


def test_text_in_plain_quotes_is_kept_as_typed():
    spec = load("""on_end = ['C:\\tools\\say.exe', "it’s “done”"]\n""" + GOOD.replace('"COM3"', "“USB: A1”"))
    assert spec.on_end == (r"C:\tools\say.exe", "it’s “done”")
    assert spec.sections["catch"].address == "usb:A1"


def test_the_extension_that_notepad_adds_is_pointed_out():
    Path("bench.toml.txt").write_text(GOOD, encoding="utf-8")
    with pytest.raises(InputError, match=r"but there is bench\.toml\.txt"):
        load_bench(Path("bench.toml"))


@pytest.mark.parametrize("typed", ["INDICATOR", "indicater"])
def test_a_misspelt_optional_section_is_not_left_out_quietly(typed):
    with pytest.raises(InputError, match=rf"Did you mean that by \[{typed}\]"):
        find_procedure("hinge-fatigue").require_sections(["crank", typed])


@pytest.mark.parametrize(("typed", "flow"), [("XON/XOFF", "xon-xoff"), ("rts-cts", "rts-cts")])
def test_flow_control_is_a_key(typed, flow):
    assert load(f'{GOOD}flow = "{typed}"').sections["catch"].serial == SerialSettings(19200, "8N1", flow)
