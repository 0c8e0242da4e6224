"""Recording a bench's wires to a file, and building the same bench again on that recording."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from itertools import count
from pathlib import Path

from drivers.bench import Bench
from drivers.clock import Clock, VirtualClock
from drivers.errors import InstrumentError
from drivers.transport.trace import Event, ReplayPort
from logs.files import retry_if_locked
from models.errors import InputError
from rig.bench.assembly import assemble
from rig.bench.spec import BenchSpec, parse_bench


class Recorder:
    """Each line is handed to the system at once, so a crash loses none."""

    def __init__(self, spec: BenchSpec, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        stamp = f"wire-{datetime.now(UTC):%Y%m%dT%H%M%SZ}"
        for number in count(1):
            self.path = folder / (f"{stamp}.trace" if number == 1 else f"{stamp}-{number}.trace")
            with suppress(FileExistsError):
                self._file = self.path.open("xb", buffering=0)
                break
        self._epoch: float | None = None
        # Only the instruments: a trace is sent to others, and on_end may hold a password.
        sections = {name: spec.content[name] for name in spec.sections}
        heading = {"software_version": version("mechrig"), "simulated": spec.simulated, "bench": sections}
        self._file.write(f"# {json.dumps(heading)}\n".encode())

    def watch(self, bench: Bench) -> None:
        if self._epoch is None:
            self._epoch = bench.clock.now()
        for name, link in reversed(bench.links.items()):  # a shared link goes by its first section
            link.trace = partial(self._record, bench.clock, self._epoch, name)

    def move_to(self, folder: Path) -> None:
        self._file.close()  # Windows moves no open file
        with suppress(OSError):
            self.path = retry_if_locked(lambda: self.path.rename(folder / self.path.name))
        self._file = self.path.open("ab", buffering=0)

    def close(self) -> None:
        self._file.close()

    def _record(self, clock: Clock, epoch: float, link: str, kind: str, data: bytes) -> None:
        with suppress(OSError):  # a full disk must not keep a stop off the wire
            self._file.write(Event(clock.now() - epoch, link, kind, data).to_line().encode())


@contextmanager
def recording(spec: BenchSpec, folder: Path) -> Iterator[Recorder]:
    recorder = Recorder(spec, folder)
    try:
        yield recorder
    except InstrumentError as error:
        error.args = (f"{error} The trace is in {recorder.path}.",)
        raise
    finally:
        recorder.close()


def replay(path: Path, start: float = 0.0) -> Bench:
    """The trace's own drivers, on ports that answer as the instruments did from the time `start` on."""
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        try:
            spec = parse_bench(json.loads(file.readline().removeprefix("#"))["bench"])
            # A last line without its end was cut short by a crash.
            events = [Event.from_line(line) for line in file if line.endswith("\n") and line.strip()]
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{path} is not a whole trace ({error}). Record one with ‹trace=True›."
            ) from None
    # A section without a wire may name Python code to run, and the trace may be anyone's.
    wired = {section.name.partition(".")[0] for sharing in spec.by_port() for section in sharing}
    spec, clock, ports = spec.only(wired), VirtualClock(), {}
    for sharing in spec.by_port():
        names = {section.name for section in sharing}
        ports[sharing[0].address] = ReplayPort(
            (e for e in events if e.link in names and e.time >= start), clock
        )
    return assemble(spec, clock, ports)
