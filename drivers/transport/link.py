"""Requests and replies: what is repeated, and how a late reply or an echo is told from the answer."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

from drivers.clock import Clock
from drivers.errors import BadReply, InstrumentError, NoReply, PortError
from drivers.transport.channel import Channel, Framer, Port, Tracer, quote

__all__ = ["ATTEMPTS", "Framer", "Link", "Marker", "Port", "Tracer", "ending_with", "of_length"]

T = TypeVar("T")

ATTEMPTS = 3
# In a million exchanges three faults in a row do happen, so a link that has been working gets more tries.
_PROVEN_AFTER, _PROVEN_ATTEMPTS, _PROVEN_SECONDS = 20, 6, 1.5
_REPLUG_SECONDS = 5.0  # how long a sensor's port is given to come back
_LONGEST_GRACE = 0.5  # seconds past its time-out that a reply is waited out, if no marker can vouch for it
_MOST_OWED = 8  # marker replies; older ones are taken as lost
_TURNAROUND = 0.01
_SHORTEST_TELLING_ECHO = 4  # bytes: a true reply may start like a shorter request by chance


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


@dataclass
class _Doubt:
    """An instrument's reply may still be on its way."""

    marker: Marker | None
    timeout: float
    until: float  # when it is no longer waited for
    heard: int  # the link's count of bytes when the doubt arose
    markers_ahead: int  # marker replies that may come before it, and so prove nothing


