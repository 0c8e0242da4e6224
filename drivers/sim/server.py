"""The same emulators in real time, on pseudo-terminals and loopback sockets."""

import os
import selectors
import socket
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from typing import Self

from drivers.errors import PortError
from drivers.sim.wire import Wire
from drivers.sim.world import World

_STEP = 0.002
_MOST_UNSENT = 2**26  # a stream that nobody reads must not fill the memory


class _Outlet:
    """One wire's end in the operating system."""

    def __init__(
        self, wire: Wire, over_visa: bool, selector: selectors.BaseSelector, kept: ExitStack
    ) -> None:
        self.address = ""  # empty while it is unplugged
        self._wire = wire
        self._over_visa = over_visa
        self._selector = selector
        self._kept = kept  # until the server ends
        self._plug = kept.enter_context(ExitStack())  # until it is unplugged
        self._client = kept.enter_context(ExitStack())
        self._unsent = b""
        self._send: Callable[[bytes], int] = len  # with nobody connected, bytes are lost

    def plug_in(self) -> None:
        if self._over_visa:
            self.address = f"TCPIP::127.0.0.1::{self._listen()}::SOCKET"
        elif sys.platform == "win32":
            self.address = f"socket://127.0.0.1:{self._listen()}"
        else:
            import tty

            # The far end stays open here too: the near one would fail between clients, and after an
            # unplug its name could pass to a terminal that is none of ours.
            near, far = os.openpty()
            self._plug.callback(os.close, near)
            self._kept.callback(os.close, far)
            tty.setraw(far)
            os.set_blocking(near, False)
            self._send = lambda data: os.write(near, data)
            self._watch(near, lambda: self._hear(os.read(near, 4096)), self._plug)
            self.address = os.ttyname(far)

    def flush(self) -> bool:
        """True if it has come back under another name."""
        if not self.address:
            with suppress(PortError):
                self._wire.open()
                self.plug_in()
            return bool(self.address)
        try:
            self._unsent += self._wire.read(0.0, 0)
            if self._unsent:
                self._unsent = self._unsent[self._send(self._unsent) :]
        except PortError:
            self._client.close()
            self._plug.close()
            self.address, self._unsent, self._send = "", b"", len
        except BlockingIOError:
            self._unsent = self._unsent[-_MOST_UNSENT:]
        except OSError:
            self._unsent = b""
        return False

    def _hear(self, data: bytes) -> None:
        with suppress(PortError):  # the next flush unplugs it
            self._wire.write(data, 0)

    def _watch(self, source: int | socket.socket, on_input: Callable[[], None], until: ExitStack) -> None:
        self._selector.register(source, selectors.EVENT_READ, on_input)
        until.callback(self._selector.unregister, source)

    def _listen(self) -> int:
        listener = self._plug.enter_context(socket.create_server(("127.0.0.1", 0)))
        self._watch(listener, lambda: self._accept(listener), self._plug)
        return int(listener.getsockname()[1])

    def _accept(self, listener: socket.socket) -> None:
        """One client at a time, as on the instruments: a new one takes over."""
        self._client.close()
        client = self._client.enter_context(listener.accept()[0])
        client.setblocking(False)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._wire.lose_replies()
        self._unsent, self._send = b"", client.send
        self._watch(client, lambda: self._receive(client), self._client)

    def _receive(self, client: socket.socket) -> None:
        data = b""
        with suppress(OSError):
            data = client.recv(4096)
        if data:
            self._hear(data)
        elif client.fileno() >= 0:  # else another has just taken over
            self._client.close()


class Server:
    def __init__(self, world: World, over_visa: Mapping[str, bool]) -> None:
        self._world = world
        self._cleanup = ExitStack()
        self._selector = self._cleanup.enter_context(selectors.DefaultSelector())
        self._outlets = {
            name: _Outlet(wire, over_visa[name], self._selector, self._cleanup)
            for name, wire in world.wires.items()
        }
        for outlet in self._outlets.values():
            outlet.plug_in()
        # By wire, as a bench file names them. An unplugged one keeps its last.
        self.addresses = {name: outlet.address for name, outlet in self._outlets.items()}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def serve(self, should_stop: Callable[[], bool], on_readdress: Callable[[], None] = lambda: None) -> None:
        while not should_stop():
            for key, _ in self._selector.select(_STEP):
                key.data()
            self._world.advance()
            for name, outlet in self._outlets.items():
                if outlet.flush():
                    self.addresses[name] = outlet.address
                    on_readdress()
                    self._world.announce(f"{name}: plugged in again, as {outlet.address}")
