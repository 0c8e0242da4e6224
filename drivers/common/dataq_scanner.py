"""The DI-2108's one scan, shared by all the sections that use its inputs."""

import math
import re
from contextlib import suppress
from typing import ClassVar
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from drivers.errors import BadReply, InstrumentError, NoReply, WrongInstrument
from drivers.transport.link import Link, ending_with
from models.errors import InputError

_DIVIDEND = 60_000_000
_SLOWEST, _FASTEST = 2.0, 160_000.0
_OVERFLOW = b"stop 01"
_TIMEOUT = 0.5
_GLIMPSE = 0.05
_CATCH_UP_TIME = 2.0  # for a stream to catch up


class Scanner:
    """The stream has no header, checksum or time. But it comes only in whole packets, at a known rate."""

    _by_link: ClassVar["WeakValueDictionary[Link, Scanner]"] = WeakValueDictionary()

    def __init__(self, link: Link) -> None:
        self.channels: set[int] = set()
        self.rate = 0.0  # while scanning
        self._link = link
        self._listed: list[int] = []
        self._packet = 16
        self._pending = b""
        self._decoded = 0  # bytes
        self._started = 0.0
        self._failure: InstrumentError | None = None
        self._queues: dict[object, list[NDArray[np.int16]]] = {}

    @classmethod
    def on(cls, link: Link) -> "Scanner":
        return cls._by_link.setdefault(link, cls(link))

    def identify(self) -> str:
        self._stop()  # it may still be streaming for a program that died
        maker, model = self._command("info 0"), self._command("info 1")
        if (maker, model) != ("DATAQ", "2108"):
            raise WrongInstrument(
                f"{self._link.name} is a {maker} {model}, not a DATAQ 2108. Correct 'driver' or 'address'."
            )
        firmware, serial = (self._command(f"info {item}", optional=True) or "unknown" for item in (2, 6))
        return f"DATAQ DI-2108, serial {serial}, firmware {firmware}"

    def join(self, listener: object, rate: float) -> float:
        """Queue scans for `listener` from now on, and return their rate. The first to join sets it."""
        self.leave(listener)
        if self._queues:
            self._pump()
        else:
            self._start(rate)
        self._queues[listener] = []
        return self.rate

    def leave(self, listener: object) -> None:
        if self._queues.pop(listener, None) is not None and not self._queues:
            self._stop()

    def take(self, listener: object, channel: int, *, wait: bool = False) -> NDArray[np.float64]:
        """Volts since the last call; infinite at the converter's ends. `wait` is for at least one."""
        if listener not in self._queues:
            raise InputError(f"{self._link.name} is not streaming. Call start_stream first.")
        self._pump(wait)
        column = self._listed.index(channel)
        scans, self._queues[listener] = self._queues[listener], []
        counts = np.concatenate([block[:, column] for block in scans] or [np.empty(0, np.int16)])
        return np.where(counts == 32767, np.inf, np.where(counts == -32768, -np.inf, counts * (10 / 32768)))

    def _start(self, rate: float) -> None:
        # With 1, 2, 4 or 8 inputs a packet holds whole scans, so that no loss can swap two inputs.
        spare = [channel for channel in range(8) if channel not in self.channels]
        self._listed = (sorted(self.channels) + spare)[: 1 << (len(self.channels) - 1).bit_length()]
        fastest = _FASTEST / len(self._listed)
        if not _SLOWEST <= rate <= fastest:
            raise InputError(
                f"{self._link.name} takes {_SLOWEST:g} to {fastest:g} samples a second, not {rate:g}."
            )
        decimation = math.ceil(_DIVIDEND / rate / 65535)
        divisor = round(_DIVIDEND / rate / decimation)
        size = min(max(int(math.log2(rate * len(self._listed) * 0.01 / 8)), 0), 5)  # 10 ms of samples
        # All of it each time: a unit that has lost power would otherwise scan the wrong input.
        self._command("encode 0")
        self._command(f"ps {size}")
        for position, channel in enumerate(self._listed):
            self._command(f"slist {position} {channel}")
            if decimation > 1:
                self._command(f"filter {channel} 1", optional=True)  # the mean of what is decimated
        self._command(f"srate {divisor}")
        self._command(f"dec {decimation}")
        self._link.drain(quiet=0.002, longest=_TIMEOUT)  # a NUL after an echo would pass for a sample
        self._link.send(b"start 0\r")
        self.rate, self._packet = _DIVIDEND / (divisor * decimation), 16 << size
        self._started, self._pending, self._decoded, self._failure = self._link.clock.now(), b"", 0, None

    def _stop(self) -> None:
        self.rate = 0.0
        self._link.query(b"stop\r", _through_stop, bytes, timeout=_TIMEOUT, mirrored=True, urgent=True)

    def _pump(self, wait: bool = False) -> None:
        if self._failure:
            raise self._failure
        try:
            self._receive(wait)
        except InstrumentError as error:
            self._failure = error
            with suppress(InstrumentError):
                self._link.send(b"stop\r")
            raise
        scans = np.frombuffer(self._pending, "<i2").reshape(-1, len(self._listed))
        self._decoded, self._pending = self._decoded + len(self._pending), b""
        for queue in self._queues.values() if len(scans) else ():
            queue.append(scans)

    def _receive(self, wait: bool) -> None:
        """Until what is pending is whole packets, and reaches nearly to the present."""
        link, per_second = self._link, 2 * len(self._listed) * self.rate
        began, packet_time = link.clock.now(), self._packet / per_second
        due = ((began - self._started) * 0.9995 - packet_time - 0.5) * per_second  # the two clocks differ
        self._pending += link.take()
        while True:
            if self._pending.rstrip(b"\r\n\0").endswith(_OVERFLOW):
                raise InstrumentError(
                    f"{link.name} stopped: its samples were not collected in time. Lower the rate, "
                    "or take them more often."
                )
            # The start of that text also passes for samples, so the rest is given a moment to come.
            if self._pending.endswith((b"st", b"stop", b"stop 0")) and link.clock.now() < began + _GLIMPSE:
                self._pending += link.take(_GLIMPSE)
                continue
            is_whole = len(self._pending) % self._packet == 0
            if is_whole and self._decoded + len(self._pending) >= due and (self._pending or not wait):
                return
            if (left := began + packet_time + _CATCH_UP_TIME - link.clock.now()) <= 1e-9:
                what = "has stopped sending samples" if is_whole else "has lost part of its stream"
                raise NoReply(f"{link.name} {what}. Check its USB cable and power.")
            self._pending += link.take(left)

    def _command(self, command: str, *, optional: bool = False) -> str:
        """What follows its echo. An `optional` command is one that some firmware may not know."""

        def parse(reply: bytes) -> str:
            text = reply.translate(None, b"\0\n\r").decode("latin-1")
            if optional and "command not found" in text:
                return ""
            answer = "(?: ([!-~]+))" if command.startswith("info") else "()"
            if match := re.fullmatch(f"{command}{answer} *", text):
                return match[1]
            raise BadReply("not its echo")

        request = f"{command}\r".encode()
        return self._link.query(request, ending_with(b"\r"), parse, timeout=_TIMEOUT, mirrored=True)


def _through_stop(received: bytes) -> int:
    """Leftover samples come ahead of the echo."""
    return len(received) if received.rstrip(b"\0\n").endswith(b"stop\r") else 0
