"""A raw TCP connection. VISA's own cannot be flushed without waiting, and misses a hang-up."""

import select
import socket

from drivers.clock import CHECK_PERIOD

_TIMEOUT = 3.0
_MOST_AT_ONCE = 2**20


class TcpConnection:
    def __init__(self, host: str, port: int) -> None:
        self._socket = socket.create_connection((host, port), _TIMEOUT)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.setblocking(False)

    def write_now(self, data: bytes) -> int:
        try:
            return self._socket.send(data)
        except BlockingIOError:
            return 0

    def write(self, data: bytes, reply_timeout: float) -> None:
        while data:
            if not select.select([], [self._socket], [], _TIMEOUT)[1]:
                raise TimeoutError("it takes no data")
            data = data[self.write_now(data) :]

    def read(self, timeout: float, missing: int) -> bytes:
        data, wait = b"", min(timeout, CHECK_PERIOD)
        while len(data) < _MOST_AT_ONCE and select.select([self._socket], [], [], 0 if data else wait)[0]:
            if not (more := self._socket.recv(2**16)):
                if data:
                    break
                raise ConnectionError("it has hung up")
            data += more
        return data

    def close(self) -> None:
        self._socket.close()
