"""Drivers that say nothing about stopping."""

from pathlib import Path

import pytest

import rig
from drivers.clock import VirtualClock
from drivers.roles import roles_of
from drivers.sim.world import World
from rig.bench.assembly import assemble
from rig.bench.spec import parse_bench
from tests.procedures.test_engine import play
from tests.rig.safety.far_end import BoxEmulator, mounted, script, serving
from tests.rig.safety.far_end import bare_drivers_installed as bare_drivers_installed

pytestmark = pytest.mark.usefixtures("bare_drivers_installed")
NO_TIME_OUT = "[it] has no time-out of its own"


def on_a_box(driver, owner=None):
    world, box = World(VirtualClock(), 0), BoxEmulator()
    if owner:
        world.install("it", owner)
    world.install("it.relay" if owner else "it", driver, box)
    bench = assemble(parse_bench(world.sections), world.clock, world.wires)
    bench.connect()
    return bench, bench.drivers["it"], box


@pytest.mark.parametrize(
    ("driver", "role"),
    [("relay", "Switch"), ("servo", "ServoMotor"), ("supply", "PowerSupply"), ("contact", "Input")],
)
def test_it_fills_its_role(driver, role):
    it = on_a_box(driver)[1]
    assert roles_of(it) == roles_of(type(it)) == [role]


@pytest.mark.parametrize(("driver", "member"), [("blindrelay", "is_on()"), ("endlesssupply", "switch_off()")])
def test_what_cannot_be_made_safe_is_refused_before_anything_opens(cli, driver, member):
    Path("bench.toml").write_text(f'[it]\ndriver = "{driver}"\naddress = "no-such-port"\n')
    for command in (["check"], ["run", script("Switch", "pass")]):
        refused = cli(*command, "--bench", "bench.toml")
        assert (refused.status, f"lacks {member}" in refused.err, "[it]" in refused.err) == (2, True, True)
    assert not Path("runs").exists()


def test_a_driver_of_another_role_is_told_what_it_lacks(cli):
    Path("bench.toml").write_text('[it]\ndriver = "motor"\naddress = "no-such-port"\n')
    assert "it lacks position" in cli("run", script("ServoMotor", "pass"), "--bench", "bench.toml").err


@pytest.mark.parametrize("driver", ["contact", "contactasswitch"])
def test_an_input_that_is_on_is_no_danger(driver):
    bench, it, box = on_a_box(driver)
    box.value = 1.0
    stored = play(bench, lambda run: run.result("closed", it.is_on()))
    assert (stored.status, stored.results["closed"].value, box.value) == ("done", True, 1.0)


def test_a_part_is_made_safe_though_its_instrument_is_no_actuator():
    bench, it, box = on_a_box("relay", owner="clamp")
    stored = play(bench, lambda run: [it.relay.set(True), run.result("on", it.is_on())])
    assert (stored.results["on"].value, stored.manifest.safe, box.value) == (True, True, 0)


def test_a_motor_is_active_until_it_is_seen_to_stand_still():
    bench, it, box = on_a_box("motor")
    seen = []

    def body(run):
        it.set_speed(2)
        for box.stuck in (True, False):
            it.set_speed(0)
            run.sleep(1)
            seen.append(it.active)

    assert (play(bench, body).status, seen) == ("done", [True, False])


def test_one_that_does_not_go_off_is_never_called_safe():
    bench, it, box = on_a_box("relay")
    box.stuck = True
    stored = play(bench, lambda run: it.set(True))
    assert (stored.exit_status, stored.manifest.safe) == (3, False)
    assert "it is not confirmed safe: is_on() still gives True" in stored.manifest.message


def test_the_lack_of_a_time_out_is_told_by_check_before_the_run_and_in_the_report(cli):
    mount = mounted("relay")
    with serving(mount.world):
        checked = cli("check", "--bench", "bench.toml")
        assert (checked.status, NO_TIME_OUT in checked.out) == (0, True)
        ran = cli("run", script("Switch", "run.note('moving')"), "--bench", "bench.toml")
    assert ran.err.index(NO_TIME_OUT) < ran.err.index("moving")
    cli("report", "latest", "-o", "report.html")
    assert NO_TIME_OUT in Path("report.html").read_text(encoding="utf-8")


def test_a_driver_that_no_role_explains_is_not_called_safe(cli):
    bench, it, _ = on_a_box("valve")
    stored = play(bench, lambda run: it.open())
    assert "[it] is not made safe" in stored.manifest.warnings[0]
    said = cli("stop", "latest").out
    assert ("bench is safe" in said, "[it] is not made safe" in said) == (False, True)


def test_an_input_serves_a_script(cli):
    with serving(mounted("contact").world):
        ran = rig.run(script("Input", "run.result('on', it.is_on())"), bench="bench.toml")
    assert (ran.results["on"].value, ran.manifest.warnings) == (False, [])


@pytest.mark.parametrize(
    ("driver", "start"), [("joggingmotor", lambda it: it.jog()), ("pinrelay", lambda it: it.set(True))]
)
def test_a_hung_script_is_noticed_however_the_driver_was_started(driver, start):
    bench, it, box = on_a_box(driver)
    stored = play(bench, lambda run: [start(it), run.sleep(5), bench.clock.sleep(5)])
    assert ("stood still" in stored.manifest.message, box.value) == (True, 0)


def test_a_method_that_starts_nothing_leaves_it_at_rest():
    bench, it, box = on_a_box("joggingmotor")

    def body(run):
        it.jog()
        box.value = 0.0
        run.sleep(2)
        bench.clock.sleep(5)

    assert play(bench, body).status == "done"


def test_two_runs_cannot_share_an_actuator_that_has_no_port():
    def relay(pin):
        return assemble(parse_bench({"it": {"driver": "libraryrelay", "pin": pin}}))

    with relay(1), relay(2), pytest.raises(rig.InstrumentError, match="in use by another run"):
        relay(1)
