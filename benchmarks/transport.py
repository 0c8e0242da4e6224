"""A query through the link, beside a bare pyserial exchange on the same pseudo-terminal."""

import os
import subprocess
import sys
from collections.abc import Callable

import serial

from benchmarks.harness import Result, best_times
from drivers.clock import RealClock
from drivers.transport.link import Link, ending_with
from drivers.transport.serial_port import SerialPort, SerialSettings

_REQUEST, _REPLY = b"#020\r", b">000186A0\r"
_EXCHANGES = 300
# It answers at once, so that all the time is software's. At 9600 baud this exchange takes 16 ms.
_INSTRUMENT = f"import os\nwhile os.read(0, 64): os.write(0, {_REPLY!r})"


def measure() -> list[Result]:
    if sys.platform == "win32":
        return []  # it has no pseudo-terminals
    near, far = os.openpty()
    name = os.ttyname(far)
    link = Link(SerialPort(name, SerialSettings(), "counter"), RealClock(), "counter")
    line = ending_with(b"\r")
    with (
        serial.Serial(name, timeout=1, write_timeout=1) as bare,
        subprocess.Popen([sys.executable, "-c", _INSTRUMENT], stdin=near) as instrument,
    ):

        def to_terminator() -> bytes:
            bare.write(_REQUEST)
            return bare.read_until(b"\r")

        def by_length() -> bytes:
            bare.write(_REQUEST)
            return bare.read(len(_REPLY))

        def query() -> bytes:
            return link.query(_REQUEST, line, bytes, timeout=1)

        try:
            ours, *theirs = best_times(*map(_repeated, (query, to_terminator, by_length)), rounds=40)
        finally:
            instrument.kill()
            link.close()
            os.close(near)
            os.close(far)
    return [
        Result(
            f"rig query / pyserial write and {peer}",
            ours / seconds,
            at_most=1.2,
            detail=f"{ours / _EXCHANGES * 1e6:.1f} µs against {seconds / _EXCHANGES * 1e6:.1f} µs",
        )
        for peer, seconds in zip(("read_until", "read(n)"), theirs, strict=True)
    ]


def _repeated(exchange: Callable[[], bytes]) -> Callable[[], None]:
    def job() -> None:
        for _ in range(_EXCHANGES):
            assert exchange() == _REPLY

    return job
