"""Requests and replies over a port, with every wait bounded."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol, TypeVar

from drivers.clock import Clock
from drivers.errors import BadReply, InstrumentError, NoReply, PortError

T = TypeVar("T")

# Given the bytes so far, the length of the first reply, or 0 while that is not known yet.
Framer = Callable[[bytes], int]
Tracer = Callable[[str, bytes], None]

ATTEMPTS = 3
_LONGEST_REPLY = 64 * 2**20


class Port(Protocol):
    """Moves bytes, and raises PortError for whatever goes wrong."""

    def open(self) -> None: ...

    def close(self) -> None: ...

    def write(self, data: bytes, patience: float) -> None:
        """`patience` is how long the reply may take, for ports that must ask for it in one go."""

    def read(self, timeout: float, missing: int) -> bytes:
        """Whatever has come, after waiting up to `timeout` for a first byte. `missing` is 0 if unknown."""


def ending_with(terminator: bytes) -> Framer:
    def frame(received: bytes) -> int:
        end = received.find(terminator)
        return 0 if end < 0 else end + len(terminator)

    return frame


def of_length(length: int) -> Framer:
    return lambda received: length


@dataclass(frozen=True)
class Marker:
    """A harmless request whose reply is like no other.

    Instruments answer in order, so once that reply is seen, nothing earlier is still on its way.
    """

    request: bytes
    frame: Framer
    is_reply: Callable[[bytes], bool]


class Link:
    """One port, which may carry several instruments. It opens on first use, and again after an unplug."""

    def __init__(self, port: Port, clock: Clock, name: str, trace: Tracer | None = None) -> None:
        self.name = name
        self.clock = clock
        # Called during waits, so that a slow sensor holds up neither the interlocks nor a stop.
        self.on_wait: Callable[[], None] | None = None
        self.trace = trace
        self.bytes_heard = 0
        self._port = port
        self._received = b""
        self._is_open = False
        self._in_doubt = False  # a reply may still be on its way
        self._echoes: bool | None = None  # some RS-485 adapters hand back what is sent

    def close(self) -> None:
        self._is_open = False
        self._port.close()

    def send(self, request: bytes) -> None:
        """A request that has no reply."""
        self._write(request, 0.0)
        if self._echoes:
            self._drop_echo(request, self.clock.now() + 0.1)

    def query(
        self,
        request: bytes,
        frame: Framer,
        parse: Callable[[bytes], T],
        *,
        timeout: float,
        repeatable: bool = True,
        marker: Marker | None = None,
        mirrored: bool = False,
        urgent: bool = False,
    ) -> T:
        """Send a request and return its parsed reply. `parse` raises BadReply for one it cannot trust.

        Only a `repeatable` request is sent again. `mirrored` says that the true reply starts like the
        request. An `urgent` one, a stop, goes on the wire before the link is brought back into step.
        """
        attempts_left = ATTEMPTS if repeatable else 1
        if urgent and self._in_doubt:
            with suppress(PortError):
                self._write(request, 0.0)
        while True:
            attempts_left -= 1
            reply = b""
            try:
                if self._in_doubt:
                    self._resynchronise(marker, timeout)
                self._in_doubt = True
                reply = self._exchange(request, frame, timeout, marker, mirrored)
                result = parse(reply)
            except (NoReply, BadReply, PortError) as error:
                if not attempts_left:
                    raise self._explained(error, request, reply) from None
            else:
                self._in_doubt = False
                return result

    def receive(self, frame: Framer, timeout: float) -> bytes:
        """The next reply, or line of a stream, with nothing sent."""
        return self._next_frame(frame, self.clock.now() + timeout)

    def take(self, timeout: float = 0.0) -> bytes:
        """All of a stream that has come, after waiting up to `timeout` for some."""
        if not self._received:
            self._fill(self.clock.now() + timeout, 0)
        taken, self._received = self._received + self._read(0.0, 0), b""
        return taken

    def drain(self, quiet: float, longest: float) -> None:
        """Discard input until there has been none for `quiet` seconds."""
        deadline = self.clock.now() + longest
        while self._fill(self.clock.now() + quiet, 0) and self.clock.now() < deadline:
            self._received = b""
        self._received = b""

    def pause(self, seconds: float) -> None:
        """A driver's own waiting."""
        if self.on_wait is None:
            self.clock.sleep(seconds)
            return
        until = self.clock.now() + seconds
        while (left := until - self.clock.now()) > 1e-9:
            self.clock.sleep(min(left, self._slice))
            self.on_wait()

    @property
    def _slice(self) -> float:
        return min(self.clock.glance, 0.1)

    def _exchange(
        self, request: bytes, frame: Framer, timeout: float, marker: Marker | None, mirrored: bool
    ) -> bytes:
        self._read(0.0, 0)  # whatever came unasked answers nothing
        self._received = b""
        self._write(request, timeout)
        deadline = self.clock.now() + timeout
        if self._echoes or (self._echoes is None and not mirrored):
            echoed = self._drop_echo(request, deadline)
            if self._echoes is None and (echoed or self._received):
                self._echoes = echoed
        reply = self._next_frame(frame, deadline)
        while marker and request != marker.request and marker.is_reply(reply):
            reply = self._next_frame(frame, deadline)  # owed from an earlier try at resynchronising
        return reply

    def _resynchronise(self, marker: Marker | None, timeout: float) -> None:
        if marker is None:
            self.drain(quiet=timeout / 2, longest=2 * timeout)
            return
        self.drain(quiet=0.01, longest=timeout)
        self._write(marker.request, timeout)
        deadline = self.clock.now() + timeout
        if self._echoes is not False:
            self._drop_echo(marker.request, deadline)
        while not marker.is_reply(self._next_frame(marker.frame, deadline)):
            pass

    def _drop_echo(self, request: bytes, deadline: float) -> bool:
        while not self._received.startswith(request):
            if not request.startswith(self._received) or not self._fill(deadline, 0):
                return False
        self._received = self._received[len(request) :]
        return True

    def _next_frame(self, frame: Framer, deadline: float) -> bytes:
        length = frame(self._received) if self._received else 0
        while not 0 < length <= len(self._received):
            if max(length, len(self._received)) > _LONGEST_REPLY:
                raise BadReply("the reply has no end")
            late = self._received and self.clock.now() > deadline + 1  # and bytes keep coming
            if late or not self._fill(deadline, max(length - len(self._received), 0)):
                raise NoReply(f"only {_quote(self._received)} came" if self._received else "no reply")
            length = frame(self._received)
        reply, self._received = self._received[:length], self._received[length:]
        return reply

    def _fill(self, deadline: float, missing: int) -> bool:
        """Wait for more bytes; false if none came by the deadline."""
        while True:
            left = max(deadline - self.clock.now(), 0.0)
            if data := self._read(left if self.on_wait is None else min(left, self._slice), missing):
                self._received += data
                return True
            if left < 1e-9:
                return False
            if self.on_wait:
                self.on_wait()

    def _read(self, timeout: float, missing: int) -> bytes:
        if not self._is_open:
            self._open()
        try:
            data = self._port.read(timeout, missing)
        except PortError:
            self.close()
            raise
        if data:
            self.bytes_heard += len(data)
            if self.trace:
                self.trace("rx", data)
        return data

    def _write(self, data: bytes, patience: float) -> None:
        if not self._is_open:
            self._open()
        if self.trace:
            self.trace("tx", data)
        try:
            self._port.write(data, patience)
        except PortError:
            self.close()
            raise

    def _open(self) -> None:
        self._port.open()
        self._is_open = True

    def _explained(self, error: InstrumentError, request: bytes, reply: bytes) -> InstrumentError:
        if isinstance(error, PortError):
            return error
        got = f"got {_quote(reply)}: {error}" if reply else error
        silent = isinstance(error, NoReply) and not self._received
        cure = (
            "that it is switched on, its cable and its address" if silent else "its cable and link settings"
        )
        return type(error)(f"{self.name}: sent {_quote(request)}, {got}. Check {cure}.")


def _quote(data: bytes) -> str:
    shown, more = data[:40], "…" if len(data) > 40 else ""
    text = shown.rstrip(b"\r\n")
    is_text = text.isascii() and text.decode().isprintable()
    return f"'{text.decode()}{more}'" if is_text else f"{shown.hex(' ').upper()}{more}"
