"""The bytes on the wire as lines of text, and a port that plays them back.

A line is the time, the link, what happened and the bytes, as a JSON string or else in hex:

    0.0042 catch tx "$01M\\r"
    0.0310 crank.drive rx 01 83 02 c0 f1
"""

import json
import re
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from drivers.clock import Clock
from drivers.errors import PortError

_TEXT = re.compile(rb"[ -~\r\n]*")


class Event(NamedTuple):
    time: float
    link: str
    kind: str  # "tx", "rx", or "lost" with the port's own message
    data: bytes

    def to_line(self) -> str:
        is_text = self.kind == "lost" or _TEXT.fullmatch(self.data)
        data = json.dumps(self.data.decode()) if is_text else self.data.hex(" ")
        return f"{self.time:.4f} {self.link} {self.kind} {data}\n"

    @classmethod
    def from_line(cls, line: str) -> "Event":
        """Raises ValueError."""
        time, link, kind, data = line.split(maxsplit=3)
        if kind not in ("tx", "rx", "lost"):
            raise ValueError(kind)
        return cls(
            float(time), link, kind, json.loads(data).encode() if data[0] == '"' else bytes.fromhex(data)
        )


class NotInTrace(AssertionError):
    """The driver sent what the trace does not hold. No driver catches this, so the test fails."""


class ReplayPort:
    """Answers a request as its next occurrence in the trace was answered: same bytes, same delays.

    The exchanges before that one are passed over, so a test need not repeat a run's polling.
    """

    def __init__(self, events: Iterable[Event], clock: Clock) -> None:
        self._events = deque(events)
        self._clock = clock
        self._coming: deque[Event] = deque()  # timed by this clock
        self._schedule(self._events[0].time if self._events else 0.0)

    def open(self) -> None:
        if self._coming and self._coming[0].kind == "lost":
            raise PortError(self._coming.popleft().data.decode())

    def close(self) -> None:
        pass

    def write(self, data: bytes, reply_timeout: float) -> None:
        self.open()  # a loss that the trace has before this request
        while self._events:
            event = self._events.popleft()
            if event.kind == "tx" and event.data == data:
                self._schedule(event.time)
                return
        raise NotInTrace(f"The rest of the trace has no request {data!r}.")

    def read(self, timeout: float, missing: int) -> bytes:
        now = self._clock.now()
        if not self._coming or self._coming[0].time > now + timeout:
            self._clock.sleep(timeout)
            return b""
        event = self._coming.popleft()
        self._clock.sleep(event.time - now)
        if event.kind == "lost":
            raise PortError(event.data.decode())
        return event.data

    def _schedule(self, sent: float) -> None:
        self._coming.clear()
        while self._events and self._events[0].kind != "tx":
            event = self._events.popleft()
            self._coming.append(event._replace(time=self._clock.now() + event.time - sent))
