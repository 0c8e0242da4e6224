import errno
import os
import sys
from types import SimpleNamespace

import pytest
import serial

from drivers.clock import RealClock
from drivers.errors import NoReply, PortError
from drivers.transport.link import Link, ending_with, of_length
from drivers.transport.serial_port import SerialPort, SerialSettings

LINE = ending_with(b"\r")


def link_to(address):
    return Link(SerialPort(address, SerialSettings(), "gauge"), RealClock(), "gauge")


@pytest.fixture
def terminal():
    """Makes pseudo-terminals: (the instrument's end, the port's name)."""
    if sys.platform == "win32":
        pytest.skip("needs pseudo-terminals")
    ends = []

    def make():
        ends.extend(os.fdopen(end, "r+b", buffering=0) for end in os.openpty())
        return ends[-2], os.ttyname(ends[-1].fileno())

    yield make
    for end in ends:
        end.close()


def test_every_byte_value_passes_both_ways_and_silence_ends(terminal):
    instrument, name = terminal()
    link, data = link_to(name), bytes(range(256))
    link.send(data)
    assert instrument.read(256) == data
    instrument.write(data * 8)
    assert link.receive(of_length(2048), 30) == data * 8
    with pytest.raises(NoReply):
        link.receive(LINE, 0.01)
    link.close()


def test_a_port_given_as_a_url_works():
    link = link_to("loop://")
    link.send(b"hello\r")
    assert link.receive(LINE, 30) == b"hello\r"


def test_a_usb_adapter_is_found_again_under_its_new_name(terminal, monkeypatch):
    (first, first_name), (second, second_name) = terminal(), terminal()
    adapter = SimpleNamespace(serial_number="FT1", location="1-2", device=first_name)
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [adapter])
    link = link_to("usb:FT1")
    link.send(b"one")
    assert first.read(3) == b"one"
    first.close()
    with pytest.raises(PortError, match="gauge has gone"):
        link.receive(LINE, 30)
    adapter.device = second_name
    link.send(b"two")
    assert second.read(3) == b"two"
    link.close()


def test_a_port_that_another_program_holds_is_busy(terminal):
    name = terminal()[1]
    with (
        serial.Serial(name, exclusive=True),
        pytest.raises(PortError, match=r"busy\. Close the other program"),
    ):
        link_to(name).send(b"?")


def test_a_missing_port_and_a_plain_file_are_told_apart(tmp_path, terminal, monkeypatch):
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    (tmp_path / "file").touch()
    for address, cause in (("usb:FT1", "no such port"), ("none", "no such port"), ("file", "no serial port")):
        with pytest.raises(PortError, match=cause):
            link_to(address).send(b"?")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((errno.EACCES, "could not open port"), "permission denied. Add your user"),
        (("could not open port 'COM3': PermissionError(13, 'Access is denied.', None, 5)",), "busy"),
        (("could not open port 'COM3': FileNotFoundError(2, 'The system cannot find', None, 2)",), "no such"),
        (("could not open port 'COM3': PermissionError(13, 'Zugriff verweigert', None, 5)",), "busy"),
    ],
)
def test_each_refusal_to_open_has_its_cause(arguments, cause, monkeypatch):
    def refuse(*_, **__):
        raise serial.SerialException(*arguments)

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    with pytest.raises(PortError, match=cause):
        link_to("COM3").send(b"?")
