"""Benches on real ports, served by a thread of the test, so that it sees what the instruments truly do."""

import os
import shutil
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest
import tomli_w

from drivers.clock import RealClock
from drivers.sim.server import Server
from drivers.sim.wire import LineEmulator
from drivers.sim.world import World
from rig.bench.spec import parse_bench
from tests.drivers.contract import mounts
from tests.rig.safety import bare_drivers
from tests.support import await_watchdogs

BARE = {name.lower(): name for name, each in vars(bare_drivers).items() if isinstance(each, type)}


class BoxEmulator(LineEmulator):
    terminator = b"\n"
    value, stuck = 0.0, False

    def answer(self, line):
        if line.startswith("S") and not (self.stuck and self.value):
            self.value = float(line[1:])
        return f"{self.value}\n".encode()


@pytest.fixture
def bare_drivers_installed(tmp_path, monkeypatch):
    info = tmp_path / "site" / "bare-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: bare\nVersion: 1.0\n")
    entries = "".join(f"{name} = bare_drivers:{kind}\n" for name, kind in BARE.items())
    (info / "entry_points.txt").write_text(f"[rig.drivers]\n{entries}")
    shutil.copy(bare_drivers.__file__, info.parent)
    monkeypatch.syspath_prepend(info.parent)
    monkeypatch.setenv("PYTHONPATH", str(info.parent), prepend=os.pathsep)
    yield
    sys.modules.pop("bare_drivers", None)


def mounted(driver, section="it"):
    """`output()` is the truth of what it puts out. Its own time-outs are too long to play a part."""
    mount = mounts.Mount(World(RealClock(), 0), "m", 1.0)
    if driver in BARE:
        mount.plant = box = BoxEmulator()
        mount.world.install(section, driver, box)
        mount.output = lambda: box.value
    else:
        mounts.mount_function(driver)(mount, mount.world)
        for table in _tables(mount.world.sections):
            if table.get("driver") in ("delta-ms300", "icp-i7060", "roboclaw"):
                table["watchdog"] = "10 s"
    return mount


@contextmanager
def serving(world):
    """Writes bench.toml. Gives the list of all that the bench announces."""
    heard, done = [], threading.Event()
    world.announce = heard.append
    sections = [part for top in parse_bench(world.sections).sections.values() for part in top.with_parts()]
    over_visa = dict.fromkeys(world.wires, False) | {s.address: s.driver.prefers_visa for s in sections}
    with Server(world, over_visa) as server:
        for table in _tables(world.sections):
            if "address" in table:
                table["address"] = server.addresses[table["address"]]
        Path("bench.toml").write_text(tomli_w.dumps(world.sections))
        thread = threading.Thread(target=server.serve, args=[done.is_set])
        thread.start()
        try:
            yield heard
        finally:
            await_watchdogs()
            done.set()
            thread.join()


def script(role, *lines):
    body = "\n    ".join(lines)
    heading = f"import threading, time, pathlib, rig\n@rig.procedure\ndef mine(run, it: rig.{role}):"
    Path("mine.py").write_text(f"{heading}\n    {body}\n")
    return "mine.py"


def _tables(table):
    yield table
    for value in table.values():
        if isinstance(value, dict):
            yield from _tables(value)
