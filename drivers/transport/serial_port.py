"""A pyserial port, named by device, by URL or as usb:SERIAL-NUMBER."""

import errno
import os
import select
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import urlsplit

import serial

from drivers.clock import CHECK_PERIOD
from drivers.errors import PortError
from drivers.transport.system_port import Connection, SystemPort, WriteHeld
from drivers.transport.tcp import TcpConnection
from drivers.transport.worker import Worker

FLOW_CONTROLS = ("none", "xon-xoff", "rts-cts", "dtr-dsr")

_MOST_AT_ONCE = 2**16
_NEARLY_FULL = 512  # bytes: a read of this many may have left more behind
_LONGEST_HOLD = 3.0  # seconds that flow control may hold up a write
_DSR_BLOCK = 8  # bytes: an instrument takes about ten more once it has dropped its line


@dataclass(frozen=True)
class SerialSettings:
    """The usual settings of an instrument's serial port. A bench file's keys of the same names replace them.

    Args:
        baud: Bits a second.
        framing: Data bits (7 or 8), parity (N, E or O) and stop bits (1 or 2), like "8N1".
        flow: The flow control: "none", "xon-xoff", "rts-cts" or "dtr-dsr". "xon-xoff" suits only text.

    A value that is none of these raises `rig.InputError` when the bench file is read.
    """

    baud: int = 9600
    framing: str = "8N1"
    flow: str = "none"


class SerialPort(SystemPort):
    def __init__(self, address: str, settings: SerialSettings, name: str, *, exclusive: bool = True) -> None:
        super().__init__(address, name)
        self._exclusive = exclusive or sys.platform == "win32"  # where no port can be shared
        self._settings = settings

    def _connect(self, worker: Worker) -> Connection:
        bits, parity, stop_bits = list(self._settings.framing)
        flow = self._settings.flow
        try:
            url = urlsplit(self._address)
            if url.scheme in ("socket", "rfc2217") and not (url.hostname and url.port):
                raise ValueError(f"write it as {url.scheme}://HOST:PORT")
            if url.scheme == "socket":
                return TcpConnection(url.hostname or "", url.port or 0)
            port = serial.serial_for_url(
                self._device(),
                baudrate=self._settings.baud,
                bytesize=int(bits),
                parity=parity,
                stopbits=int(stop_bits),
                xonxoff=flow == "xon-xoff",
                rtscts=flow == "rts-cts",
                timeout=CHECK_PERIOD,  # changing it reprograms the port, so the link asks again instead
                write_timeout=None if url.scheme == "rfc2217" else _LONGEST_HOLD,  # which refuses one
                exclusive=self._exclusive,
            )
        except PortError:
            raise
        except Exception as error:
            raise PortError(f"{self._name} cannot be opened: {_cause_and_cure(error)}") from None
        return _SerialConnection(port, flow)

    def _device(self) -> str:
        """A USB adapter is looked up at each opening, since it may come back under another name."""
        if not self._address.startswith("usb:"):
            return self._address
        from serial.tools.list_ports import comports

        wanted = self._address.removeprefix("usb:")
        # Windows adds an A to the serial number of an FTDI adapter.
        found = [p for p in comports() if p.serial_number in (wanted, wanted + "A") or p.location == wanted]
        if not found:
            raise FileNotFoundError(errno.ENOENT, "no USB adapter has that serial number")
        if len(found) > 1:
            listed = ", ".join(f"{p.device} (usb:{p.location})" if p.location else p.device for p in found)
            raise PortError(
                f"{self._name} cannot be opened: {len(found)} USB ports match {self._address}: {listed}. "
                "Give one of these as the address."
            )
        return found[0].device


class _SerialConnection:
    """A POSIX device is used by its handle: two system calls, where pyserial needs six to read a reply."""

    def __init__(self, port: serial.Serial, flow: str) -> None:
        self._port = port
        self._flow = flow
        self._handle = port.fileno() if sys.platform != "win32" and type(port) is serial.Serial else None

    def write_now(self, data: bytes) -> int:
        if self._handle is None or self._flow == "dtr-dsr":
            return 0
        try:
            return os.write(self._handle, data)
        except BlockingIOError:
            return 0

    def write(self, data: bytes, reply_timeout: float) -> None:
        try:
            if self._flow == "dtr-dsr":
                self._write_while_ready(data)
            else:
                self._port.write(data)
        except serial.SerialTimeoutException:
            raise WriteHeld from None

    def read(self, timeout: float, missing: int) -> bytes:
        if self._handle is not None:
            return _read_handle(self._handle, min(timeout, CHECK_PERIOD))
        data = self._port.read(1) if timeout > 0 else b""
        while len(data) < _MOST_AT_ONCE and (waiting := self._port.in_waiting):
            data += self._port.read(waiting)
        return data

    def close(self) -> None:
        # Output that flow control holds must not block the closing, nor reach the instrument much later.
        if self._flow != "none":
            with suppress(Exception):
                deadline = time.monotonic() + 1.0
                while self._port.out_waiting and time.monotonic() < deadline:
                    time.sleep(CHECK_PERIOD)
                if self._port.out_waiting:
                    self._port.reset_output_buffer()
        self._port.close()

    def _write_while_ready(self, data: bytes) -> None:
        """pyserial has this handshake only on Windows, and ignores the setting elsewhere."""
        deadline = time.monotonic() + _LONGEST_HOLD
        for start in range(0, len(data), _DSR_BLOCK):
            while not self._port.dsr:
                if time.monotonic() > deadline:
                    raise WriteHeld
                time.sleep(0.002)
            self._port.write(data[start : start + _DSR_BLOCK])
            self._port.flush()


def _read_handle(handle: int, timeout: float) -> bytes:
    data = b""
    while len(data) < _MOST_AT_ONCE and select.select([handle], [], [], 0 if data else timeout)[0]:
        try:
            more = os.read(handle, _MOST_AT_ONCE)
        except BlockingIOError:
            break
        if not more:
            raise OSError("unplugged, or read by another program")
        data += more
        if len(more) < _NEARLY_FULL:
            break
    return data


def _cause_and_cure(error: Exception) -> str:
    code, text = getattr(error, "errno", None), str(error)
    # Windows words its errors in its own language.
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return "the port is busy. Close the other program that has it open."
    if code == errno.EACCES:
        return "permission denied. Add your user to the port's group (often dialout) and log in again."
    if "Could not configure port" in text or (error.args and error.args[0] == errno.EINVAL):
        return "it is no serial port, or refuses these settings. Check the address, baud and framing."
    if code == errno.ENOENT or "FileNotFoundError" in text:
        return "there is no such port. Plug it in, or correct the address ('rig init' lists the ports)."
    return f"{text.rstrip('.')}. Check that it is switched on, and its address and link settings."
