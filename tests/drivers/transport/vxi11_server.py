"""A VXI-11 instrument on loopback, written from the specification: ONC RPC over TCP, core channel only."""

import queue
import socket
import struct
import threading
import time
from contextlib import suppress

CREATE_LINK, WRITE, READ, DESTROY_LINK = 10, 11, 12, 23
COUNT_REACHED, END, IO_TIMEOUT = 1, 4, 15


class Vxi11Server:
    """`answer(request)` gives the messages that become ready. A call whose number is in `stalls` hangs."""

    def __init__(self, answer=lambda request: [], chunk=2**20, chunk_time=0.0, stalls=()):
        self.answer, self.chunk, self.chunk_time, self.stalls = answer, chunk, chunk_time, set(stalls)
        self.heard, self.calls = [], []
        self.released = threading.Event()
        self._messages, self._unread = queue.SimpleQueue(), b""
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"TCPIP::127.0.0.1,{self._listener.getsockname()[1]}::inst0::INSTR"
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.released.set()
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=[self._listener.accept()[0]], daemon=True).start()

    def _serve(self, client):
        with client, client.makefile("rb") as stream, suppress(OSError):
            while header := stream.read(4):
                call = stream.read(int.from_bytes(header) & 0x7FFFFFFF)
                xid, _, _, program, _, procedure = struct.unpack_from(">6I", call)
                assert program == 0x0607AF
                self.calls.append(procedure)
                if procedure in self.stalls:
                    self.released.wait()
                reply = struct.pack(">6I", xid, 1, 0, 0, 0, 0) + self._perform(procedure, call[40:])
                client.sendall((len(reply) | 0x80000000).to_bytes(4) + reply)

    def _perform(self, procedure, arguments):
        if procedure == CREATE_LINK:
            return struct.pack(">4I", 0, 1, 0, 2**20)
        if procedure == WRITE:
            length = struct.unpack_from(">5I", arguments)[4]
            self.heard.append(arguments[20 : 20 + length])
            for message in self.answer(self.heard[-1]):
                self._messages.put(message)
            return struct.pack(">2I", 0, length)
        if procedure == READ:
            _, size, milliseconds = struct.unpack_from(">3I", arguments)
            return self._read(size, milliseconds / 1000)
        return struct.pack(">I", 0)

    def _read(self, size, timeout):
        try:
            if timeout < self.chunk_time:
                raise queue.Empty
            self._unread = self._unread or memoryview(self._messages.get(timeout=timeout))
        except queue.Empty:
            return struct.pack(">3I", IO_TIMEOUT, 0, 0)
        time.sleep(self.chunk_time)
        count = min(size, self.chunk)
        data, self._unread = bytes(self._unread[:count]), self._unread[count:]
        reason = (0 if self._unread else END) | (COUNT_REACHED if len(data) == size else 0)
        return struct.pack(">3I", 0, reason, len(data)) + data + b"\0" * (-len(data) % 4)
