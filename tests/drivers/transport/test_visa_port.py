"""VISA addresses against loopback servers of the tests' own. VXI-11 goes through the real pyvisa-py."""

import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from drivers.clock import RealClock
from drivers.errors import InstrumentError, NoReply, PortError
from drivers.protocols.scpi import Scpi, number
from drivers.transport.link import Link, of_length
from drivers.transport.visa_port import VisaPort
from tests.drivers.transport.vxi11_server import CREATE_LINK, DESTROY_LINK, READ, WRITE, Vxi11Server
from tests.support import wait_for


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


def test_what_came_unasked_on_a_socket_does_not_shift_the_readings():
    with instrument(b"1\n1\n", b"2\n", b"3\n", b"4\n") as scpi:
        assert [scpi.ask("A?", number) for _ in range(4)] == [1, 2, 3, 4]


def test_nor_does_what_came_between_two_readings():
    with socket.create_server(("127.0.0.1", 0)) as listener, link_to(address_of(listener)) as link:
        link.send(b"")
        with listener.accept()[0] as client, ThreadPoolExecutor(1) as pool:
            client.sendall(b"1\n")
            pool.submit(lambda: client.recv(99) and client.sendall(b"2\n"))
            assert Scpi(link, timeout=20).ask("A?", number) == 2


@contextmanager
def vxi11(*replies, **options):
    left = iter(replies)
    with Vxi11Server(lambda request: next(left, []), **options) as server, link_to(server.address) as link:
        yield server, Scpi(link, timeout=20)


@pytest.mark.parametrize("ending", [b"", b"\n"])
@pytest.mark.parametrize("data", [b"\n#\n\n", b"\n" * (2048 - 6), bytes(3000)], ids=len)
def test_the_end_signal_ends_text_and_blocks_with_or_without_a_line_feed(ending, data):
    block = b"#4%04d" % len(data) + data + ending
    with vxi11([b"1.5" + ending], [block], [b"2.5" + ending], chunk=700) as (server, scpi):
        assert (scpi.ask("A?", number), scpi.block("B?", bytes), scpi.ask("C?", number)) == (1.5, data, 2.5)
        assert server.heard == [b"A?\n", b"B?\n", b"C?\n"]


def test_but_it_does_not_make_up_a_missing_byte():
    with vxi11([b"123"]) as (_, scpi), pytest.raises(NoReply):
        scpi.link.query(b"A?", of_length(4), bytes, timeout=0.3, repeatable=False)


@pytest.mark.parametrize("chunk", [1000, pytest.param(64, marks=pytest.mark.slow)])
def test_a_megabyte_comes_in_small_chunks_while_the_control_loop_turns(chunk):
    data, turns = bytes(range(256)) * 4096, []
    with vxi11([b"#71048576" + data + b"\n"], chunk=chunk, chunk_time=0.0002) as (server, scpi):
        scpi.link.on_wait = lambda: turns.append(server.calls.count(READ))
        assert scpi.block("DATA?", bytes) == data
        assert len(server.heard) == 1
        assert len(set(turns)) > 5


def test_a_late_vxi11_reply_is_not_taken_for_the_next_answer():
    with vxi11([], [b"1\n", b"Maker,Model,0,1\n"], [b"2\n"]) as (_, scpi):
        with pytest.raises(NoReply):
            scpi.ask("A?", number, timeout=0.5, repeatable=False)
        assert scpi.ask("B?", number) == 2


@pytest.mark.parametrize("call", [CREATE_LINK, WRITE, READ, DESTROY_LINK])
def test_the_control_loop_turns_while_a_vxi11_host_is_silent(call):
    with vxi11([b"1\n"], stalls=[call]) as (server, scpi):
        turns = []

        def turn():
            turns.append(call in server.calls)
            if turns.count(True) == 3:
                server.released.set()

        scpi.link.on_wait = turn
        assert scpi.ask("A?", number) == 1
        scpi.link.close()
        assert server.released.is_set()


@pytest.mark.parametrize("call", [CREATE_LINK, WRITE])
def test_a_stop_cuts_the_wait_short_and_then_goes_out_on_the_same_connection(call):
    def interrupt():
        if call in server.calls:
            raise KeyboardInterrupt

    with vxi11(stalls=[call]) as (server, scpi):
        scpi.link.on_wait = interrupt
        for command in ("FIRST", "NEVER"):
            with pytest.raises(KeyboardInterrupt):
                scpi.send(command)
        scpi.link.on_wait = server.released.set
        scpi.send("OFF")
        assert server.heard == [b"FIRST\n"] * (call == WRITE) + [b"OFF\n"]
        assert server.calls.count(CREATE_LINK) == 1


def test_an_opening_that_is_given_up_is_closed_when_it_succeeds(monkeypatch):
    monkeypatch.setattr("drivers.transport.system_port._OPEN_TIMEOUT", 0.05)
    monkeypatch.setattr("drivers.transport.system_port._CLOSE_TIMEOUT", 0.05)
    with vxi11(stalls=[CREATE_LINK]) as (server, scpi):
        with pytest.raises(PortError, match="does not respond"):
            scpi.send("ON")
        server.released.set()
        wait_for(lambda: DESTROY_LINK in server.calls)
        assert server.heard == []


STUCK = """
import sys, threading, pyvisa_py.tcpip
from tests.drivers.transport.test_visa_port import *
from drivers.transport import system_port, visa_port
from drivers.transport.link import ending_with

# As a USB stack does that ignores its time-out.
session = pyvisa_py.tcpip.TCPIPInstrVxi11
session.read = session.close = lambda *_: threading.Event().wait()
visa_port._HUNG_AFTER = system_port._CLOSE_TIMEOUT = 0.05
with link_to(sys.argv[1]) as link, pytest.raises(PortError, match="hangs in a read"):
    link.receive(ending_with(b"x"), 60)
"""


def test_a_read_that_never_returns_is_a_fault_and_the_process_still_exits():
    with Vxi11Server() as server:
        command = [sys.executable, "-c", STUCK, server.address]
        assert subprocess.run(command, cwd=Path(__file__).parents[3], timeout=120).returncode == 0
