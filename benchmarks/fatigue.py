"""A whole fatigue replay through the drivers and emulators, beside real time; and its peak memory."""

import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import rig
from benchmarks.harness import Result

PUBLISHED_BREAK = 988_750


class _Replay(NamedTuple):
    cycles: int
    simulated: float
    seconds: float
    cpu_seconds: float
    peak: int  # bytes, sealing included
    log: int


def _peak_bytes() -> int:
    if sys.platform == "linux":  # getrusage would count the parent's peak too
        lines = Path("/proc/self/status").read_text(encoding="utf-8").splitlines()
        return 1024 * next(int(line.split()[1]) for line in lines if line.startswith("VmHWM"))
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _replay(values: dict[str, Any]) -> _Replay:
    with tempfile.TemporaryDirectory() as folder:
        start, cpu_start = time.perf_counter(), time.process_time()
        run = rig.run("hinge-fatigue", values, sim=True, runs=folder, replay="specimen-2", poll="1 s")
        return _Replay(
            int(run.results["cycles"].value),
            run.results["running_time"].value,
            time.perf_counter() - start,
            time.process_time() - cpu_start,
            _peak_bytes(),
            sum(path.stat().st_size for path in run.folder.iterdir()),
        )


def measure() -> list[Result]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as fresh:
        tenth, whole = fresh.map(_replay, [{"cycles": PUBLISHED_BREAK // 10}, {}])
    return [
        Result(
            "real time / replay, specimen 2 at poll=1s",
            whole.simulated / whole.seconds,
            at_least=4000,
            detail=f"{whole.simulated / 3600:.1f} h in {whole.seconds:.1f} s "
            f"({whole.cpu_seconds:.1f} s of CPU); {whole.log / 1e6:.1f} MB of log",
        ),
        Result("cycles from the published break", abs(whole.cycles - PUBLISHED_BREAK), at_most=10),
        Result(
            "peak memory, whole replay / a tenth of it",
            whole.peak / tenth.peak,
            at_most=1.2,
            detail=f"{whole.peak / 1e6:.0f} against {tenth.peak / 1e6:.0f} MB",
        ),
    ]
