"""Real pyvisa against a loopback socket of the test's own."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, nullcontext
from types import SimpleNamespace

import pytest
import pyvisa

from drivers.clock import RealClock
from drivers.errors import InstrumentError, PortError
from drivers.protocols.scpi import Scpi, number
from drivers.transport.link import Link
from drivers.transport.visa_port import VisaPort


def link_to(address):
    return closing(Link(VisaPort(address, "scope"), RealClock(), "scope"))


def address_of(end):
    return f"TCPIP::127.0.0.1::{end.getsockname()[1]}::SOCKET"


@contextmanager
def instrument(*replies, timeout=20):
    """It answers each line with the next of `replies`, then hangs up."""

    def serve():
        with listener, listener.accept()[0] as client, client.makefile("rb") as requests:
            for reply in replies:
                requests.readline()
                client.sendall(reply)

    listener = socket.create_server(("127.0.0.1", 0))
    listener.settimeout(20)
    with ThreadPoolExecutor(1) as pool, link_to(address_of(listener)) as link:
        pool.submit(serve)
        yield Scpi(link, timeout=timeout)


def test_a_block_full_of_line_feeds_comes_whole_and_leaves_nothing_behind():
    data = b"\n#\xff" * 100_000
    with instrument(b"#9000300000" + data + b"\n", b"1.5\n") as scpi:
        assert scpi.block("DATA?", bytes) == data
        assert scpi.ask("A?", number) == 1.5


def test_a_late_reply_is_not_taken_for_the_next_answer():
    with instrument(b"", b"1\nMaker,Model,0,1\n", b"2\n") as scpi:
        with pytest.raises(InstrumentError, match="no reply"):
            scpi.ask("A?", number, timeout=0.05, repeatable=False)
        assert scpi.ask("B?", number) == 2


def test_an_instrument_that_hangs_up_is_an_error_and_not_a_hang():
    with instrument(b"1\n", timeout=0.05) as scpi:
        assert scpi.ask("A?", number, timeout=20) == 1
        with pytest.raises(InstrumentError, match="switched on"):
            scpi.ask("A?", number)


def test_an_instrument_that_is_off_is_named():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with (
            link_to(address_of(deaf)) as link,
            pytest.raises(PortError, match=r"scope cannot be .* switched on"),
        ):
            Scpi(link).ask("A?", number)


def test_a_garbled_address_is_named():
    with link_to("NONSENSE::1") as link, pytest.raises(PortError, match="cannot be opened"):
        link.send(b"A\n")


def test_usb_and_vxi11_take_a_whole_message_in_one_request(monkeypatch):
    reads = []

    def read(session, size):
        reads.append((resource.read_termination, size >= 15))
        return b"#14\n\n\n\n\n", 0

    resource = SimpleNamespace(
        session=1,
        visalib=SimpleNamespace(read=read),
        write_raw=len,
        ignore_warning=lambda *codes: nullcontext(),
        close=lambda: None,
    )
    manager = SimpleNamespace(open_resource=lambda address, open_timeout: resource)
    monkeypatch.setattr(pyvisa, "ResourceManager", lambda: manager)
    with link_to("USB0::6833::1230::DS1ZA000000001::0::INSTR") as link:
        assert Scpi(link).block("DATA?", bytes) == b"\n\n\n\n"
    assert reads == [(None, True)]
