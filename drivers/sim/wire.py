"""The cable between a driver and its emulators. In-process it is the driver's port."""

from bisect import insort
from collections import deque
from collections.abc import Callable
from functools import lru_cache

from drivers.clock import Clock
from drivers.errors import PortError

_STREAM_STEP = 0.005

# Given the request, the reply and the driver's time-out: the pieces that arrive, each with its extra delay.
Spoiler = Callable[[bytes, bytes, float], list[tuple[float, bytes]]]


class Emulator:
    """Takes the bytes that an instrument would, and returns those that it would send back."""

    latency = 0.002  # before a reply starts
    byte_time = 10 / 9600
    streaming = False  # whether `unprompted` has anything to say

    def receive(self, data: bytes) -> bytes:
        """`data` is any stretch of the input: half a request, or several."""
        return b""

    def unprompted(self) -> bytes:
        """What it has sent by itself since last asked."""
        return b""

    def power_cycle(self) -> None:
        """Forget what the instrument forgets when its power fails."""


class LineEmulator(Emulator):
    """An instrument whose requests are lines of text."""

    terminator = b"\r"
    _partial = b""

    def receive(self, data: bytes) -> bytes:
        lines, self._partial = _split_lines(self._partial + data, self.terminator)
        replies = b""
        for line in lines:
            replies += self.answer(line)
        return replies

    def answer(self, line: str) -> bytes:
        """The whole reply, terminator included; empty for silence."""
        return b""


@lru_cache(maxsize=64)  # a poll sends the same lines a million times
def _split_lines(data: bytes, terminator: bytes) -> tuple[tuple[str, ...], bytes]:
    """The whole lines, and the rest."""
    *lines, rest = data.split(terminator)
    return tuple(line.decode("latin-1") for line in lines), rest


class Wire:
    def __init__(self, clock: Clock, advance: Callable[[], None], name: str = "the port") -> None:
        self.emulators: list[Emulator] = []
        self.spoil: Spoiler | None = None
        self.echoes = False
        self.plugged = True
        self._clock = clock
        self._advance = advance
        self._name = name
        self._stale = False  # a handle from before an unplug stays dead
        self._replies: deque[tuple[float, bytes]] = deque()  # each with the time when it has all arrived
        self._busy_until: dict[Emulator, float] = {}

    def unplug(self) -> None:
        self.plugged, self._stale = False, True
        self.lose_replies()

    def lose_replies(self) -> None:
        self._replies.clear()

    def open(self) -> None:
        self._advance()
        if not self.plugged:
            raise PortError(f"{self._name} cannot be opened: there is no such port. Plug it in.")
        self._stale = False
        self.lose_replies()

    def close(self) -> None:
        pass

    def write(self, data: bytes, reply_timeout: float) -> None:
        self._advance()
        if self._stale:
            raise self._gone()
        if self.echoes:
            self._deliver(self._clock.now(), data)
        for emulator in self.emulators:
            if emulator.streaming:
                self._collect(emulator)
            if reply := emulator.receive(data):
                arrival = self._clock.now() + emulator.latency + (len(data) + len(reply)) * emulator.byte_time
                if self.spoil is None:
                    self._replies.append((arrival, reply))
                else:
                    self._send(emulator, arrival, self.spoil(data, reply, reply_timeout))

    def read(self, timeout: float, missing: int) -> bytes:
        for emulator in self.emulators:
            if emulator.streaming:
                self._advance()
                self._collect(emulator)
                timeout = min(timeout, _STREAM_STEP)
        if self._stale:
            raise self._gone()
        if not (timeout or self._replies):
            return b""
        now = self._clock.now()
        if not self._replies or self._replies[0][0] > now + timeout:
            self._clock.sleep(timeout)
            return b""
        arrival, data = self._replies.popleft()
        self._clock.sleep(arrival - now)
        while self._replies and self._replies[0][0] <= now:
            data += self._replies.popleft()[1]
        return data

    def _collect(self, emulator: Emulator) -> None:
        if data := emulator.unprompted():
            if self.spoil is None:
                self._replies.append((self._clock.now(), data))
            else:
                self._send(emulator, self._clock.now(), self.spoil(b"", data, 0.0))

    def _send(self, emulator: Emulator, arrival: float, pieces: list[tuple[float, bytes]]) -> None:
        """An instrument answers in order, but a late one does not hold up its neighbours on the bus."""
        for delay, piece in pieces:
            self._busy_until[emulator] = max(arrival + delay, self._busy_until.get(emulator, 0.0))
            self._deliver(self._busy_until[emulator], piece)

    def _deliver(self, arrival: float, data: bytes) -> None:
        insort(self._replies, (arrival, data), key=lambda reply: reply[0])

    def _gone(self) -> PortError:
        return PortError(f"{self._name} has gone. Check its cable and plug it in again.")
