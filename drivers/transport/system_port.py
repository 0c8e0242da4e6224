"""What all real ports share: whatever the operating system or a library may block on goes to a thread."""

import time
from abc import ABC, abstractmethod
from concurrent.futures import Future
from contextlib import suppress
from typing import Protocol

from drivers.errors import InstrumentError, PortError
from drivers.transport.worker import Job, Worker

# In seconds. The libraries are given shorter time-outs; these are for when they ignore them.
_OPEN_TIMEOUT, _WRITE_TIMEOUT, _CLOSE_TIMEOUT = 10.0, 5.0, 2.0
_CURE = "Check that it is switched on, its cable and its address."


class WriteHeld(Exception):
    """Flow control has held up a write for too long."""


class Connection(Protocol):
    """One opening of a port. Any exception but an InstrumentError means that the port has gone."""

    def write_now(self, data: bytes) -> int:
        """Send what can go without waiting, and return its length."""

    def write(self, data: bytes, reply_timeout: float) -> None:
        """May block."""

    def read(self, timeout: float, missing: int) -> bytes:
        """Blocks for `timeout` or `CHECK_PERIOD`, whichever is shorter."""

    def close(self) -> None:
        """May block."""


class SystemPort(ABC):
    """Each opening has its own thread and connection, so a call that hangs cannot touch the next one."""

    _connection: Connection
    _worker: Worker

    def __init__(self, address: str, name: str) -> None:
        self._address = address
        self._name = name
        self._opening: Future[Connection] | None = None
        self._reply_due = 0.0

    @abstractmethod
    def _connect(self, worker: Worker) -> Connection:
        """Runs in the worker's thread, and raises PortError."""

    def open(self) -> Job:
        def connect() -> Connection:
            connection = self._connect(worker)
            if worker is self._worker:
                self._connection = connection
            return connection

        self._worker = worker = Worker(self._name)
        self._opening = worker.submit(connect)
        too_late = f"{self._name} cannot be opened: it does not respond. {_CURE}"
        return Job(self._opening, time.monotonic() + _OPEN_TIMEOUT, too_late)

    def close(self) -> Job | None:
        opening, self._opening = self._opening, None
        if opening is None:
            return None

        def disconnect() -> None:
            with suppress(Exception):
                opening.result().close()

        closing = self._worker.submit(disconnect)
        self._worker.stop()
        return Job(closing, time.monotonic() + _CLOSE_TIMEOUT, "")

    def write(self, data: bytes, reply_timeout: float) -> Job | None:
        try:
            sent = 0 if self._worker.unfinished else self._connection.write_now(data)
        except Exception as error:
            raise self._lost(error) from None
        return None if sent == len(data) else self._write_in_thread(data[sent:], reply_timeout)

    def _write_in_thread(self, data: bytes, reply_timeout: float) -> Job:
        connection = self._connection

        def write_rest() -> None:
            try:
                connection.write(data, reply_timeout)
            except Exception as error:
                raise self._lost(error) from None

        # VISA takes one call at a time, so this may have to wait for the read of the last reply.
        now = time.monotonic()
        deadline, self._reply_due = max(now, self._reply_due) + _WRITE_TIMEOUT, now + reply_timeout
        return Job(self._worker.submit(write_rest), deadline, f"{self._name} takes no data. {_CURE}")

    def read(self, timeout: float, missing: int) -> bytes:
        try:
            return self._connection.read(timeout, missing)
        except InstrumentError:
            raise
        except Exception as error:
            raise self._lost(error) from None

    def _lost(self, error: Exception) -> PortError:
        if isinstance(error, WriteHeld):
            return PortError(f"{self._name} takes no data. Check its cable, and 'flow' in the bench file.")
        return PortError(f"{self._name} has gone ({first_line(error)}). {_CURE}")


def first_line(error: Exception) -> str:
    return (str(error).splitlines() or [type(error).__name__])[0].rstrip(".")
