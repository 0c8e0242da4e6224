"""Logging four columns of noisy numbers, beside PyMeasure's Results and QCoDeS's array mode.

Each side is timed from its first row to its last; opening and closing are outside the clock.
"""

import io
import logging
import multiprocessing
import tempfile
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

import rig
from benchmarks.harness import Result

NAMES = ("time", "force", "travel", "speed")
ROWS, BLOCK, BLOCKS, ROUNDS = 100_000, 10_000, 200, 3
Timed = tuple[float, int]  # seconds, and bytes on disk


def _data(rows: int) -> list[np.ndarray]:
    noise = np.random.default_rng(0).normal(size=(3, rows))
    return [np.arange(rows) / 1000, 100 + noise[0], noise[1] / 1000, 26 + noise[2] / 10]


def _rows() -> list[dict[str, Any]]:
    return [dict(zip(NAMES, row, strict=True)) for row in np.column_stack(_data(ROWS)).tolist()]


def _blocks() -> list[dict[str, Any]]:
    return [
        dict(zip(NAMES, block, strict=True)) for block in np.split(np.array(_data(BLOCK * BLOCKS)), BLOCKS, 1)
    ]


def _timed(log: Callable[[dict[str, Any]], object], items: list[dict[str, Any]]) -> float:
    start = time.perf_counter()
    for item in items:
        log(item)
    return time.perf_counter() - start


def _run(script: Callable[..., None], folder: Path) -> Any:
    (folder / "bench.toml").touch()
    return rig.run(rig.procedure(script), bench=folder / "bench.toml", runs=folder)


def _rig(items: list[dict[str, Any]], folder: Path) -> Timed:
    def script(run: rig.Run) -> None:
        table = run.table("samples", force="N", travel="m", speed="rad/s")
        run.result("seconds", _timed(lambda item: table.append(**item), items), "s")

    run = _run(script, folder)
    return run.results["seconds"].value, (run.folder / "samples.parquet").stat().st_size


def _pymeasure(items: list[dict[str, Any]], folder: Path) -> Timed:
    """The handler that PyMeasure's Recorder writes with, without the queue in front of it."""
    from pymeasure.experiment import Procedure, Results

    results = Results(type("Test", (Procedure,), {"DATA_COLUMNS": list(NAMES)})(), str(folder / "data.csv"))
    handler = logging.FileHandler(results.data_filename)
    handler.setFormatter(results.formatter)
    seconds = _timed(handler.handle, items)  # type: ignore[arg-type]
    handler.close()
    return seconds, (folder / "data.csv").stat().st_size


def _qcodes(items: list[dict[str, Any]], folder: Path) -> Timed:
    from qcodes import dataset

    dataset.initialise_or_create_database_at(folder / "data.db")
    measurement = dataset.Measurement(experiment := dataset.load_or_create_experiment("test", "sample"))
    for name in NAMES:
        setpoints = None if name == "time" else ("time",)
        measurement.register_custom_parameter(name, setpoints=setpoints, paramtype="array")
    with redirect_stdout(io.StringIO()), measurement.run() as saver:
        seconds = _timed(lambda item: saver.add_result(*item.items()), items)
        seconds += _timed(lambda _: saver.flush_data_to_database(block=True), [{}])
    experiment.conn.close()
    return seconds, sum(path.stat().st_size for path in folder.glob("data.db*"))


def _compare(kind: str, items: list[dict[str, Any]], rows: int, peer: Any, target: float) -> list[Result]:
    timings: dict[Any, list[Timed]] = {_rig: [], peer: []}
    for _ in range(ROUNDS):
        for side, found in timings.items():
            with tempfile.TemporaryDirectory() as folder:
                found.append(side(items, Path(folder)))
    (ours, our_bytes), (theirs, their_bytes) = (min(found) for found in timings.values())
    name = {_pymeasure: "PyMeasure", _qcodes: "QCoDeS"}[peer]
    rates = f"{rows / ours:,.0f} against {rows / theirs:,.0f}"
    sizes = f"{our_bytes / rows:.1f} against {their_bytes / rows:.1f}"
    return [
        Result(f"rig / {name}, rows a second, {kind}", theirs / ours, at_least=target, detail=rates),
        Result(f"rig / {name}, bytes a row on disk", our_bytes / their_bytes, detail=sizes),
    ]


def _log_until_killed(folder: Path, accepted: Any) -> None:
    def script(run: rig.Run) -> None:
        while True:
            run.log("samples", force=1.0, travel=2.0, speed=3.0)
            accepted.value += 1

    _run(script, folder)


def _lost_on_kill() -> Result:
    context = multiprocessing.get_context("spawn")
    accepted = context.RawValue("q", 0)
    with tempfile.TemporaryDirectory() as folder:
        process = context.Process(target=_log_until_killed, args=(Path(folder), accepted))
        process.start()
        while accepted.value < ROWS and process.is_alive():
            time.sleep(0.01)
        process.kill()
        process.join()
        lost = max(accepted.value - rig.open_run("latest", folder).tables["samples"], 0)
    return Result("rows lost on kill -9", lost, at_most=0, detail=f"of {accepted.value:,} accepted")


def measure() -> list[Result]:
    return [
        *_compare("singly", _rows(), ROWS, _pymeasure, 1.5),
        *_compare(f"in blocks of {BLOCK:,}", _blocks(), BLOCK * BLOCKS, _qcodes, 3),
        _lost_on_kill(),
    ]
