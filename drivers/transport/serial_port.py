"""A pyserial port, named by device, by URL or as usb:SERIAL-NUMBER."""

import errno
import os
import select
import sys
from contextlib import suppress
from dataclasses import dataclass

import serial

from drivers.clock import GLANCE
from drivers.errors import PortError

if sys.platform == "win32":
    _FAILURES: tuple[type[Exception], ...] = (OSError, ValueError)
else:
    import termios

    _FAILURES = (OSError, ValueError, termios.error)

FLOW_CONTROLS = ("none", "xon-xoff", "rts-cts", "dtr-dsr")

_MOST_AT_ONCE = 2**16
_NEARLY_FULL = 512  # bytes: a read of this many may have left more behind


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


class SerialPort:
    def __init__(self, address: str, settings: SerialSettings, name: str, *, exclusive: bool = True) -> None:
        self._address = address
        self._exclusive = exclusive or sys.platform == "win32"  # where no port can be shared
        self._settings = settings
        self._name = name
        self._serial = serial.Serial()
        self._handle: int | None = None  # of a POSIX device

    def open(self) -> None:
        bits, parity, stop_bits = list(self._settings.framing)
        try:
            self._serial = serial.serial_for_url(
                self._device(),
                baudrate=self._settings.baud,
                bytesize=int(bits),
                parity=parity,
                stopbits=int(stop_bits),
                xonxoff=self._settings.flow == "xon-xoff",
                rtscts=self._settings.flow == "rts-cts",
                dsrdtr=self._settings.flow == "dtr-dsr",
                timeout=GLANCE,
                write_timeout=1.0,
                exclusive=self._exclusive,
            )
        except _FAILURES as error:
            raise PortError(f"{self._name} cannot be opened: {_cause_and_cure(error)}") from None
        if sys.platform != "win32" and type(self._serial) is serial.Serial:
            self._handle = self._serial.fileno()

    def close(self) -> None:
        self._handle = None
        with suppress(*_FAILURES):
            self._serial.close()

    def write(self, data: bytes, patience: float) -> None:
        try:
            sent = 0 if self._handle is None else _write_handle(self._handle, data)
            if sent < len(data):
                self._serial.write(data[sent:])
        except _FAILURES as error:
            raise self._lost(error) from None

    def read(self, timeout: float, missing: int) -> bytes:
        # Changing pyserial's time-out reprograms the port, so it stays at one glance and the link asks again.
        try:
            if self._handle is not None:
                return _read_handle(self._handle, min(timeout, GLANCE))
            data = self._serial.read(1) if timeout > 0 else b""
            while len(data) < _MOST_AT_ONCE and (waiting := self._serial.in_waiting):
                data += self._serial.read(waiting)
        except _FAILURES as error:
            raise self._lost(error) from None
        return data

    def _device(self) -> str:
        """A USB adapter is looked up at each opening, since it may come back under another name."""
        if not self._address.startswith("usb:"):
            return self._address
        from serial.tools.list_ports import comports

        wanted = self._address.removeprefix("usb:")
        for port in comports():
            # Windows adds an A to the serial number of an FTDI adapter.
            if port.serial_number in (wanted, wanted + "A") or port.location == wanted:
                return port.device
        raise FileNotFoundError(errno.ENOENT, "no USB adapter has that serial number")

    def _lost(self, error: Exception) -> PortError:
        return PortError(f"{self._name} has gone ({error}). Check its cable and plug it in again.")


def _write_handle(handle: int, data: bytes) -> int:
    """What fits at once, which is nearly always all. pyserial would also wait for room for more."""
    try:
        return os.write(handle, data)
    except BlockingIOError:
        return 0


def _read_handle(handle: int, timeout: float) -> bytes:
    """Two system calls, where pyserial needs six to read a reply whose length is unknown."""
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
    if (
        code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text
    ):  # Windows words it in its own language
        return "the port is busy. Close the other program that has it open."
    if code == errno.EACCES:
        return "permission denied. Add your user to the port's group (often dialout) and log in again."
    if "Could not configure port" in text or (error.args and error.args[0] == errno.EINVAL):
        return "it is no serial port, or refuses these settings. Check the address, baud and framing."
    if code == errno.ENOENT or "FileNotFoundError" in text:
        return "there is no such port. Plug it in, or correct the address ('rig init' lists the ports)."
    return f"{text.rstrip('.')}. Check that it is switched on, and its address and link settings."
