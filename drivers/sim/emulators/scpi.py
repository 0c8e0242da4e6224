"""What SCPI instruments share: long and short keywords, compound lines, and the error queue."""

import math
import re
from collections import deque
from collections.abc import Callable
from functools import cache
from typing import ClassVar

from drivers.sim.wire import LineEmulator

Handler = Callable[..., str | bytes | None]

UNDEFINED_HEADER, EXECUTION_ERROR, PARAMETER_ERROR, OUT_OF_RANGE = -113, -200, -220, -222


class Refused(Exception):
    """Raised by a handler: the code is queued, and a query gets no reply."""

    def __init__(self, code: int = PARAMETER_ERROR) -> None:
        self.code = code


class ScpiEmulator(LineEmulator):
    terminator = b"\n"
    reply_ending = b"\n"
    latency = 0.001
    byte_time = 2.5e-6
    error_texts: ClassVar[dict[int, str]] = {
        0: "No error",
        UNDEFINED_HEADER: "Undefined header",
        EXECUTION_ERROR: "Execution error",
        PARAMETER_ERROR: "Parameter error",
        OUT_OF_RANGE: "Data out of range",
    }
    has_error_queue = True
    error_format = '{:+d},"{}"'

    def __init__(self, identity: str) -> None:
        self.identity = identity
        self.errors: deque[int] = deque(maxlen=30)
        self._handlers: list[tuple[re.Pattern[str], Handler]] = []
        self.on("*IDN?", lambda: self.identity)
        self.on("*OPC?", lambda: "1")
        self.on("*CLS", self.errors.clear)
        if self.has_error_queue:
            self.on("SYSTem:ERRor[:NEXT]?", self.next_error)

    def on(self, header: str, handler: Handler) -> None:
        """Take a header as manuals print it: `CHANnel#:SCALe`, `TIMebase[:MAIN]:OFFSet?`.

        The handler gets an int for each `#`, then each argument as text. A later one replaces an earlier one.
        """
        self._handlers.insert(0, (_pattern(header), handler))

    def setting(self, header: str, read: Handler, write: Handler) -> None:
        self.on(f"{header}?", read)
        self.on(header, write)

    def next_error(self) -> str:
        code = self.errors.popleft() if self.errors else 0
        return self.error_format.format(code, self.error_texts.get(code, "Error"))

    def answer(self, line: str) -> bytes:
        replies, path = [], ""
        for command in filter(None, (part.strip() for part in line.split(";"))):
            header, _, rest = command.partition(" ")
            if not header.startswith("*"):  # after a semicolon, a header continues from the last one's branch
                header = header if header.startswith(":") else f"{path}:{header}"
                path = header.rpartition(":")[0]
            try:
                reply = self.obey(header, [a.strip() for a in re.findall(r"(?:\([^)]*\)|[^,])+", rest)])
            except Refused as refusal:
                self.errors.append(refusal.code)
                break
            if reply is not None:
                replies.append(reply.encode() if isinstance(reply, str) else reply)
        return b";".join(replies) + self.reply_ending if replies else b""

    def obey(self, header: str, arguments: list[str]) -> str | bytes | None:
        """`header` starts with a colon or an asterisk."""
        for pattern, handler in self._handlers:
            if match := pattern.fullmatch(header):
                try:
                    return handler(*(int(suffix or 1) for suffix in match.groups()), *arguments)
                except TypeError as error:
                    if error.__traceback__ and error.__traceback__.tb_next:
                        raise  # from inside the handler, so not a wrong number of arguments
                    raise Refused from None
        raise Refused(UNDEFINED_HEADER)


@cache
def _pattern(header: str) -> re.Pattern[str]:
    pieces = {"[": "(?:", "]": ")?", "#": r"(\d{0,3})", "?": r"\?", "*": r"\*"}
    rooted = header if header.startswith(("*", ":", "[:")) else f":{header}"
    text = re.sub(r"[a-z]+|[][#?*]", lambda part: pieces.get(part[0], f"(?:{part[0]})?"), rooted)
    return re.compile(text, re.IGNORECASE)


def to_number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        raise Refused from None
    if not math.isfinite(value):
        raise Refused
    return value


def to_flag(text: str) -> bool:
    return to_keyword(text, "ON", "OFF", "1", "0") in ("ON", "1")


def to_keyword(text: str, *choices: str) -> str:
    """The short form of the choice that is meant: 'normal' among 'NORMal' and 'AUTO' gives 'NORM'."""
    for choice in choices:
        short = re.sub("[a-z]", "", choice)
        if text.upper() in (short, choice.upper()):
            return short
    raise Refused


def block(data: bytes, digits: int | None = None) -> bytes:
    """A definite-length block, with its length padded to `digits`."""
    count = str(len(data)).zfill(digits or 1)
    return f"#{len(count)}{count}".encode() + data
