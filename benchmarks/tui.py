"""The TUI's costs must not grow with a run's length or the number of runs, and STOP must be prompt."""

import asyncio
import gc
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks.harness import Result
from logs import live
from logs.journal import Column
from logs.manifest import Manifest
from logs.writer import RunWriter
from models.quantity import Quantity
from rig.runs.controller import BenchController
from rig.tui.app import RigApp
from rig.tui.screens.dialogs import await_start

_SIZE = (160, 48)
_ROUNDS = 5
_REFRESHES = 8
_STOPS = 7
_COLUMNS = {
    "time": Column("float", "s"),
    "cycles": Column("int", "1"),
    "speed": Column("float", "rad/s", "rpm"),
    "sag": Column("float", "m", "mm"),
    "guard_closed": Column("bool"),
}


def measure() -> list[Result]:
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        os.environ["RIG_HOME"] = str(home / "settings")
        few, many = (_folder_of_runs(home / str(count), count) for count in (20, 2000))
        refreshes, openings = [], []
        for turn in range(_ROUNDS):  # the sizes take turns, so that a busy moment hits them alike
            refreshes.append([asyncio.run(_refresh(home / f"{turn}-{n}", n)) for n in (1000, 1_000_000)])
            openings.append([asyncio.run(_open_list(runs)) for runs in (few, many)])
        stops = asyncio.run(_stop_latencies(home))
    return [
        Result(
            "STOP, from the key to the served drive, in seconds",
            max(stops),
            at_most=0.3,
            detail=f"the worst of {len(stops)}; median {np.median(stops):.3f}",
        ),
        _ratio("live refresh, 1,000,000 rows / 1,000", refreshes, "with the charts drawn"),
        _ratio("opening the run list, 2,000 runs / 20", openings, "until the newest are on screen"),
    ]


def _ratio(name: str, rounds: list[list[float]], what: str) -> Result:
    small, large = np.min(rounds, axis=0)
    return Result(
        name, large / small, at_most=2, detail=f"{large * 1e3:.0f} and {small * 1e3:.0f} ms, {what}"
    )


async def _refresh(runs: Path, rows: int) -> float:
    with closing(RunWriter.create(runs, Manifest("fatigue", simulated=True))) as writer:
        _append(writer, rows)
        live.publish(writer.folder, live.LiveState())
        async with RigApp(BenchController(runs=runs)).run_test(size=_SIZE) as pilot:
            page = pilot.app.screen
            await _until(lambda: page.look is not None)
            await pilot.pause(0.3)
            gc.collect()
            began = time.process_time()
            for _ in range(_REFRESHES):
                _append(writer, 4)
                await page.reload(charts=True)
                await pilot.pause(0.03)
            assert page.look.readings["cycles"].value == rows + 4 * _REFRESHES - 1
            return (time.process_time() - began) / _REFRESHES


async def _open_list(runs: Path) -> float:
    async with RigApp(BenchController(sim=True, runs=runs)).run_test(size=_SIZE) as pilot:
        app = pilot.app
        await _until(lambda: app.screen.picked is not None)
        await pilot.pause(0.3)
        gc.collect()  # or the earlier rounds' garbage is charged to one size
        began = time.perf_counter()
        app.simulate_key("f4")
        await _until(lambda: app.current_mode == "runs" and app.screen.table.rows)
        await app.screen.wait_for_refresh()
        return time.perf_counter() - began


async def _stop_latencies(home: Path) -> list[float]:
    """The server says when its drive is told to stop, so each figure includes the bytes' time on the wire."""
    bench, latencies = home / "bench.toml", []
    heard: list[tuple[float, str]] = []
    command = [sys.executable, "-m", "rig", "sim", "serve", "hinge-fatigue", "--bench", str(bench)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as server:

        def listen() -> None:
            for line in server.stdout:
                heard.append((time.perf_counter(), line))

        def when(words: str) -> float | None:
            return next((moment for moment, line in heard if words in line), None)

        threading.Thread(target=listen, daemon=True).start()
        try:
            await _until(lambda: when("ready"))
            async with RigApp(BenchController(bench, runs=home / "served")).run_test(size=_SIZE) as pilot:
                app = pilot.app
                for turn in range(_STOPS):
                    heard.clear()
                    await_start(app, app.controller.start("hinge-fatigue", {}))
                    await _until(lambda: when("motor: started"))
                    await asyncio.sleep(
                        2 + turn / _STOPS
                    )  # at every phase of the control loop and the screen
                    heard.clear()
                    pressed = time.perf_counter()
                    app.simulate_key("f12")
                    await _until(lambda: when("drive: ") and not app.live_runs)
                    latencies.append(when("drive: ") - pressed)
        finally:
            server.terminate()
    return latencies


async def _until(condition: Callable[[], object]) -> None:
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.002)


def _append(writer: RunWriter, count: int) -> None:
    journal = writer.journal("samples", _COLUMNS)
    row = np.arange(journal.rows, journal.rows + count)
    noise = np.random.default_rng(journal.rows).normal(size=(2, count))
    journal.extend([row / 4, row, 26.2 + 0.1 * noise[0], 1e-3 + 1e-5 * noise[1], row >= 0])


def _folder_of_runs(runs: Path, count: int) -> Path:
    results = {f"result_{number}": Quantity(1.5, "N", 0.1).to_json() for number in range(10)}
    manifest = Manifest("fatigue", status="done", verdict="pass", safe=True, results=results)
    for number in range(count):
        (folder := runs / f"{number:05}-fatigue").mkdir(parents=True)
        manifest.save(folder)
    return runs
