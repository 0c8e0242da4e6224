"""A port's bytes, buffered and traced, with every wait bounded."""

from collections.abc import Callable
from typing import Protocol

from drivers.clock import Clock
from drivers.errors import BadReply, NoReply, PortError

# Given the bytes so far, the length of the first reply, or 0 while that is not known yet.
Framer = Callable[[bytes], int]
# Given "tx" or "rx" and the bytes, or "lost" and the port's message.
Tracer = Callable[[str, bytes], None]

_LONGEST_REPLY = 64 * 2**20


class Port(Protocol):
    """Moves bytes, and raises PortError for whatever goes wrong."""

    def open(self) -> None: ...

    def close(self) -> None: ...

    def write(self, data: bytes, patience: float) -> None:
        """`patience` is how long the reply may take, for ports that must ask for it in one go."""

    def read(self, timeout: float, missing: int) -> bytes:
        """Whatever has come, after waiting up to `timeout` for a first byte. `missing` is 0 if unknown."""


class Channel:
    """The port opens on first use, and again after an unplug."""

    def __init__(self, port: Port, clock: Clock, name: str, trace: Tracer | None = None) -> None:
        self.name = name
        self.clock = clock
        # Called during waits, so that a slow instrument holds up neither the interlocks nor a stop.
        self.on_wait: Callable[[], None] | None = None
        # In a run, a link that carries only sensors is given longer to recover than an actuator's.
        self.may_wait = False
        self.trace = trace
        self.bytes_heard = 0
        self._port = port
        self._received = b""
        self._is_open = False

    def close(self) -> None:
        self._is_open = False
        self._port.close()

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

    def _next_frame(self, frame: Framer, deadline: float) -> bytes:
        length = frame(self._received) if self._received else 0
        while not 0 < length <= len(self._received):
            if max(length, len(self._received)) > _LONGEST_REPLY:
                raise BadReply("the reply has no end")
            late = self._received and self.clock.now() > deadline + 1  # and bytes keep coming
            if late or not self._fill(deadline, max(length - len(self._received), 0)):
                raise NoReply(f"only {quote(self._received)} came" if self._received else "no reply")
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
        try:
            if not self._is_open:
                self._open()
            data = self._port.read(timeout, missing)
        except PortError as error:
            self._lose(error)
            raise
        if data:
            self.bytes_heard += len(data)
            if self.trace:
                self.trace("rx", data)
        return data

    def _write(self, data: bytes, patience: float) -> None:
        try:
            if not self._is_open:
                self._open()
            if self.trace:
                self.trace("tx", data)
            self._port.write(data, patience)
        except PortError as error:
            self._lose(error)
            raise

    def _open(self) -> None:
        self._port.open()
        self._is_open = True

    def _lose(self, error: PortError) -> None:
        """Closed at once: while a handle is open, the adapter cannot come back under its old name."""
        self.close()
        if self.trace:
            self.trace("lost", str(error).encode(errors="replace"))


def quote(data: bytes) -> str:
    shown, more = data[:40], "…" if len(data) > 40 else ""
    text = shown.rstrip(b"\r\n")
    is_text = text.isascii() and text.decode().isprintable()
    return f"'{text.decode()}{more}'" if is_text else f"{shown.hex(' ').upper()}{more}"
