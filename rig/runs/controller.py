"""One bench and its folder of runs: starting them, finding the live ones, and stopping them all."""

import os
import threading
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from drivers.errors import InstrumentError
from logs import live
from logs.store import DEFAULT_RUNS, StoredRun, is_run, run_names
from models.errors import InputError, RigError
from rig.bench.session import BenchSession
from rig.bench.spec import load_bench
from rig.runs import stopping
from rig.runs.detach import detach
from rig.runs.requests import ResumeRequest, RunRequest

_MOST_STOPS_AT_ONCE = 16


@dataclass(frozen=True)
class LiveRun:
    """A run whose process is alive."""

    run: StoredRun
    state: live.LiveState

    @property
    def prompt_id(self) -> tuple[str, int, int] | None:
        """Tells the prompt that it waits at from every other, also across a resume."""
        return (self.run.name, self.state.pid, self.state.prompt["number"]) if self.state.prompt else None


class BenchController:
    """`start`, `resume` and `stop` return at once, and take effect in the order in which they were called."""

    def __init__(self, bench: Path | None = None, sim: bool = False, runs: Path | None = None) -> None:
        self._chosen_runs = runs
        self._session: BenchSession | None = None
        self._known: dict[str, StoredRun] = {}  # those that were alive when last seen
        self._stops = 0
        self._starts: list[Future[StoredRun]] = []
        self._session_lock = threading.Lock()
        self._starter = ThreadPoolExecutor(1, "start")
        self._stopper = ThreadPoolExecutor(1, "stop")
        self.use(bench, sim)

    def use(self, bench: Path | None, sim: bool = False) -> None:
        """Take a bench file, the simulator, or for now neither."""
        if sim and bench:
            raise InputError("Give either ‹sim=True› or ‹bench=FILE›, not both.")
        spec = load_bench(bench) if bench else None
        self.bench, self.sim, self.spec = bench, sim, spec
        self.runs = self._chosen_runs or (spec and spec.runs) or DEFAULT_RUNS

    @property
    def has_bench(self) -> bool:
        return self.sim or self.bench is not None

    @property
    def simulated(self) -> bool:
        return self.sim or bool(self.spec and self.spec.simulated)

    @property
    def starting(self) -> bool:
        return not all(start.done() for start in self._starts)

    # Finding runs

    def scan(self) -> list[StoredRun]:
        """The runs that have not ended in order, alive or dead, oldest first. It finds other people's too."""
        home, found = self.runs, []
        for name in run_names(home):
            if os.path.isdir(f"{home}/{name}/{live.FOLDER_NAME}"):  # noqa: PTH112  (a Path costs four times more)
                with suppress(RigError, OSError):
                    found.append(StoredRun(home / name))
        self._known |= {run.name: run for run in found if run.status == "running"}
        return [run for run in found if run.status in ("running", "interrupted")]

    def newest_unfinished(self) -> StoredRun | None:
        """The newest live run, or else the newest that died and has not been seen to."""
        return max(self.scan(), key=lambda run: (run.status == "running", run.manifest.started), default=None)

    def live_runs(self) -> list[LiveRun]:
        """Of the runs that were started here or found by `scan`, those that are still alive."""
        found = []
        for name, run in sorted(self._known.copy().items(), key=lambda known: known[1].manifest.started):
            if live.is_alive(run.folder):
                found.append(LiveRun(run, live.read_state(run.folder) or live.LiveState()))
            elif self._known.get(name) is run:  # and not one that has been resumed meanwhile
                self._known.pop(name, None)
        sequences = {each.run.manifest.sequence for each in found}  # each is stood for by its step
        return [each for each in found if each.run.name not in sequences]

    # The instruments, between runs

    def open_session(self, simulated_bench: str) -> BenchSession:
        """Live readings of the instruments that no run holds, until the next start or `close_session`."""
        with self._session_lock:
            if self._session:
                self._session.close()
            wait(self._starts)
            self.scan()
            live_runs = [each.run for each in self.live_runs()]
            if self.bench:
                self.use(self.bench)  # the file may have been corrected
            self._session = BenchSession(self.spec or simulated_bench, live_runs)
            return self._session

    def close_session(self) -> None:
        if self._session:
            self._session.close()

    # Starting and stopping

    def start(
        self, procedure: str, values: Mapping[str, str], speed: float | None = None
    ) -> Future[StoredRun]:
        return self._begin(RunRequest(procedure, values, self.sim, self.bench, self.runs, speed=speed))

    def resume(self, run: StoredRun) -> Future[StoredRun]:
        return self._begin(ResumeRequest(run.folder))

    def stop(self, also: Path | None = None) -> Future[list[StoredRun]]:
        """End the jog, every live run and every start. `also` is a dead run whose bench is to be made safe.

        The requests are out when this returns. The future gives the runs once each is confirmed at rest.
        """
        self._stops += 1
        halted = self._session.stop() if self._session else []
        asked = list(self._known.copy().values())
        for run in asked:
            with suppress(OSError):  # confirming is what counts
                stopping.request_stop(run.folder)
        return self._stopper.submit(self._confirm_stop, asked, halted, list(self._starts), also)

    def close(self) -> None:
        """Let go of the instruments, and see every start and stop through. Runs carry on."""
        self._starter.shutdown()
        self._stopper.shutdown()
        with self._session_lock:
            self.close_session()

    def _begin(self, request: RunRequest | ResumeRequest) -> Future[StoredRun]:
        start = self._starter.submit(self._detach, request, self._stops)
        self._starts = [*(earlier for earlier in self._starts if not earlier.done()), start]
        return start

    def _detach(self, request: RunRequest | ResumeRequest, stops_before: int) -> StoredRun:
        self.close_session()
        if self._stops != stops_before:
            raise RigError("Stopped before it began.")
        run = detach(request)
        self._known[run.name] = run  # first, so that a stop finds it here or is found below
        if self._stops != stops_before:
            stopping.request_stop(run.folder)
        return run

    def _confirm_stop(
        self,
        asked: list[StoredRun],
        halted: list[Future[list[str]]],
        starts: list[Future[StoredRun]],
        also: Path | None,
    ) -> list[StoredRun]:
        stops: dict[Path, Future[None]] = {}
        with ThreadPoolExecutor(_MOST_STOPS_AT_ONCE) as pool:  # a hung run must not hold up the others

            def stop_all(runs: list[StoredRun]) -> None:
                stops.update(
                    {r.folder: pool.submit(stopping.stop, r.folder) for r in runs if r.folder not in stops}
                )

            stop_all(asked)
            stop_all([run for run in self.scan() if run.status == "running"])
            stop_all([start.result() for start in starts if not start.exception()])
            wait(stops.values())  # until then the dead run's ports may be held
            if also and is_run(also) and not (dead := StoredRun(also)).manifest.safe:
                stop_all([dead])
        unconfirmed = [problem for each in halted for problem in each.result()]
        unconfirmed += [str(error) for stop in stops.values() if (error := stop.exception())]
        if unconfirmed:
            raise InstrumentError(" ".join(unconfirmed))
        return [StoredRun(folder) for folder in stops]
