"""Serving a simulated bench in real time, with a bench file that points at it."""

import copy
import signal
import tomllib
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w

from drivers.clock import RealClock
from drivers.sim.server import Server
from logs.files import replacing
from models.errors import InputError
from rig.bench.simulation import Simulation
from rig.bench.spec import parse_bench


def serve(
    simulation: Simulation, path: Path, ready: Callable[[], None], announce: Callable[[str], None]
) -> None:
    """Write the bench file, call `ready`, and serve until Ctrl-C or SIGTERM."""
    _refuse_to_overwrite_a_real_bench(path)
    world = simulation.world(RealClock())
    world.announce = lambda text: announce(f"{world.time:.3f} s: {text}")
    sections = parse_bench(world.sections).with_parts()
    stops: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, frame: stops.append(number))
    with Server(world, {section.address: section.driver.prefers_visa for section in sections}) as server:

        def write_bench_file() -> None:
            content = copy.deepcopy(world.sections)
            _readdress(content, server.addresses)
            heading = (
                f"# The simulated {simulation.bench} bench. It answers only while 'rig sim serve' runs.\n"
            )
            with replacing(path) as draft:
                draft.write_text(heading + tomli_w.dumps({"simulated": True, **content}), encoding="utf-8")

        write_bench_file()
        ready()
        server.serve(lambda: bool(stops), on_readdress=write_bench_file)


def _readdress(table: dict[str, Any], addresses: Mapping[str, str]) -> None:
    for key, value in table.items():
        if isinstance(value, dict):
            _readdress(value, addresses)
        elif key == "address":
            table[key] = addresses[value]


def _refuse_to_overwrite_a_real_bench(path: Path) -> None:
    if not path.exists() or not path.stat().st_size:
        return
    with suppress(ValueError):
        if tomllib.loads(path.read_text(encoding="utf-8-sig")).get("simulated") is True:
            return
    raise InputError(f"{path} exists and is not a simulated bench's file. Name another, or remove it first.")
