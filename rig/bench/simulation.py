"""Simulated benches by name, with the hidden truth that `sim.NAME=VALUE` sets."""

import math
import pkgutil
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any

from drivers.bench import Bench
from drivers.clock import Clock, VirtualClock
from drivers.roles import fills
from drivers.sim import benches
from drivers.sim.link_faults import add_link_faults
from drivers.sim.operator import OperatorEmulator
from drivers.sim.world import World
from models import inputs
from models.errors import InputError, unknown_name
from models.inputs import Input, given
from procedures.engine.definition import Procedure
from rig.bench.assembly import assemble
from rig.bench.spec import BenchSpec, parse_bench

PREFIX = "sim."
_UNPREFIXED = ("linkage", "specimen", "replay", "lead", "positions")


@dataclass(frozen=True)
class _AnyBench:
    fault: str = given("", "Faults to inject, like guard@90s,stall@2h")
    link_faults: float = given("0 %", "The share of replies that are spoilt", at_least=0, at_most="100 %")
    ask: bool = given(False, "A person answers each prompt before the simulated operator acts on it")


@dataclass(frozen=True)
class Simulation:
    """All that is needed to build the same simulated bench again."""

    bench: str
    settings: Mapping[str, Any] = field(default_factory=dict)  # as given, without the prefix
    seed: int = 0
    speed: float | None = None  # None is as fast as it can go
    aliases: Mapping[str, str] = field(default_factory=dict)  # a procedure's name for a section
    version: int = 2  # the first release stored none

    @classmethod
    def of_run(cls, stored: Mapping[str, Any], parameters: Mapping[str, Any]) -> "Simulation":
        """The bench that a run began on."""
        return cls(**stored) if "version" in stored else cls(**stored).set_up(parameters)

    def set_up(self, parameters: Mapping[str, Any]) -> "Simulation":
        """The first release took some settings without the prefix. Its runs and `rig sim serve` still do."""
        declared, settings = settings_of(self.bench), {}
        for name in declared.keys() & parameters.keys() & set(_UNPREFIXED):
            with suppress(InputError):  # such as a specimen's own name
                declared[name].read(parameters[name])
                settings[name] = parameters[name]
        return replace(self, settings=settings | dict(self.settings))

    def world(self, clock: Clock) -> World:
        world = World(clock, self.seed)
        values = _build(world, self.bench, self.settings)
        add_link_faults(world, values["link_faults"])  # before the operator, whose wire is never faulty
        world.install("operator", "simulated-operator", OperatorEmulator(world), ask=values["ask"])
        world.schedule_faults(values["fault"])
        for alias, section in self.aliases.items():
            world.sections[alias] = world.sections.pop(section)
        return world

    def spec_and_bench(self, procedure: Procedure | None = None) -> tuple[BenchSpec, Bench]:
        """The real drivers on in-process wires: those that `procedure` uses, or else all."""
        world = self.world(VirtualClock(self.speed or math.inf))
        spec = parse_bench(world.sections)
        if procedure:
            spec = spec.only(set(procedure.needs))
        bench = assemble(spec, world.clock, world.wires)
        if procedure:
            world.await_run()
            bench.on_run_start.append(world.attach)
            bench.cleanup.callback(world.close)
        return spec, bench


def bench_names() -> list[str]:
    return [module.name.replace("_", "-") for module in pkgutil.iter_modules(benches.__path__)]


def settings_of(bench: str) -> dict[str, Input]:
    return inputs.inputs_of(_assembler(bench)) | inputs.inputs_of(_AnyBench)


def split_settings(values: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """(the procedure's parameters, the simulator's settings without their prefix)."""
    return (
        {name: value for name, value in values.items() if not name.startswith(PREFIX)},
        {name.removeprefix(PREFIX): value for name, value in values.items() if name.startswith(PREFIX)},
    )


def simulation_for(
    procedure: Procedure, settings: Mapping[str, Any], seed: int = 0, speed: float | None = None
) -> Simulation:
    """On `sim.bench` if that is given, else the procedure's own bench, else the first that has its roles."""
    if seed < 0:
        raise InputError(f"The seed must be 0 or more, not {seed}.")
    rest = {name: value for name, value in settings.items() if name != "bench"}
    named = settings.get("bench", procedure.sim_bench)
    candidates = [str(named)] if named else bench_names()
    tried = {name: _aliases(procedure, instruments_of(name, rest if named else {})) for name in candidates}
    able = {name: aliases for name, aliases in tried.items() if aliases is not None}
    if not able:
        roles = ", ".join(f"a {need.role.__name__}" for need in procedure.needs.values())
        where = f"The simulated bench {candidates[0]} lacks" if named else "No simulated bench has"
        raise InputError(
            f"{where} what {procedure.name} needs: {roles}. 'rig list benches' shows what each has."
        )
    best = min(able, key=lambda name: len(able[name]))
    return Simulation(best, rest, seed, speed, able[best])


def instruments_of(bench: str, settings: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """A simulated bench's drivers, not connected."""
    _build(world := World(VirtualClock(), 0), bench, settings or {})
    with assemble(parse_bench(world.sections), world.clock, world.wires) as built:
        return dict(built.instruments)


def _aliases(procedure: Procedure, instruments: Mapping[str, Any]) -> dict[str, str] | None:
    """Which section serves each need that has no section of its name; None if the bench cannot serve."""
    spare = {name: driver for name, driver in instruments.items() if name not in procedure.needs}
    found = {}
    for name, need in procedure.needs.items():
        if name in instruments:
            if not fills(instruments[name], need.role):
                return None
        elif section := next((n for n, driver in spare.items() if fills(driver, need.role)), None):
            found[name] = section
            del spare[section]
        elif not need.optional:
            return None
    return found


def _build(world: World, bench: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the value of every setting."""
    build, values = _assembler(bench), inputs.resolve(settings_of(bench), settings, "sim setting")
    build(world, **inputs.arguments(build, values))
    return values


def _assembler(bench: str) -> Callable[..., None]:
    if bench not in bench_names():
        raise unknown_name("simulated bench", bench, bench_names())
    return import_module(f"{benches.__name__}.{bench.replace('-', '_')}").assemble  # type: ignore[no-any-return]
