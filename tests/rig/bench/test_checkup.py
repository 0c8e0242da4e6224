"""rig check, with the simulated fatigue and basket benches standing where the real ports would be."""

from pathlib import Path

import pytest
import pyvisa
import tomli_w

from drivers.clock import VirtualClock
from drivers.sim.emulators.icp_i7080 import I7080Emulator
from drivers.transport.visa_port import VisaPort
from rig.bench import assembly
from rig.bench.locks import holding
from rig.bench.simulation import Simulation
from tests.support import served


@pytest.fixture
def bench_of(monkeypatch):
    def install(name):
        world = Simulation(name).world(VirtualClock())
        del world.sections["operator"]
        monkeypatch.setattr(assembly, "RealClock", lambda: world.clock)
        monkeypatch.setattr(assembly, "real_port", lambda section, name: world.wires[section.address])
        Path("bench.toml").write_text(tomli_w.dumps(world.sections), encoding="utf-8")
        return world

    return install


def problems(cli):
    outcome = cli("check", "--bench", "bench.toml", "--json")
    assert (outcome.status, outcome.json["ok"]) == (3, False)
    return {found["section"]: " ".join(found["problems"]) for found in outcome.json["instruments"]}


def test_a_sound_bench_shows_identity_reading_polarity_and_watchdogs_and_nothing_is_written(cli, bench_of):
    bench_of("hinge-fatigue")
    outcome = cli("check", "--bench", "bench.toml", "--trace", "--json")
    found = {each["section"]: each for each in outcome.json["instruments"]}
    assert (outcome.status, [each["ok"] for each in found.values()]) == (0, [True] * 5)
    assert "I-7080" in found["crank.counter"]["identity"]
    assert found["indicator"]["readings"]["reading"]["unit"] == "m"
    assert "must be energised while it is closed" in found["crank"]["settings"]["guard"]
    assert all(
        "2 s of silence" in found[name]["settings"]["watchdog"] for name in ("crank.drive", "crank.io")
    )
    trace = Path(outcome.json["trace"]).read_text(encoding="utf-8")
    assert "crank.drive tx 01 03" in trace
    assert not any(order in trace for order in ("tx 01 06", "tx 01 10", 'tx "#011', 'tx "~013'))


def test_it_carries_on_past_a_silent_instrument(cli, bench_of):
    bench_of("hinge-fatigue").wires["crank.drive"].emulators.clear()
    found = problems(cli)
    assert "suspect a wrong baud rate" in found["crank.drive"]
    assert "9600 8N2" in found["crank.drive"]
    assert found["crank"] == "Not tried, since it needs [crank.drive]."
    assert found["crank.io"] == found["indicator"] == ""
    assert "Not ready: [crank.drive], [crank]." in cli("check").out


@pytest.mark.parametrize("name", ["crank.drive", "crank.counter", "indicator"])
def test_garbage_points_to_the_baud_rate(cli, bench_of, name):
    world = bench_of("hinge-fatigue")
    world.emulators[name].receive = lambda data: b"\x80\xf8\x00\xfe"
    assert "most likely a wrong baud rate" in problems(cli)[name]


def test_another_model_is_named(cli, bench_of):
    bench_of("basket-release").wires["catch"].emulators[:] = [I7080Emulator(module=1)]
    found = problems(cli)
    assert ("is a 7080, not a 7060" in found["catch"], found["scope"]) == (True, "")


def test_a_drive_under_keypad_control_gets_the_keys_to_press(cli, bench_of):
    bench_of("hinge-fatigue").emulators["crank.drive"].registers[0x0015] = 0
    assert "keypad control. On its keypad set 00-20 to 1 and 00-21 to 2" in problems(cli)["crank.drive"]


def test_an_instrument_that_a_run_holds_is_left_alone(cli, bench_of):
    bench_of("basket-release")
    with holding("catch", "catch"):
        found = problems(cli)
    assert ("in use by another run" in found["catch"], found["scope"]) == (True, "")


def test_a_bug_in_one_driver_hides_no_other_instrument(cli, bench_of, monkeypatch):
    bench_of("basket-release")
    monkeypatch.setattr("drivers.instruments.icp_i7060.I7060.readings", lambda driver: 1 / 0)
    found = problems(cli)
    assert ("ZeroDivisionError" in found["catch"], found["scope"]) == (True, "")


def test_a_missing_usb_back_end_has_its_cure(cli, bench_of, monkeypatch):
    def lacking():
        raise ValueError("Please install PyUSB to use this resource type.")

    monkeypatch.setattr(pyvisa, "ResourceManager", lacking)
    bench_of("basket-release").wires["scope"] = VisaPort("USB0::1::2::3::INSTR", "scope")
    assert "install the 'usb' extra" in problems(cli)["scope"]


def test_a_served_bench_passes_over_real_ports_and_is_marked_simulated(cli):
    with served("basket-release"):
        outcome = cli("check", "--bench", "bench.toml")
    assert outcome.status == 0, outcome.out
    assert "SIMULATED" in outcome.out
    assert "RIGOL" in outcome.out
