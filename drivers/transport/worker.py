"""Calls that may block run in a thread, so that the caller can give up on them."""

import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import Any

from drivers.errors import PortError


@dataclass(frozen=True)
class Job:
    future: Future[Any]
    deadline: float  # by time.monotonic
    too_late: str  # the error's message

    def is_over(self, seconds: float) -> bool:
        """Whether it has finished or run out of time, after waiting up to `seconds`."""
        return bool(wait([self.future], seconds).done) or time.monotonic() > self.deadline

    def result(self) -> Any:
        """Raises what the call raised, or PortError if it has not finished."""
        if self.future.cancel() or not self.future.done():
            raise PortError(self.too_late)
        return self.future.result()


class Worker:
    """Runs calls in order. Unlike an executor's thread, one that hangs does not keep the process alive."""

    def __init__(self, name: str) -> None:
        self._calls: queue.SimpleQueue[tuple[Callable[[], object], Future[Any]] | None] = queue.SimpleQueue()
        self.unfinished: set[Future[Any]] = set()
        threading.Thread(target=self._serve, name=name, daemon=True).start()

    def submit(self, call: Callable[[], object]) -> Future[Any]:
        future: Future[Any] = Future()
        self.unfinished.add(future)
        self._calls.put((call, future))
        return future

    def stop(self) -> None:
        """End the thread after the calls so far."""
        self._calls.put(None)

    def _serve(self) -> None:
        for call, future in iter(self._calls.get, None):
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(call())
                except BaseException as error:  # other people's code may raise anything, or exit
                    future.set_exception(error)
            self.unfinished.discard(future)
