"""A port's bytes, buffered and traced, with every wait bounded."""

import math
from collections.abc import Callable
from typing import Protocol, TypeVar

from drivers.clock import CHECK_PERIOD, Clock
from drivers.errors import BadReply, InstrumentError, NoReply, PortError
from drivers.transport.worker import Job

T = TypeVar("T")

# Given the bytes so far, the length of the first reply, or 0 while that is not known yet.
Framer = Callable[[bytes], int]
# Given "tx" or "rx" and the bytes, or "lost" and the port's message.
Tracer = Callable[[str, bytes], None]

_LONGEST_REPLY = 64 * 2**20
_SLOWEST_TRANSFER = 20_000  # bytes a second: a long block that comes faster than this does not time out
_REPLUG_SECONDS = 5.0  # how long a sensor's port is given to come back


class EndOfMessage(bytes):
    """Bytes that came with the END signal of VXI-11, USBTMC or GPIB."""


class Port(Protocol):
    """Moves bytes, and raises PortError for whatever goes wrong. What may block is returned as a job."""

    def open(self) -> Job | None: ...

    def close(self) -> Job | None: ...

    def write(self, data: bytes, reply_timeout: float, /) -> Job | None:
        """`reply_timeout` is for ports that must ask for the reply in one go."""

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
        self.openings = 0  # a stream has a gap wherever this rises
        self._port = port
        self._slice = min(clock.check_period, 0.1)  # the longest wait between two calls of `on_wait`
        self._received = b""
        self._message_ended = False
        self._is_open = False
        self._opening: Job | None = None
        self._on_wait_due = -math.inf
        self._interruption: InstrumentError | None = None  # raised by `on_wait`, so no cause to try again
        self._lost_at = -math.inf  # when the port was first lost, since bytes last came
        self._heard_at_loss = self._heard_at_send = 0

    def close(self) -> None:
        """Close the port, waiting 2 s at most. It opens again at the next use."""
        self._is_open, self._opening = False, None
        if job := self._port.close():
            self._wait_for(job)

    def receive(self, frame: Framer, timeout: float) -> bytes:
        """Return the next reply, or line of a stream, without sending anything.

        In a run, a sensor whose stream is unplugged has 5 s to come back. The first frame after that is
        dropped, because its start may be missing.

        Args:
            frame: Given the bytes so far, returns the length of the first reply, or 0 while that is unknown.
            timeout: The longest wait for it, in seconds.

        Raises:
            rig.InstrumentError: No whole reply came in time, or the port has gone.
        """
        self._call_on_wait_if_due()
        if self.bytes_heard == self._heard_at_send:  # a reply to `send` is lost with the port
            return self._next_frame(frame, self.clock.now() + timeout)
        openings = self.openings

        def whole_frame() -> bytes:
            if self.openings != openings or not self._is_open:
                self._received = b""
                self._next_frame(frame, self.clock.now() + timeout)
            return self._next_frame(frame, self.clock.now() + timeout)

        return self._retry_if_unplugged(whole_frame)

    def take(self, timeout: float = 0.0) -> bytes:
        """Return all of a stream that has come since the last call, which may be nothing.

        Args:
            timeout: The longest wait for a first byte, in seconds.

        Raises:
            rig.InstrumentError: The port has gone. This is raised at once, since the stream has a gap.
        """
        if not self._received and not self._fill(self.clock.now() + timeout, 0):
            return b""
        taken, self._received = self._received + self._read(0.0, 0), b""
        return taken

    def drain(self, quiet: float, longest: float) -> None:
        """Discard input. In a run, a sensor that is unplugged has 5 s to come back.

        Args:
            quiet: Stop once nothing has come for this many seconds.
            longest: Stop after this many seconds, even if input keeps coming.

        Raises:
            rig.InstrumentError: The port has gone.
        """
        self._retry_if_unplugged(lambda: self._discard(quiet, longest))

    def pause(self, seconds: float) -> None:
        """Wait for `seconds` while the control loop keeps turning. Raises whatever ends the run meanwhile."""
        if self.on_wait is None:
            self.clock.sleep(seconds)
            return
        until = self.clock.now() + seconds
        while (left := until - self.clock.now()) > 1e-9:
            self.clock.sleep(min(left, self._slice))
            self._call_on_wait()

    def _retry_if_unplugged(self, read: Callable[[], T]) -> T:
        since = math.inf
        while True:
            try:
                return read()
            except PortError as error:
                since = min(since, self.clock.now())
                if error is self._interruption or not self._wait_for_replug(since):
                    raise

    def _wait_for_replug(self, since: float) -> bool:
        """Whether to try again, for a call that first failed at the time `since`."""
        if not self.may_wait or self.clock.now() - min(since, self._lost_at) >= _REPLUG_SECONDS:
            return False
        self.pause(0.25)
        return True

    def _call_on_wait(self) -> None:
        try:
            if self.on_wait:
                self.on_wait()
        except InstrumentError as error:
            self._interruption = error
            raise

    def _call_on_wait_if_due(self) -> None:
        """For loops that never have to wait, because input keeps coming."""
        if self.on_wait and (now := self.clock.now()) >= self._on_wait_due:
            self._on_wait_due = now + self._slice
            self._call_on_wait()

    def _discard(self, quiet: float, longest: float) -> None:
        deadline = self.clock.now() + longest
        while self._fill(self.clock.now() + quiet, 0) and self.clock.now() < deadline:
            self._received = b""
            self._call_on_wait_if_due()
        self._received = b""

    def _next_frame(self, frame: Framer, deadline: float) -> bytes:
        length = frame(self._received) if self._received else 0
        while not 0 < length <= len(self._received):
            have, until = len(self._received), deadline
            if have:
                if max(length, have) > _LONGEST_REPLY:
                    raise BadReply("the reply has no end")
                if self._message_ended and self._add_terminator(frame, length):
                    length = len(self._received)
                    break
                self._call_on_wait_if_due()
                until += have / _SLOWEST_TRANSFER if length else 0.0
            late = have and self.clock.now() > until + 1  # and bytes keep coming
            if late or not self._fill(until, max(length - have, 0)):
                raise NoReply(f"only {quote(self._received)} came" if self._received else "no reply")
            length = frame(self._received)
        reply, self._received = self._received[:length], self._received[length:]
        return reply

    def _add_terminator(self, frame: Framer, length: int) -> bool:
        """END may take the place of the line end after text or a block, but never that of missing data."""
        if length and b"#" not in self._received[:32]:
            return False
        for terminator in (b"\n", b"\r", b"\r\n"):
            if frame(whole := self._received + terminator) == len(whole):
                self._received = whole
                if self.trace:
                    self.trace("rx", terminator)  # a replay has no END
                return True
        return False

    def _fill(self, deadline: float, missing: int) -> bool:
        """Wait for more bytes; false if none came by the deadline."""
        while True:
            left = deadline - self.clock.now()
            wait = self._slice if self.on_wait and left > self._slice else left
            if data := self._read(wait if wait > 0 else 0.0, missing):
                self._received += data
                return True
            if left < 1e-9:
                return False
            self._call_on_wait()

    def _read(self, timeout: float, missing: int) -> bytes:
        if not self._is_open:
            self._open()
        try:
            data = self._port.read(timeout, missing)
        except PortError as error:
            self._lose(error)
            raise
        if data:
            self.bytes_heard += len(data)
            self._message_ended = type(data) is EndOfMessage
            if self.trace:
                self.trace("rx", data)
        return data

    def _write(self, data: bytes, reply_timeout: float) -> None:
        if not self._is_open:
            self._open()
        if self.trace:
            self.trace("tx", data)
        try:
            job = self._port.write(data, reply_timeout)
        except PortError as error:
            self._lose(error)
            raise
        if job:
            try:
                self._finish(job)
            except BaseException:
                job.future.cancel()  # a command that was given up must not go out later
                raise

    def _open(self) -> None:
        try:
            self._opening = self._opening or self._port.open()  # `on_wait` may have cut the last wait short
        except PortError as error:
            self._lose(error)
            raise
        if self._opening:
            self._finish(self._opening)
        self._is_open, self._opening = True, None
        self.openings += 1

    def _finish(self, job: Job) -> None:
        self._wait_for(job)
        try:
            job.result()
        except PortError as error:
            self._lose(error)
            raise

    def _wait_for(self, job: Job) -> None:
        while not job.is_over(CHECK_PERIOD):
            self._call_on_wait()

    def _lose(self, error: PortError) -> None:
        """Closed at once: while a handle is open, the adapter cannot come back under its old name."""
        if self.bytes_heard != self._heard_at_loss:
            self._lost_at, self._heard_at_loss = self.clock.now(), self.bytes_heard
        if self.trace:
            self.trace("lost", str(error).encode(errors="replace"))
        self.close()


def quote(data: bytes) -> str:
    shown, more = data[:40], "…" if len(data) > 40 else ""
    text = shown.rstrip(b"\r\n")
    is_text = text.isascii() and text.decode().isprintable()
    return f"'{text.decode()}{more}'" if is_text else f"{shown.hex(' ').upper()}{more}"
