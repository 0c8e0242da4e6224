"""A VISA resource. Reads too run in the thread, since VISA cannot wait for a reply a little at a time."""

import re
import time
from functools import partial
from typing import Any

from drivers.clock import CHECK_PERIOD
from drivers.errors import NoReply, PortError
from drivers.transport.channel import EndOfMessage
from drivers.transport.system_port import Connection, SystemPort, first_line
from drivers.transport.tcp import TcpConnection
from drivers.transport.worker import Job, Worker

_SOCKET = re.compile(r"TCPIP\d*::\[?(.+?)\]?::(\d+)::SOCKET", re.IGNORECASE)
_WHOLE_MESSAGE = 2**20
# Within one VXI-11 read, pyvisa-py takes all the time so far off the time-out at each of the server's chunks.
_VXI11_READ = 1024
# In seconds. A read that times out loses what it had, so none is short, least of all within a message.
_SHORTEST_READ, _MID_MESSAGE_READ, _WRITE_TIMEOUT = 0.25, 10.0, 2.0
_HUNG_AFTER = 2.0  # past a read's own time-out


class VisaPort(SystemPort):
    def _connect(self, worker: Worker) -> Connection:
        try:
            if raw := _SOCKET.fullmatch(self._address):
                return TcpConnection(raw[1], int(raw[2]))
            return _VisaConnection(self._address, self._name, worker)
        except Exception as error:  # back ends raise anything here, a bare Exception included
            missing_usb = self._address.upper().startswith("USB") and "install" in str(error).lower()
            cure = (
                "No USB back end is installed: install the 'usb' extra, or the maker's VISA."
                if missing_usb
                else "Check that it is switched on, and its address."
            )
            raise PortError(f"{self._name} cannot be opened ({first_line(error)}). {cure}") from None


class _VisaConnection:
    """A bare session: pyvisa would close a resource object when the process exits, and could hang there."""

    def __init__(self, address: str, name: str, worker: Worker) -> None:
        import pyvisa

        self._name, self._worker = name, worker
        self._constants = pyvisa.constants
        self._manager = pyvisa.ResourceManager()
        self._library: Any = self._manager.visalib
        self._session, status = self._manager.open_bare_resource(address, open_timeout=3000)
        if status < 0:
            raise pyvisa.VisaIOError(status)
        self._size = _VXI11_READ if address.upper().startswith("TCPIP") else _WHOLE_MESSAGE
        self._reading: Job | None = None
        self._reply_due = 0.0
        self._mid_message = False

    def write_now(self, data: bytes) -> int:
        return 0

    def write(self, data: bytes, reply_timeout: float) -> None:
        if reply_timeout:
            self._reading = None  # what was read before a request does not answer it
        self._set_timeout(_WRITE_TIMEOUT)
        self._library.write(self._session, data)
        self._reply_due = time.monotonic() + reply_timeout

    def read(self, timeout: float, missing: int) -> bytes:
        if (reading := self._reading) is None:
            if timeout <= 0:
                return b""
            now = time.monotonic()
            least = _MID_MESSAGE_READ if missing and self._mid_message else _SHORTEST_READ
            seconds = max(self._reply_due - now, least)
            # END is not reported if the message is just as long as the read.
            size = missing + 1 if self._size < missing < 2 * self._size else self._size
            self._reading = reading = Job(
                self._worker.submit(partial(self._read_part, seconds, size)),
                now + seconds + _HUNG_AFTER,
                f"{self._name} hangs in a read. Switch it off and on, and check its cable.",
            )
        if not reading.is_over(min(timeout, CHECK_PERIOD)):
            return b""
        self._reading = None
        data: bytes = reading.result()
        return data

    def close(self) -> None:
        self._library.close(self._session)

    def _read_part(self, seconds: float, size: int) -> bytes:
        codes = self._constants.StatusCode
        self._set_timeout(seconds)
        self._mid_message = False
        harmless = (codes.success_max_count_read, codes.success_device_not_present)
        try:
            with self._library.ignore_warning(self._session, *harmless):
                data, status = self._library.read(self._session, size)
        except Exception as error:
            if getattr(error, "error_code", None) != codes.error_timeout:
                raise
            if time.monotonic() < self._reply_due - 0.1:  # the rest of the reply must not pass for all of it
                self._reply_due = 0.0
                raise NoReply("the reply broke off") from None
            return b""
        if status == codes.success_max_count_read:
            self._mid_message = True
            return bytes(data)
        self._reply_due = 0.0
        return EndOfMessage(data)

    def _set_timeout(self, seconds: float) -> None:
        self._library.set_attribute(self._session, self._constants.VI_ATTR_TMO_VALUE, round(1000 * seconds))
