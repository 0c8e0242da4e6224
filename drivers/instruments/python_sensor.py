"""An existing Python instrument object, such as one of PyMeasure's, as a sensor."""

import ast
import importlib
import inspect
import math
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from operator import attrgetter
from pathlib import Path
from types import ModuleType
from typing import Any

from drivers.clock import RealClock
from drivers.common.scaling import CalibratedSensor, Calibration
from drivers.errors import InstrumentError, PortError
from drivers.transport.link import Link, Marker, ending_with
from drivers.transport.worker import Worker
from drivers.user_file import load_file
from models.errors import InputError, suggestion
from models.inputs import given

_CONNECT, _CLOSE, _NOTHING = b"(connect)", b"(close)", b"(nothing)"
_IMPORT_TIME = 30.0
_LINE = ending_with(b"\n")
_IDLE = Marker(_NOTHING, _LINE, lambda reply: reply == b"idle\n")


class PythonSensor(CalibratedSensor):
    """A sensor read through an existing Python object, such as a PyMeasure instrument."""

    def __init__(
        self,
        calibration: Calibration,
        object: str = given(help='A class, function or instance, as "module:Name" or "file.py:name"'),
        read: str = given(help='Its property or method that gives the reading, like "voltage"'),
        resource: str = given("", "The first argument for the class or function"),
        keywords: str = given("", "Its other arguments, like { baud_rate = 9600 }"),
        setup: str = given("", "A method to call once, on connecting"),
        timeout: float = given("5 s", "The longest that a reading may take", above=0, at_most=60),
    ) -> None:
        super().__init__(object, calibration)
        self._home, _, self._target = object.rpartition(":")
        if not self._home or not self._target:
            raise InputError('object needs a module and a name, like "pymeasure.instruments.hp:HP34401A".')
        self._arguments, self._keywords = [resource] if resource else [], _table(keywords)
        self._read, self._setup, self._timeout = read.removesuffix("()"), setup.removesuffix("()"), timeout
        self._instrument: Any = None
        self._is_ours = False
        self.link = Link(_ThreadPort(self._perform, object), RealClock(), object)  # threads keep real time

    def connect(self) -> str:
        return self._ask_once(_CONNECT, self._timeout + _IMPORT_TIME)

    def read_raw(self) -> float:
        return self.link.query(self._read.encode(), _LINE, float, timeout=self._timeout, marker=_IDLE)

    def close(self) -> None:
        with suppress(InstrumentError):
            self._ask_once(_CLOSE, min(self._timeout, 1.0))

    def _ask_once(self, request: bytes, timeout: float) -> str:
        reply = self.link.query(request, _LINE, bytes.decode, timeout=timeout, repeatable=False, marker=_IDLE)
        return reply.strip()

    def _perform(self, request: bytes) -> str:
        """In the object's own thread, which is the only one to touch it."""
        if request == _NOTHING:
            return "idle"
        if request == _CLOSE:
            instrument, self._instrument = self._instrument, None
            # Not PyMeasure's `shutdown`, which may move something.
            connection = getattr(instrument, "adapter", instrument) if self._is_ours else None
            if close := getattr(connection, "close", None):
                close()
            return "closed"
        if self._instrument is None:
            self._open()
        if request == _CONNECT:
            name = getattr(self._instrument, "name", None)
            return " ".join(f"{self.name} ({name})".split()) if isinstance(name, str) else self.name
        value = self._member(self._instrument, self._read)
        value = value() if callable(value) else value
        if isinstance(value, bool | str | bytes) or not math.isfinite(value):
            raise ValueError(f"'{self._read}' gave {value!r:.40}, not a number")
        return repr(float(value))

    def _open(self) -> None:
        target = self._member(_module(self._home), self._target)
        self._is_ours = inspect.isclass(target) or inspect.isroutine(target)
        instrument = target(*self._arguments, **self._keywords) if self._is_ours else target
        if self._setup:
            self._member(instrument, self._setup)()
        self._instrument = instrument

    def _member(self, owner: Any, name: str) -> Any:
        if (first := name.partition(".")[0]) not in dir(owner) and not hasattr(owner, first):
            public = [member for member in dir(owner) if not member.startswith("_")]
            raise InputError(f"{self.name} has no '{first}'. {suggestion(first, public)[:200]}")
        return attrgetter(name)(owner)


class _ThreadPort:
    """Calls run in a thread, so that one that hangs is a time-out like any other and holds up nothing."""

    def __init__(self, perform: Callable[[bytes], str], name: str) -> None:
        self._perform, self._name = perform, name
        self._worker: Worker | None = None
        self._call: Future[str] | None = None

    def open(self) -> None:
        pass

    def close(self) -> None:
        pass

    def write(self, data: bytes, reply_timeout: float) -> None:
        if self._call and not self._call.done():
            raise PortError(f"{self._name} hangs in a call. Check the instrument and its cable.")
        self._worker = self._worker or Worker(self._name)
        self._call = self._worker.submit(partial(self._perform, data))
        if data == _CLOSE:
            self._worker.stop()
            self._worker = None

    def read(self, timeout: float, missing: int) -> bytes:
        if not wait([self._call or Future()], timeout).done or self._call is None:
            return b""
        finished, self._call = self._call, None
        if (error := finished.exception()) is None:
            return f"{finished.result()}\n".encode()
        if isinstance(error, InputError):
            raise error
        cause = f"{type(error).__name__}: {' '.join(str(error).split())[:200].rstrip('.')}"
        raise PortError(f"{self._name} failed ({cause}). Check the instrument and the bench file.")


def _module(home: str) -> ModuleType:
    if not home.lower().endswith(".py"):
        try:
            return importlib.import_module(home)
        except ImportError as error:
            raise InputError(f"{home} cannot be imported ({error}). Install it beside rig.") from None
    path = Path(home).expanduser().absolute()
    if not path.is_file():
        raise InputError(f"There is no file {path}. Give its full path in 'object'.")
    return load_file(path, "instrument", reuse=True)  # sections that name one file share what it opens


def _table(text: str) -> dict[str, Any]:
    with suppress(ValueError, SyntaxError, TypeError):
        if isinstance(table := ast.literal_eval(text or "{}"), dict):
            return table
    raise InputError("keywords must be a table, like keywords = { baud_rate = 9600 }.")
