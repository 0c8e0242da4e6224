import math
import sys
import threading
import types
from pathlib import Path

import pytest

from drivers.clock import RealClock
from drivers.errors import InstrumentError, SafetyFault
from drivers.sim.emulators.scpi import ScpiEmulator
from drivers.sim.server import Server
from drivers.sim.world import World
from models.errors import InputError
from procedures.engine.supervisor import Supervisor
from rig.bench.assembly import assemble
from rig.bench.spec import parse_bench
from tests.support import wait_for


@pytest.fixture
def lab(monkeypatch):
    """A module of the user's own."""
    monkeypatch.setitem(sys.modules, "lab", module := types.ModuleType("lab"))
    return module


def bench_with(**keys):
    section = {"driver": "python-sensor", "object": "lab:meter", "read": "force", "unit": "N"}
    return assemble(parse_bench({"gauge": section | keys}))


def reading(**keys):
    with bench_with(**keys) as bench:
        bench.connect()
        return bench.drivers["gauge"].read()


@pytest.mark.filterwarnings("ignore:It is not known whether this device")
def test_a_pymeasure_multimeter_is_a_force_gauge(cli):
    world, meter = World(RealClock(), seed=0), ScpiEmulator("Agilent Technologies,34410A,0,2.35")
    meter.on("MEASure:VOLTage:DC?", lambda span, resolution: "+2.50000000E+00")
    world.install("meter", "any", meter)
    done = threading.Event()
    with Server(world, {"meter": True}) as server:
        Path("bench.toml").write_text(f"""
            [gauge]
            driver = "python-sensor"
            object = "pymeasure.instruments.agilent:Agilent34410A"
            resource = "{server.addresses["meter"]}"
            keywords = {{ visa_library = "@py", read_termination = "\\n", timeout = 20000 }}
            read = "voltage_dc"
            timeout = "30 s"
            unit = "kN"
            scale = 2
        """)
        thread = threading.Thread(target=server.serve, args=[done.is_set])
        thread.start()
        try:
            outcome = cli("check", "--bench", "bench.toml")
        finally:
            done.set()
            thread.join()
    assert outcome.status == 0, outcome.out
    assert "34410A Multimeter" in outcome.out
    assert "5000 N" in outcome.out


def test_a_class_in_a_file_is_set_up_read_and_closed():
    Path("my meter.py").write_text("""
from pathlib import Path

class Meter:
    def __init__(self, port, gain):
        self.port, self.gain = port, gain
    def begin(self):
        self.level = 3
    def force(self):
        return self.level * self.gain
    def close(self):
        Path(self.port).touch()
""")
    assert reading(object="my meter.py:Meter", resource="closed", keywords={"gain": 2}, setup="begin") == 6
    assert Path("closed").exists()


def test_an_instance_is_borrowed_and_left_open(lab):
    closed = []
    lab.meter = types.SimpleNamespace(ch_1=types.SimpleNamespace(force=4), close=lambda: closed.append(True))
    assert (reading(read="ch_1.force"), closed) == (4, [])


@pytest.mark.parametrize("value", [math.nan, None, "OVLD", [1.0, 2.0], True, 1j])
def test_what_is_no_number_is_a_fault(lab, value):
    lab.meter = types.SimpleNamespace(force=value)
    with pytest.raises(InstrumentError, match="lab:meter failed"):
        reading()


def test_its_exception_is_a_fault_in_one_line(lab):
    lab.meter = lambda: sys.exit("no\nlicence")
    with pytest.raises(InstrumentError, match=r"failed \(SystemExit: no licence\)"):
        reading()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"read": "forse"}, "Did you mean 'force'"),
        ({"object": "lab:metre"}, "Did you mean 'meter'"),
        ({"object": "no_such_package:Meter"}, "Install it"),
        ({"object": "absent.py:Meter"}, "no file"),
        ({"object": "Meter"}, "a module and a name"),
        ({"keywords": "gain=2"}, "must be a table"),
    ],
)
def test_a_slip_in_the_bench_file_is_named(lab, keys, words):
    lab.meter = types.SimpleNamespace(force=1.0)
    with pytest.raises(InputError, match=words):
        reading(**keys)


@pytest.fixture
def hung(lab):
    released = threading.Event()
    released.calls_ended = 0

    def force():
        released.wait()
        released.calls_ended += 1
        return released.calls_ended

    lab.meter = types.SimpleNamespace(force=force)
    yield released
    released.set()


def test_a_hung_object_times_out_and_its_late_value_is_dropped(hung):
    with bench_with(timeout=0.1) as bench:
        bench.connect()
        with pytest.raises(InstrumentError, match="hangs in a call"):
            bench.drivers["gauge"].read()
        hung.set()
        wait_for(lambda: hung.calls_ended)
        assert bench.drivers["gauge"].read() == 2


def test_the_control_loop_turns_while_an_object_hangs(hung):
    def stop():
        raise SafetyFault("heard")

    with bench_with(timeout=60) as bench:
        bench.connect()
        Supervisor(bench, stop)
        with pytest.raises(SafetyFault, match="heard"):
            bench.drivers["gauge"].read()
        hung.set()
