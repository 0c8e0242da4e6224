"""What goes wrong between a driver and its instrument: at a rate, or once by `sim.fault`."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from random import Random

from drivers.sim.wire import Emulator
from drivers.sim.world import World

_SPOILS = ("drop", "delay", "split", "corrupt", "echo")
_FAULTS = (*_SPOILS, "mute", "power-cycle", "unplug", "replug")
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


def add_link_faults(world: World, rate: float) -> None:
    """For the wires installed so far: KIND is every wire's fault, and KIND:SECTION that of one instrument."""
    everywhere: dict[str, list[Callable[[], None]]] = {}
    for name, wire in world.wires.items():
        noise = Noise(Random(int(world.random(f"wire {name}").integers(2**63))), rate)
        if rate:
            wire.spoil = noise
        inject = partial(_inject, world, name, noise)
        for kind in _FAULTS:
            everywhere.setdefault(kind, []).append(partial(inject, kind, wire.emulators))
        for section, emulator in world.emulators.items():
            if emulator in wire.emulators:
                world.faults |= {f"{kind}:{section}": partial(inject, kind, [emulator]) for kind in _FAULTS}
    for kind, each in everywhere.items():
        world.faults.setdefault(kind, partial(_do_all, each))


def _inject(world: World, name: str, noise: Noise, kind: str, emulators: list[Emulator]) -> None:
    wire = world.wires[name]
    match kind:
        case "power-cycle":
            world.announce(f"{name}: power cycled")
            wire.lose_replies()
            for emulator in emulators:
                emulator.power_cycle()
        case "unplug" | "replug":
            world.announce(f"{name}: unplugged")
            wire.unplug()
            if kind == "replug":
                world.alarm(partial(setattr, wire, "plugged", True), world.time + _REPLUG_SECONDS)
        case "echo":
            wire.spoil, wire.echoes = noise, True
        case "mute":
            wire.spoil, noise.mute = noise, True
        case _:
            wire.spoil = noise
            noise.due.append(kind)


def _do_all(actions: list[Callable[[], None]]) -> None:
    for action in actions:
        action()
