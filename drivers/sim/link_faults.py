"""What goes wrong between a driver and its instrument: at a rate, or once by `sim.fault`."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from random import Random

from drivers.sim.wire import Emulator, Wire
from drivers.sim.world import World

_SPOILS = ("drop", "delay", "split", "corrupt", "echo")
_USUAL_TIMEOUT = 0.2  # a served wire is not told the driver's time-out
_REPLUG_SECONDS = 2.0


class Noise:
    """Spoils each reply with the chance `rate`. A stream suffers only what is `due`."""

    def __init__(self, random: Random, rate: float = 0.0) -> None:
        self.due: deque[str] = deque()
        self.mute = False
        self._random = random
        self._rate = rate

    def __call__(self, request: bytes, reply: bytes, timeout: float) -> list[tuple[float, bytes]]:
        random = self._random
        if self.mute:
            return []
        if self.due:
            kind = self.due.popleft()
        elif request and random.random() < self._rate:
            kind = random.choice(_SPOILS)
        else:
            return [(0.0, reply)]
        timeout, place = timeout or _USUAL_TIMEOUT, random.randrange(len(reply))
        match kind:
            case "delay":
                return [(random.uniform(1.0, 2.5) * timeout, reply)]
            case "split":
                pieces = [(0.0, reply[:place]), (random.uniform(0.0, 1.5) * timeout, reply[place:])]
                return [piece for piece in pieces if piece[1]]
            case "corrupt":
                flipped = bytes([reply[place] ^ 1 << random.randrange(8)])
                with_stray = random.choice([b"\x00", b"\xff"]) + reply[place : place + 1]
                spoilt = (
                    reply[:place] + random.choice([flipped, flipped, b"", with_stray]) + reply[place + 1 :]
                )
                return [(0.0, spoilt)] if spoilt else []
            case "echo":
                return [(-math.inf, request), (0.0, reply)]
        return []


class _Faults:
    """Those of one wire."""

    def __init__(self, world: World, name: str, rate: float) -> None:
        self._world = world
        self._name = name
        self._wire = world.wires[name]
        self._noise = Noise(Random(int(world.random(f"wire {name}").integers(2**63))), rate)
        if rate:
            self._wire.spoil = self._noise

    def by_name(self, emulators: list[Emulator]) -> dict[str, Callable[[], None]]:
        return {
            **{kind: partial(self._spoil_next, kind) for kind in _SPOILS},
            "echo": self._start_echoing,
            "mute": self._mute,
            "power-cycle": partial(self._power_cycle, emulators),
            "unplug": self._unplug,
            "replug": self._replug,
        }

    def _spoil_next(self, kind: str) -> None:
        self._wire.spoil = self._noise
        self._noise.due.append(kind)

    def _start_echoing(self) -> None:
        self._wire.spoil, self._wire.echoes = self._noise, True

    def _mute(self) -> None:
        self._wire.spoil, self._noise.mute = self._noise, True

    def _power_cycle(self, emulators: list[Emulator]) -> None:
        self._world.announce(f"{self._name}: power cycled")
        self._wire.lose_replies()
        for emulator in emulators:
            emulator.power_cycle()

    def _unplug(self) -> None:
        self._world.announce(f"{self._name}: unplugged")
        self._wire.unplug()

    def _replug(self) -> None:
        self._unplug()
        self._world.alarm(partial(_plug_in, self._wire), self._world.time + _REPLUG_SECONDS)


def add_link_faults(world: World, rate: float) -> None:
    """For the wires installed so far: KIND is every wire's fault, and KIND:SECTION that of one instrument."""
    everywhere: dict[str, list[Callable[[], None]]] = {}
    for name, wire in world.wires.items():
        faults = _Faults(world, name, rate)
        for kind, fault in faults.by_name(wire.emulators).items():
            everywhere.setdefault(kind, []).append(fault)
        for section, emulator in world.emulators.items():
            if emulator in wire.emulators:
                for kind, fault in faults.by_name([emulator]).items():
                    world.faults[f"{kind}:{section}"] = fault
    for kind, each in everywhere.items():
        world.faults.setdefault(kind, partial(_do_all, each))


def _plug_in(wire: Wire) -> None:
    wire.plugged = True


def _do_all(actions: list[Callable[[], None]]) -> None:
    for action in actions:
        action()
