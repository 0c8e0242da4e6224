"""Every parser that a driver hands to its link, given arbitrary bytes and near misses of the true reply."""

import dataclasses
import math
import re
from contextlib import suppress
from random import Random

import numpy as np
import pytest

from drivers.errors import InstrumentError
from drivers.roles.oscilloscope import Oscilloscope, Window
from drivers.transport.link import Link
from rig.bench.simulation import Simulation
from tests.drivers.contract.mounts import BUILT_IN, drivers_of, mounted

# The first has no wire. The second parses for itself, and is garbled as a whole in the contract suite.
QUERYING = [driver for driver in BUILT_IN if driver not in ("python-sensor", "mitutoyo-it007r")]
TOKENS = [
    *(bytes([byte]) for byte in b'\r\n\0,;:#-+.e "\xb2\xff'),
    b"",
    b"nan",
    b"inf",
    b"E999",
    b"#0",
    b"#9",
]
TOKENS += [b"9" * 5000, b"0" * 12, b"[" * 2000, "٣".encode()]


def use(driver):
    """Everything that the driver can be asked, on its emulator."""
    if driver in drivers_of(Oscilloscope):
        with Simulation("basket-release", {"scope": driver}).spec_and_bench()[1] as bench:
            scope = bench.drivers["scope"]
            scope.connect()
            scope.readings()
            scope.settings()
            scope.configure(Window(0.3, 1.5, 0.07, 0.7), 1000)
            scope.arm()
            for _ in range(20):
                bench.clock.sleep(0.5)
                if scope.state() == "done":
                    break
                scope.force()
            scope.fetch()
        return
    with mounted(driver) as mount:
        it = mount.it
        for action in (it.readings, it.settings, mount.start):
            if action:
                action()
        for name in ("keep_alive", "speed", "position", "output", "zero", "make_safe", "confirm_safe"):
            getattr(it, name, lambda: None)()


def parsers_of(driver, monkeypatch):
    """For each distinct request: its framer, its parser, its marker and the true reply."""
    found, query = {}, Link.query

    def spy(link, request, frame, parse, **options):
        def noting(reply):
            found[request] = (frame, parse, options.get("marker"), reply)
            return parse(reply)

        return query(link, request, frame, noting, **options)

    monkeypatch.setattr(Link, "query", spy)
    use(driver)
    return found


def mutated(reply, random):
    # Most of a waveform is samples, which may be anything; its header is what gets parsed.
    start = random.randrange(min(len(reply), 120))
    match random.randrange(5):
        case 0:
            return random.randbytes(random.randrange(40)) + reply[-random.randrange(3) :][-2:]
        case 1:
            return reply[:start] + bytes([reply[start] ^ 1 << random.randrange(8)]) + reply[start + 1 :]
        case 2 if fields := list(re.finditer(rb"[-+.\w]+", reply[:200])):
            field = random.choice(fields)
            return reply[: field.start()] + random.choice(TOKENS) + reply[field.end() :]
    return reply[:start] + random.choice(TOKENS) + reply[start + random.randrange(4) :]


def is_valid(value):
    if dataclasses.is_dataclass(value):
        value = dataclasses.astuple(value)
    if isinstance(value, tuple | list):
        return all(map(is_valid, value))
    if isinstance(value, np.ndarray):
        return bool(np.isfinite(value).all())
    return not isinstance(value, float) or math.isfinite(value)


@pytest.mark.parametrize("tries", [120, pytest.param(5000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("driver", QUERYING)
def test_a_parser_gives_a_valid_value_or_an_instrument_error(driver, tries, monkeypatch):
    parsers, random = parsers_of(driver, monkeypatch), Random(0)
    assert parsers
    for request, (frame, parse, marker, reply) in parsers.items():
        for _ in range(tries):
            received = mutated(reply, random) or b"\0"
            with suppress(InstrumentError):
                if marker and 0 < (length := marker.frame(received)) <= len(received):
                    marker.is_reply(received[:length])
                if 0 < (length := frame(received)) <= len(received):
                    assert is_valid(parse(received[:length])), (request, received[:80])
