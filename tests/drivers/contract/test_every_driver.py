"""What a driver promises whatever its role, and that no driver escapes its role's suite."""

import math
import random
import re
from contextlib import suppress
from pathlib import Path

import pytest

from drivers.errors import InstrumentError
from drivers.roles import ROLES
from drivers.roles.operator import Operator, Prompt
from drivers.roles.oscilloscope import Oscilloscope
from models.errors import InputError
from tests.drivers.contract.mounts import BUILT_IN, drivers_of, each_of, mount_function, mounted

MOUNTED = [driver for driver in BUILT_IN if driver not in drivers_of(Oscilloscope)]  # those have their own
operator = each_of(Operator)


def test_every_registered_driver_is_in_the_suites():
    assert [driver for driver in MOUNTED if not mount_function(driver)] == []


def test_every_role_has_a_suite():
    suites = "".join(path.read_text(encoding="utf-8") for path in Path(__file__).parent.glob("test_*.py"))
    tested = re.findall(r"\w+", " ".join(re.findall(r"each_of\(([\w, ]+)\)", suites)))
    assert {role.__name__ for role in ROLES} - set(tested) == {"Oscilloscope"}


@pytest.mark.parametrize("driver", MOUNTED)
def test_building_sends_nothing_and_connecting_gives_an_identity(driver):
    heard = []
    with mounted(driver, connect=False) as mount:
        mount.spoil_replies(lambda reply: heard.append(reply) or reply)
        with mount.rebuilt() as bench:
            assert (heard, mount.world.clock.now()) == ([], 0)
            bench.connect()
            assert bench.identities["it"].strip()
            assert bench.drivers["it"].readings() or driver == "simulated-operator"


def garbler(generator):
    """Some replies are left whole, so that the later steps of an exchange are reached too."""
    tokens = [
        b"\r",
        b"\n",
        b"\r\n",
        b"\n\0",
        b",",
        b";",
        b"-",
        b".",
        b"#9",
        b"nan",
        b"E999",
        b"9" * 400,
        b"\xb2",
    ]
    share = generator.choice([0.1, 0.5, 1.0])

    def spoil(reply):
        if generator.random() > share:
            return reply
        start, end = sorted(generator.randrange(len(reply) + 1) for _ in range(2))
        noise = generator.choice([generator.choice(tokens), generator.randbytes(generator.randrange(12))])
        return generator.choice([reply[:start] + noise + reply[end:], noise + reply[-2:], noise])

    return spoil


def fuzz(driver, seed):
    generator = random.Random(seed)
    with mounted(driver) as mount:
        it = mount.it
        mount.spoil_replies(garbler(generator))
        names = ("connect", "readings", "settings", "keep_alive", "zero", "make_safe", "confirm_safe")
        calls = [getattr(it, name) for name in names if hasattr(it, name)] + [mount.start] * bool(mount.start)
        for call in generator.choices(calls, k=12):
            mount.world.clock.sleep(0.3)
            with suppress(InstrumentError):
                result = call()
                if call == it.readings:
                    assert all(math.isfinite(reading.value) for reading in result.values())


@pytest.mark.parametrize("seeds", [range(4), pytest.param(range(4, 200), marks=pytest.mark.slow)], ids=str)
@pytest.mark.parametrize("driver", [d for d in MOUNTED if d not in ("python-sensor", "simulated-operator")])
def test_any_bytes_give_a_valid_value_or_an_instrument_error(driver, seeds):
    for seed in seeds:
        fuzz(driver, seed)


def test_an_operator_does_what_is_asked_or_says_why_not(operator):
    operator.world.actions["weigh"] = lambda load: 2 * load
    assert operator.it.perform(Prompt("Weigh it.", "weigh", {"load": 3.0}, "N")) == 6
    with pytest.raises(InputError, match="cannot 'juggle'"):
        operator.it.perform(Prompt("Juggle.", "juggle"))