class Link(Channel):
    """One port, which may carry several instruments. Each is known by its marker."""

    def __init__(self, port: Port, clock: Clock, name: str, trace: Tracer | None = None) -> None:
        super().__init__(port, clock, name, trace)
        self._doubts: dict[bytes, _Doubt] = {}  # by marker request, which is empty for none
        self._owed: list[Marker] = []  # sent, and not seen to be answered
        self._echoes: bool | None = None  # some RS-485 adapters hand back what is sent
        self._answered = 0  # since the link last gave up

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
        if mirrored and marker and self._echoes is None:
            self._doubt(marker, timeout)  # so that the marker goes first, and shows whether the line echoes
        if urgent and repeatable and self._doubts:
            with suppress(PortError):
                self._write(request, 0.0)
            self._doubt(marker, timeout)
        failures, began = 0, (0.0, 0)
        while True:
            reply, sent = b"", False
            try:
                wary = self._doubts and not self._resynchronise(marker)
                sent = True
                reply = self._exchange(request, frame, timeout, marker, mirrored)
                maybe_echo = not mirrored and request.startswith(reply)
                if (wary or maybe_echo) and self._is_followed(timeout / 2):
                    raise BadReply("another reply follows it")
                result = parse(reply)
            except BaseException as error:
                if sent:
                    self._doubt(marker, timeout, answered=bool(reply))
                    if reply and not mirrored and request.startswith(reply[: len(request)]):
                        self._echoes = None  # it may have begun to
                if not isinstance(error, NoReply | BadReply | PortError):
                    raise
                began = began if failures else (self.clock.now(), self.bytes_heard)
                failures += 1
                if (sent and not repeatable) or not self._try_again(error, failures, *began):
                    self._answered = 0
                    raise self._explained(error, request, reply) from None
            else:
                self._answered += 1
                if self._owed or wary:
                    self._settle(request, marker)
                return result

    def _try_again(self, error: InstrumentError, failures: int, since: float, heard: int) -> bool:
        """`since` and `heard` are the time and the count of bytes at the first failure."""
        waited = self.clock.now() - since
        if isinstance(error, PortError) and self.may_wait and self._answered and waited < _REPLUG_SECONDS:
            self.pause(0.25)  # the control loop keeps turning
            return True
        # A sensor that shows signs of life holds up nothing, however long its time-outs are.
        has_time = waited < _PROVEN_SECONDS or (self.may_wait and self.bytes_heard > heard)
        proven = self._answered >= _PROVEN_AFTER and has_time
        return failures < (_PROVEN_ATTEMPTS if proven else ATTEMPTS)

    def _exchange(
        self, request: bytes, frame: Framer, timeout: float, marker: Marker | None, mirrored: bool
    ) -> bytes:
        self._read(0.0, 0)  # whatever came unasked answers nothing
        self._received = b""
        if marker and request == marker.request:
            self._owe(marker)
        self._write(request, timeout)
        deadline = self.clock.now() + timeout
        if mirrored:
            if self._echoes:
                self._drop_echo(request, deadline)
        elif self._echoes is not False or len(request) >= _SHORTEST_TELLING_ECHO:
            echoed = self._drop_echo(request, deadline)
            if echoed or self._received:
                self._echoes = echoed
        reply = self._next_frame(frame, deadline)
        while self._owed and (owed := self._pay(reply)) and owed.request != request:
            reply = self._next_frame(frame, deadline)
        return reply

    def _doubt(self, marker: Marker | None, timeout: float, *, answered: bool = False) -> None:
        """What was `answered` may have been noise, ahead of a reply that is in time."""
        key = marker.request if marker else b""
        until = self.clock.now() + min(timeout if answered else 2 * timeout, _LONGEST_GRACE)
        heard = -1 if answered else self.bytes_heard
        ahead = sum(owed.request == key for owed in self._owed)
        self._doubts[key] = _Doubt(marker, timeout, until, heard, ahead)

    def _resynchronise(self, own: Marker | None) -> bool:
        """False if a reply that is owed has neither come nor been ruled out."""
        for key, doubt in list(self._doubts.items()):
            if doubt.marker is None:
                self.drain(quiet=max(doubt.until - self.clock.now(), 0.0), longest=0.0)
                if self.bytes_heard == doubt.heard:
                    continue
                self.drain(quiet=min(doubt.timeout / 2, 0.1), longest=2 * doubt.timeout)
            elif own and key == own.request:
                self._overtake(doubt.marker, doubt)
            elif not self._neighbour_answers(doubt.marker, doubt):
                continue
            del self._doubts[key]
        return not self._doubts

    def _neighbour_answers(self, marker: Marker, doubt: _Doubt) -> bool:
        """Its late reply may carry no address. But if it is dead, the rest of the bus must still work."""
        while self.clock.now() < doubt.until:
            with suppress(NoReply, BadReply):
                self._overtake(marker, doubt)
                return True
        return False

    def _overtake(self, marker: Marker, doubt: _Doubt) -> None:
        """Read up to the reply to a marker that was surely sent after the request in doubt."""
        self.drain(quiet=_TURNAROUND, longest=doubt.timeout)
        while True:
            self._owe(marker)
            self._write(marker.request, doubt.timeout)
            self._await(marker, self.clock.now() + doubt.timeout)
            self.pause(_TURNAROUND)
            if not doubt.markers_ahead:
                return
            doubt.markers_ahead -= 1

    def _await(self, marker: Marker, deadline: float) -> None:
        echoed = False
        while True:
            echoed |= self._drop_echo(marker.request, deadline)
            reply = self._next_frame(marker.frame, deadline)
            echoed |= marker.request in reply
            if marker.is_reply(reply):
                self._pay(reply)
                self._echoes = echoed
                return
            if self.clock.now() > deadline:
                raise BadReply(f"it keeps sending other things, like {quote(reply)}")

    def _owe(self, marker: Marker) -> None:
        if self._owed.count(marker) < _MOST_OWED:
            self._owed.append(marker)

    def _pay(self, reply: bytes) -> Marker | None:
        """The marker that this reply was owed to, if any."""
        if marker := next((marker for marker in self._owed if marker.is_reply(reply)), None):
            self._owed.remove(marker)
        return marker

    def _settle(self, request: bytes, marker: Marker | None) -> None:
        """A request has been answered, so no reply to an earlier one is still to come."""
        self._doubts.pop(b"", None)
        if marker and request != marker.request:
            self._owed = [owed for owed in self._owed if owed.request != marker.request]

    def _is_followed(self, seconds: float) -> bool:
        return bool(self._received) or self._fill(self.clock.now() + seconds, 0)

    def _drop_echo(self, request: bytes, deadline: float) -> bool:
        while not self._received.startswith(request):
            if not request.startswith(self._received) or not self._fill(deadline, 0):
                return False
        self._received = self._received[len(request) :]
        return True

    def _lose(self, error: PortError) -> None:
        self._echoes = None  # it may come back as another adapter
        super()._lose(error)

    def _explained(self, error: InstrumentError, request: bytes, reply: bytes) -> InstrumentError:
        if isinstance(error, PortError):
            return error
        got = f"got {quote(reply)}: {error}" if reply else error
        silent = isinstance(error, NoReply) and not self._received
        cure = (
            "that it is switched on, its cable and its address" if silent else "its cable and link settings"
        )
        return type(error)(f"{self.name}: sent {quote(request)}, {got}. Check {cure}.")
