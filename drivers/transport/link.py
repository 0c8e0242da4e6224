"""Requests and replies: what is repeated, and how a late reply or an echo is told from the answer."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from drivers.clock import Clock
from drivers.errors import BadReply, InstrumentError, NoReply, PortError
from drivers.transport.channel import Channel, Framer, Port, Tracer, quote
from drivers.transport.overdue import Marker, OverdueReplies, Request

__all__ = ["ATTEMPTS", "Framer", "Link", "Marker", "Port", "Tracer", "ending_with", "of_length"]

T = TypeVar("T")

ATTEMPTS = 3
# In a million exchanges three faults in a row do happen, so a link that has been working gets more tries.
_PROVEN_AFTER, _PROVEN_ATTEMPTS, _PROVEN_SECONDS = 20, 6, 1.5
_LONGEST_GRACE = 0.5  # seconds that the bus is left free for a late reply
_MOST_PENDING_MARKERS = 8  # older ones are taken as lost
_TURNAROUND = 0.01
_SHORTEST_TELLING_ECHO = 4  # bytes: a true reply may start like a shorter request by chance


def ending_with(terminator: bytes) -> Framer:
    def frame(received: bytes) -> int:
        end = received.find(terminator)
        return 0 if end < 0 else end + len(terminator)

    return frame


def of_length(length: int) -> Framer:
    return lambda received: length


@dataclass
class _OutOfStep:
    """An instrument whose next reply may not be the answer to the next request."""

    timeout: float
    until: float  # the end of the grace, for which the bus is left free
    markers_ahead: int  # marker replies that may come before the late one, and so prove nothing


class Link(Channel):
    """The port at a section's `address`, which may carry several instruments.

    A driver is given one as its `link` argument, and does all its sending and waiting through it. The link
    opens the port, bounds every wait, repeats what is safe to repeat, and keeps late replies and echoes from
    passing for answers. Times are in seconds, and a failure raises `rig.InstrumentError`.

    Attributes:
        name: The sections and their address, for messages.
        clock: The bench's clock. `clock.now()` is in seconds.
    """

    def __init__(self, port: Port, clock: Clock, name: str, trace: Tracer | None = None) -> None:
        super().__init__(port, clock, name, trace)
        self._out_of_step: dict[Marker | None, _OutOfStep] = {}
        self._overdue = OverdueReplies()
        self._pending_markers: list[Marker] = []  # sent, and not seen to be answered
        self._echoes: bool | None = None  # some RS-485 adapters hand back what is sent
        self._answered = 0  # since the link last gave up

    def send(self, request: bytes) -> None:
        """Send a request that has no reply. It has reached the operating system when this returns.

        Raises:
            rig.InstrumentError: The port cannot be opened, has gone, or takes no data.
        """
        self._write(request, 0.0)
        self._heard_at_send = self.bytes_heard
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
        """Send a request and return its parsed reply.

        Args:
            request: The bytes to send, with their terminator.
            frame: Given the bytes so far, returns the length of the reply, or 0 while that is unknown.
            parse: Returns the reply's value, or raises `rig.BadReply` for one that it cannot trust. It may be
                given any bytes, and must change nothing.
            timeout: The longest wait for each reply, in seconds.
            repeatable: False for a request that must not be sent twice, such as a relative move.
            marker: For the built-in protocols: a request that brings this instrument back into step.
            mirrored: The true reply starts like the request, and is no echo.
            urgent: The request is a stop, which is sent before the link is brought back into step.

        Raises:
            rig.BadReply: The last try got a reply that `parse` refused.
            rig.InstrumentError: The last try got no reply, or the port has gone.
        """
        asked = Request(request, frame, parse, timeout, marker, mirrored, repeatable, urgent)
        stale = len(self._overdue.replies)  # the most that can come ahead of the answer
        if mirrored or urgent:
            self._prepare(asked)
        reply, result = self._ask(asked)
        if stale and repeatable:
            result = self._confirm(asked, reply, result, stale)
        self._answered += 1
        if self._pending_markers and marker and request != marker.request:
            self._pending_markers = [other for other in self._pending_markers if other != marker]
        return result

    def _confirm(self, asked: Request[T], reply: bytes, result: T, stale: int) -> T:
        """Ask again until the reply cannot be one of the `stale` ones that earlier requests may still get."""
        replies, last_expiry = [reply], max((late.expires for late in self._overdue.replies), default=0.0)
        asked_at = -math.inf
        while asked_at < last_expiry and self._overdue.may_explain(asked, replies, stale, self.clock.now()):
            self._call_on_wait_if_due()
            asked_at = self.clock.now()
            reply, result = self._ask(asked)
            replies.append(reply)
        if asked.marker and len(set(replies)) > 1:  # if one was late, one of its own is still to come
            self._mark_out_of_step(asked, asked.timeout)
        return result

    def _prepare(self, asked: Request[T]) -> None:
        if asked.mirrored and asked.marker and self._echoes is None:
            self._mark_out_of_step(asked)  # so that the marker goes first, and shows whether the line echoes
        if asked.urgent and asked.repeatable and (self._out_of_step or self._overdue.replies):
            with self._ignoring(PortError):
                self._note_failure(asked, b"")  # its reply is not waited for
                self.send(asked.data)

    def _ask(self, asked: Request[T]) -> tuple[bytes, T]:
        """One reply that the parser takes, and its value."""
        failures, began = 0, (0.0, 0)
        while True:
            reply, sent = b"", False
            try:
                if self._out_of_step or self._overdue.replies:
                    self._resynchronise(asked)
                self._read(0.0, 0)  # whatever came unasked answers nothing
                self._received, sent = b"", True
                reply = self._exchange(asked)
                may_be_echo = asked.data.startswith(reply) and not asked.mirrored
                if may_be_echo or (self._overdue.replies and not asked.repeatable):
                    self._require_quiet(asked.timeout / 2)
                return reply, asked.parse(reply)
            except BaseException as error:
                if sent:
                    self._note_failure(asked, reply)
                elif isinstance(error, PortError) and asked.marker not in self._out_of_step:
                    self._mark_out_of_step(asked)  # its marker shows whether the new adapter echoes
                if not isinstance(error, NoReply | BadReply | PortError) or error is self._interruption:
                    raise
                began = began if failures else (self.clock.now(), self.bytes_heard)
                failures += 1
                if (sent and not asked.repeatable) or not self._try_again(error, failures, *began):
                    self._answered = 0
                    raise self._explained(error, asked.data, reply) from None

    def _try_again(self, error: InstrumentError, failures: int, since: float, heard: int) -> bool:
        """`since` and `heard` are the time and the count of bytes at the first failure."""
        if isinstance(error, PortError) and self._answered and self._wait_for_replug(since):
            return True
        # A sensor that shows signs of life holds up nothing, however long its time-outs are.
        has_time = self.clock.now() - since < _PROVEN_SECONDS or (self.may_wait and self.bytes_heard > heard)
        proven = self._answered >= _PROVEN_AFTER and has_time
        return failures < (_PROVEN_ATTEMPTS if proven else ATTEMPTS)

    def _exchange(self, asked: Request[T]) -> bytes:
        request = asked.data
        if asked.marker and request == asked.marker.request:
            self._expect_marker(asked.marker)
        self._write(request, asked.timeout)
        deadline = self.clock.now() + asked.timeout
        if asked.mirrored:
            if self._echoes:
                self._drop_echo(request, deadline)
        elif self._echoes is not False or len(request) >= _SHORTEST_TELLING_ECHO:
            echoed = self._drop_echo(request, deadline)
            if echoed or self._received:
                self._echoes = echoed
        reply = self._next_frame(asked.frame, deadline)
        while self._pending_markers and (marker := self._match_marker(reply)) and marker.request != request:
            reply = self._next_frame(asked.frame, deadline)
        return reply

    def _require_quiet(self, seconds: float) -> None:
        if self._received or self._fill(self.clock.now() + seconds, 0):
            raise BadReply("another reply follows it")

    def _note_failure(self, asked: Request[T], reply: bytes) -> None:
        if not reply:
            self._mark_out_of_step(asked)
            self._overdue.add(asked, self.clock.now())
            return
        # It may have been noise, ahead of a reply that is in time.
        self._mark_out_of_step(asked, asked.timeout)
        if not asked.mirrored and asked.data.startswith(reply[: len(asked.data)]):
            self._echoes = None  # it may have begun to

    def _mark_out_of_step(self, asked: Request[T], grace: float | None = None) -> None:
        until = self.clock.now() + min(grace or 2 * asked.timeout, _LONGEST_GRACE)
        ahead = self._pending_markers.count(asked.marker) if asked.marker else 0
        self._out_of_step[asked.marker] = _OutOfStep(asked.timeout, until, ahead)

    def _resynchronise(self, asked: Request[T]) -> None:
        """A request that cannot be repeated to make sure of its reply waits until none is overdue."""
        overdue = self._overdue
        must_clear = not (asked.repeatable or asked.urgent)
        for marker, state in list(self._out_of_step.items()):
            if marker is None:
                was_overdue = self._collect_overdue(state.until)
                grace = 0.0 if was_overdue else state.until - self.clock.now()
                self._discard(max(grace, min(state.timeout / 2, 0.1)), longest=2 * state.timeout)
            elif marker == asked.marker:
                self._read_to_marker(marker, state)
            elif not self._neighbour_answers(marker, state, overdue.expiry(marker) if must_clear else 0.0):
                continue
            del self._out_of_step[marker]
        self._collect_overdue(overdue.expiry(None) if must_clear else 0.0)
        if overdue.expire(self.clock.now()):
            # If a late reply was taken in place of a recent one, that one is still to come.
            self.pause(max(overdue.last_deadline - self.clock.now(), 0.0))

    def _collect_overdue(self, deadline: float) -> bool:
        """Count off the late replies of instruments without a marker. False if none was overdue."""
        late = [reply for reply in self._overdue.replies if reply.request.marker is None]
        deadline = max(deadline, self.clock.now())
        with self._ignoring(NoReply, BadReply):
            for overdue in late:
                if not self._match_marker(self._next_frame(overdue.request.frame, deadline)):
                    self._overdue.replies.remove(overdue)
        return bool(late)

    def _neighbour_answers(self, marker: Marker, state: _OutOfStep, until: float) -> bool:
        """Its late reply may carry no address. But if it is dead, the rest of the bus must still work."""
        while self.clock.now() < max(state.until, until):
            with self._ignoring(NoReply, BadReply):
                self._read_to_marker(marker, state)
                return True
        return False

    def _read_to_marker(self, marker: Marker, state: _OutOfStep) -> None:
        """Read up to the reply to a marker that was surely sent after the request that failed."""
        self._discard(quiet=_TURNAROUND, longest=state.timeout)
        while True:
            self._expect_marker(marker)
            self._write(marker.request, state.timeout)
            self._await_marker(marker, self.clock.now() + state.timeout)
            self.pause(_TURNAROUND)
            if not state.markers_ahead:
                self._overdue.remove_all(marker)
                return
            state.markers_ahead -= 1

    def _await_marker(self, marker: Marker, deadline: float) -> None:
        echoed = False
        while True:
            echoed |= self._drop_echo(marker.request, deadline)
            reply = self._next_frame(marker.frame, deadline)
            echoed |= marker.request in reply
            if marker.is_reply(reply):
                self._match_marker(reply)
                self._echoes = echoed
                return
            if self.clock.now() > deadline:
                raise BadReply(f"it keeps sending other things, like {quote(reply)}")
            self._call_on_wait_if_due()

    def _expect_marker(self, marker: Marker) -> None:
        if self._pending_markers.count(marker) < _MOST_PENDING_MARKERS:
            self._pending_markers.append(marker)

    def _match_marker(self, reply: bytes) -> Marker | None:
        """The pending marker that this reply answers, if any."""
        if marker := next((marker for marker in self._pending_markers if marker.is_reply(reply)), None):
            self._pending_markers.remove(marker)
        return marker

    def _drop_echo(self, request: bytes, deadline: float) -> bool:
        while not self._received.startswith(request):
            if not request.startswith(self._received) or not self._fill(deadline, 0):
                return False
        self._received = self._received[len(request) :]
        return True

    @contextmanager
    def _ignoring(self, *failures: type[InstrumentError]) -> Iterator[None]:
        try:
            yield
        except failures as error:
            if error is self._interruption:
                raise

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
