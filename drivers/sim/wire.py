"""The cable between a driver and its emulators. In-process it is the driver's port."""

from collections import deque
from collections.abc import Callable

from drivers.clock import Clock

_STREAM_STEP = 0.005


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
        *lines, self._partial = (self._partial + data).split(self.terminator)
        return b"".join([self.answer(line.decode("latin-1")) for line in lines])

    def answer(self, line: str) -> bytes:
        """The whole reply, terminator included; empty for silence."""
        return b""


class Wire:
    def __init__(self, clock: Clock, advance: Callable[[], None]) -> None:
        self.emulators: list[Emulator] = []
        self._clock = clock
        self._advance = advance
        self._replies: deque[tuple[float, bytes]] = deque()  # each with the time when it has all arrived

    def open(self) -> None:
        self._replies.clear()

    def close(self) -> None:
        pass

    def write(self, data: bytes, patience: float) -> None:
        self._advance()
        for emulator in self.emulators:
            if emulator.streaming:
                self._collect(emulator)
            if reply := emulator.receive(data):
                delay = emulator.latency + (len(data) + len(reply)) * emulator.byte_time
                self._replies.append((self._clock.now() + delay, reply))

    def read(self, timeout: float, missing: int) -> bytes:
        for emulator in self.emulators:
            if emulator.streaming:
                self._advance()
                self._collect(emulator)
                timeout = min(timeout, _STREAM_STEP)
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
            self._replies.append((self._clock.now(), data))
