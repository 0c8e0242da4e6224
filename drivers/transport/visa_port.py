"""A pyvisa resource. Reads run in a thread, since VISA cannot wait for a reply a little at a time."""

import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

from drivers.errors import PortError

_LONGEST_MESSAGE = 2**20


class VisaPort:
    def __init__(self, address: str, name: str) -> None:
        self._address = address
        self._name = name
        self._is_socket = address.upper().endswith("::SOCKET")
        self._resource: Any = None
        self._reader = ThreadPoolExecutor(1, "visa-read")
        self._reading: Future[bytes] | None = None
        self._reply_due = 0.0

    def open(self) -> None:
        import pyvisa

        try:
            self._resource = pyvisa.ResourceManager().open_resource(self._address, open_timeout=3000)
            if self._is_socket:  # hand over a part of a reply, instead of losing it at the time-out
                self._resource.set_visa_attribute(pyvisa.constants.VI_ATTR_SUPPRESS_END_EN, False)
        except Exception as error:  # back ends raise anything here, a bare Exception included
            missing_usb = self._address.upper().startswith("USB") and "install" in str(error).lower()
            cure = (
                "No USB back end is installed: install the 'usb' extra, or the maker's VISA."
                if missing_usb
                else "Check that it is switched on, and its address."
            )
            raise PortError(f"{self._name} cannot be opened ({_first_line(error)}). {cure}") from None

    def close(self) -> None:
        with suppress(Exception):
            self._resource.close()
        self._reading = None

    def write(self, data: bytes, patience: float) -> None:
        if self._reading and not self._is_socket:
            wait([self._reading])  # USB and VXI-11 take one request at a time
        try:
            self._resource.timeout = 2000
            self._resource.write_raw(data)
        except Exception as error:
            raise self._lost(error) from None
        self._reply_due = time.monotonic() + patience

    def read(self, timeout: float, missing: int) -> bytes:
        if self._reading is None:
            if timeout <= 0:
                return b""
            patience = max(timeout, self._reply_due - time.monotonic())
            self._reading = self._reader.submit(self._read_message, patience, missing)
        if not wait([self._reading], timeout).done:
            return b""
        finished, self._reading = self._reading, None
        return finished.result()

    def _read_message(self, patience: float, missing: int) -> bytes:
        import pyvisa

        resource, codes = self._resource, pyvisa.constants.StatusCode
        try:
            # A socket has no end of message: text is read to its line feed, a block by its length.
            resource.read_termination = "\n" if self._is_socket and not missing else None
            resource.timeout = max(1000 * (min(patience, 0.25) if self._is_socket else patience), 1)
            with resource.ignore_warning(codes.success_max_count_read, codes.success_device_not_present):
                size = missing if self._is_socket and missing else _LONGEST_MESSAGE
                return bytes(resource.visalib.read(resource.session, size)[0])
        except Exception as error:
            if getattr(error, "error_code", None) == codes.error_timeout:
                return b""
            raise self._lost(error) from None

    def _lost(self, error: Exception) -> PortError:
        return PortError(
            f"{self._name} cannot be reached ({_first_line(error)}). "
            "Check that it is switched on, its cable and its address."
        )


def _first_line(error: Exception) -> str:
    return (str(error).splitlines() or [type(error).__name__])[0].rstrip(".")
