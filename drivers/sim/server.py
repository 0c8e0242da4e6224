"""The same emulators in real time, on pseudo-terminals and loopback sockets."""

import os
import selectors
import socket
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from typing import Self

from drivers.sim.wire import Wire
from drivers.sim.world import World

_STEP = 0.002


class _Outlet:
    """One wire's end in the operating system. What is not yet sent waits here."""

    def __init__(self, wire: Wire) -> None:
        self.wire = wire
        self.unsent = b""
        self.send: Callable[[bytes], int] = len  # with nobody connected, bytes are lost

    def flush(self) -> None:
        self.unsent += self.wire.read(0.0, 0)
        if self.unsent:
            try:
                self.unsent = self.unsent[self.send(self.unsent) :]
            except BlockingIOError:
                pass
            except OSError:
                self.unsent = b""


class Server:
    """`addresses` gives each wire's address as a bench file names it."""

    def __init__(self, world: World, over_visa: Mapping[str, bool]) -> None:
        self._world = world
        self._selector = selectors.DefaultSelector()
        self._cleanup = ExitStack()
        self._outlets = {name: _Outlet(wire) for name, wire in world.wires.items()}
        self.addresses = {
            name: self._offer(outlet, over_visa[name]) for name, outlet in self._outlets.items()
        }

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._selector.close()
        self._cleanup.close()

    def serve(self, should_stop: Callable[[], bool]) -> None:
        while not should_stop():
            for key, _ in self._selector.select(_STEP):
                key.data()
            self._world.advance()
            for outlet in self._outlets.values():
                outlet.flush()

    def _offer(self, outlet: _Outlet, over_visa: bool) -> str:
        if over_visa:
            return f"TCPIP::127.0.0.1::{self._listen(outlet)}::SOCKET"
        if sys.platform == "win32":
            return f"socket://127.0.0.1:{self._listen(outlet)}"
        else:  # noqa: RET505  (the type checker follows platforms by if and else)
            import tty

            # The far end stays open here too, or the near one would fail between clients.
            near, far = os.openpty()
            self._cleanup.callback(os.close, near)
            self._cleanup.callback(os.close, far)
            tty.setraw(far)
            os.set_blocking(near, False)
            outlet.send = lambda data: os.write(near, data)
            self._selector.register(
                near, selectors.EVENT_READ, lambda: outlet.wire.write(os.read(near, 4096), 0)
            )
            return os.ttyname(far)

    def _listen(self, outlet: _Outlet) -> int:
        listener = self._cleanup.enter_context(socket.create_server(("127.0.0.1", 0)))

        def accept() -> None:
            client = self._cleanup.enter_context(listener.accept()[0])
            client.setblocking(False)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            outlet.wire.open()
            outlet.unsent, outlet.send = b"", client.send
            self._selector.register(client, selectors.EVENT_READ, lambda: hear(client))

        def hear(client: socket.socket) -> None:
            data = b""
            with suppress(OSError):
                data = client.recv(4096)
            if data:
                outlet.wire.write(data, 0)
            else:
                self._selector.unregister(client)
                client.close()

        self._selector.register(listener, selectors.EVENT_READ, accept)
        return int(listener.getsockname()[1])
