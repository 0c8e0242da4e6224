"""Replies that have not come in time. They may be lost or only late, and nothing on the wire says which."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from drivers.errors import BadReply
from drivers.transport.channel import Framer

T = TypeVar("T")

_LOST_AFTER = 10.0  # seconds past its time-out, or twice the time-out if that is longer


@dataclass(frozen=True)
class Marker:
    """A harmless request whose reply is like no other. It identifies an instrument on its link.

    Instruments answer in order, so once that reply is seen, nothing earlier is still on its way.
    """

    request: bytes
    frame: Framer = field(compare=False)
    is_reply: Callable[[bytes], bool] = field(compare=False)


@dataclass(slots=True)
class Request(Generic[T]):
    """The arguments of `Link.query`."""

    data: bytes
    frame: Framer
    parse: Callable[[bytes], T]
    timeout: float
    marker: Marker | None
    mirrored: bool
    repeatable: bool
    urgent: bool


@dataclass(eq=False)
class Overdue:
    request: Request[Any]
    expires: float


class OverdueReplies:
    """With n replies overdue, at most n of the next ones are stale.

    So of n + 1 replies to one request the last is fresh, as one instrument answers in order. If a stale reply
    could be another request's, and so another instrument's, it takes n + 1 replies that agree.
    """

    def __init__(self) -> None:
        self.replies: list[Overdue] = []
        self.last_deadline = 0.0  # of the last request that may have got a stale reply
        # By request: those that are overdue, and those that may have got a stale reply in place of their own.
        self._suspects: dict[bytes, Overdue] = {}

    def add(self, request: Request[Any], now: float) -> None:
        if not self.replies:
            self._suspects.clear()
        self.replies.append(self._suspect(request, now))

    def remove_all(self, marker: Marker) -> None:
        self.replies = [late for late in self.replies if late.request.marker != marker]

    def expiry(self, marker: Marker | None) -> float:
        """When all of one instrument's replies count as lost."""
        return max((late.expires for late in self.replies if late.request.marker == marker), default=0.0)

    def expire(self, now: float) -> bool:
        """Forget those that count as lost. False if there are none."""
        if all(late.expires > now for late in self.replies):
            return False
        self.replies = [late for late in self.replies if late.expires > now]
        self._suspects = {data: late for data, late in self._suspects.items() if late.expires > now}
        return True

    def may_explain(self, request: Request[Any], replies: list[bytes], stale: int, now: float) -> bool:
        """Whether the last of these `replies` may be stale, if that many were overdue before the first."""
        reply, stale = replies[-1], min(stale, len(self.replies))
        if not stale:
            return False
        others = (late.request for data, late in self._suspects.items() if data != request.data)
        if any(_could_answer(reply, other) for other in others):
            evidence = replies.count(reply)
        elif request.data in self._suspects:
            evidence = len(replies)
        else:
            return False
        self._suspect(request, now)
        self.last_deadline = now + request.timeout
        return evidence <= stale

    def _suspect(self, request: Request[Any], now: float) -> Overdue:
        late = self._suspects[request.data] = Overdue(request, now + max(_LOST_AFTER, 2 * request.timeout))
        return late


def _could_answer(reply: bytes, request: Request[Any]) -> bool:
    try:
        request.parse(reply)
    except Exception as error:
        return not isinstance(error, BadReply)
    return True
