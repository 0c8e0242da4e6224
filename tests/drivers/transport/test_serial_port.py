import errno
import os
import select
import socket
import sys
import threading
from contextlib import closing, contextmanager, suppress
from types import SimpleNamespace

import pytest
import serial
import serial.rfc2217

from drivers.clock import RealClock
from drivers.errors import NoReply, PortError
from drivers.transport.link import Link, ending_with, of_length
from drivers.transport.serial_port import SerialPort, SerialSettings

LINE = ending_with(b"\r")


def link_to(address, **settings):
    return Link(SerialPort(address, SerialSettings(**settings), "gauge"), RealClock(), "gauge")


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


def test_two_adapters_with_one_serial_number_are_refused_and_listed(monkeypatch):
    twins = [SimpleNamespace(serial_number="0001", location=f"1-{n}", device=f"tty{n}") for n in (2, 3)]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: twins)
    with pytest.raises(PortError, match=r"2 USB ports match usb:0001: tty2 \(usb:1-2\), tty3 \(usb:1-3\)"):
        link_to("usb:0001").send(b"?")


@contextmanager
def device_server(answering):
    """pyserial's own RFC 2217 server, in front of a port that hands back what it is sent."""

    def serve():
        with listener.accept()[0] as client, suppress(OSError):
            answering.wait()
            manager = serial.rfc2217.PortManager(port, SimpleNamespace(write=client.sendall))
            while data := client.recv(1024):
                port.write(b"".join(manager.filter(data)))
                client.sendall(b"".join(manager.escape(port.read(port.in_waiting))))

    with socket.create_server(("127.0.0.1", 0)) as listener, serial.serial_for_url("loop://") as port:
        threading.Thread(target=serve, daemon=True).start()
        yield f"rfc2217://127.0.0.1:{listener.getsockname()[1]}", port


@pytest.mark.filterwarnings("ignore:set(Daemon|Name)")
def test_an_rfc2217_server_gets_the_settings_and_every_byte_while_the_control_loop_turns():
    answering, data = threading.Event(), bytes(range(256))
    with device_server(answering) as (address, port):
        link = link_to(address, baud=19200, framing="7E2", flow="rts-cts")
        link.on_wait = answering.set
        with closing(link):
            link.send(data)
            assert link.receive(of_length(256), 30) == data
            assert (port.baudrate, port.bytesize, port.parity, port.stopbits) == (19200, 7, "E", 2)
            assert port.rtscts


@pytest.mark.parametrize("address", ["rfc2217://127.0.0.1", "socket://127.0.0.1"])
def test_a_server_needs_its_port_number(address):
    with pytest.raises(PortError, match="HOST:PORT"):
        link_to(address).send(b"?")


def test_the_control_loop_turns_while_a_socket_takes_no_more():
    data, got = bytes(2**24), []
    with socket.create_server(("127.0.0.1", 0)) as listener:
        link = link_to(f"socket://127.0.0.1:{listener.getsockname()[1]}")
        link.send(b"")
        with listener.accept()[0] as client, closing(link):
            reader = threading.Thread(target=lambda: got.append(client.makefile("rb").read(len(data))))
            link.on_wait = lambda: reader.ident or reader.start()
            link.send(data)
            reader.join()
    assert got == [data]


def test_xoff_holds_a_write_but_not_the_control_loop(terminal, monkeypatch):
    instrument, name = terminal()

    def hold():
        instrument.write(b"\x13held\r")
        assert link.receive(LINE, 30) == b"held\r"

    with closing(link_to(name, flow="xon-xoff")) as link:
        link.take()
        hold()
        link.on_wait = lambda: select.select([instrument], [], [], 0)[0] or instrument.write(b"\x11")
        link.send(b"one")
        assert instrument.read(3) == b"one"
        link.on_wait = None
        hold()
        monkeypatch.setattr("drivers.transport.system_port._WRITE_TIMEOUT", 0.05)
        monkeypatch.setattr("drivers.transport.system_port._CLOSE_TIMEOUT", 0.05)
        with pytest.raises(PortError, match="takes no data"):
            link.send(b"two")


def test_dtr_dsr_sends_only_while_the_instrument_is_ready(monkeypatch):
    port, written = serial.serial_for_url("loop://"), []  # whose DSR is its own DTR

    def write(data):
        written.append((port.dsr, data))
        port.dtr = False

    monkeypatch.setattr(port, "write", write)
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: port)
    with closing(link_to("COM3", flow="dtr-dsr")) as link:
        link.on_wait = lambda: setattr(port, "dtr", True)
        link.send(b"CONF:TEMP TC,K,(@101)")
    assert written == [(True, b"CONF:TEM"), (True, b"P TC,K,("), (True, b"@101)")]
