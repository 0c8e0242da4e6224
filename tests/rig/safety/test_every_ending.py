"""Every actuator, however its run ends, judged by the far end of the wire."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import rig
from drivers.roles import ROLES
from drivers.roles.actuators import Actuator, Switch
from logs import live
from tests.drivers.contract.mounts import drivers_of
from tests.rig.safety.far_end import bare_drivers_installed as bare_drivers_installed
from tests.rig.safety.far_end import mounted, script, serving
from tests.support import spawn, wait_for

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals"),
    pytest.mark.usefixtures("bare_drivers_installed"),
]

# A role's command, and its built-in and its bare driver.
ACTUATORS = {
    "Switch": ("it.set(True)", "icp-i7060", "relay"),
    "MotorController": ("it.set_speed(5)", "delta-ms300", "motor"),
    "ServoMotor": ("it.set_speed(5)", "roboclaw", "servo"),
    "FatigueCrank": ("it.run_until(None, 10)", "fatigue-crank", "crank"),
    "PowerSupply": ("it.switch_on(12, 1, 9999)", "rigol-dp832", "supply"),
}
# The exit statuses. A frozen run is killed if its ports do not answer the watchdog process in time.
ENDINGS = {"return": [0], "exception": [2], "SIGTERM": [130], "SIGKILL": [-9], "SIGSTOP": [3, -9]}
QUICK = [("Switch", "relay", "SIGSTOP"), ("PowerSupply", "rigol-dp832", "SIGKILL")]
CASES = [
    pytest.param(*case, marks=[] if case in QUICK else pytest.mark.slow)
    for role, (_, *drivers) in ACTUATORS.items()
    for driver in drivers
    for ending in ENDINGS
    for case in [(role, driver, ending)]
]
HOLD = ["pathlib.Path('started').touch()", "run.wait_until(pathlib.Path('go').exists, 600, 'the test')"]


def is_off(mount):
    return abs(mount.output()) < 0.01


def started(mount, process):
    wait_for(lambda: process.poll() is not None or (Path("started").exists() and not is_off(mount)))
    assert process.poll() is None, process.stderr.read()


def watchdog_of(process):
    return int(subprocess.check_output(["pgrep", "-P", str(process.pid)]))


def test_the_table_has_every_actuator():
    commanded = [role for role in ROLES if role is Switch or Actuator in role.__mro__]
    assert {role.__name__ for role in commanded} == set(ACTUATORS)
    assert set(drivers_of(Actuator)) == {built_in for _, built_in, _ in ACTUATORS.values()}


@pytest.mark.parametrize(("role", "driver", "ending"), CASES)
def test_nothing_stays_on(role, driver, ending):
    mount = mounted(driver)
    file = script(role, ACTUATORS[role][0], *HOLD, "1 / 0" if ending == "exception" else "return")
    with serving(mount.world) as heard, spawn("run", file, "--bench", "bench.toml") as process:
        started(mount, process)
        process.send_signal(getattr(signal, ending)) if ending.startswith("SIG") else Path("go").touch()
        wait_for(lambda: is_off(mount))
        process.send_signal(signal.SIGCONT)
        assert process.wait(60) in ENDINGS[ending], process.stderr.read()
        assert is_off(mount)
        assert [text for text in heard if "tripped" in text or "time-out" in text] == []
        assert rig.open_run().manifest.safe == (process.returncode >= 0)


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["return", "SIGKILL"])
@pytest.mark.parametrize(("role", "driver"), [("Switch", "relay"), ("MotorController", "motor")])
def test_what_will_not_stop_is_named(cli, role, driver, ending):
    mount = mounted(driver)
    mount.plant.stuck = True
    file = script(role, ACTUATORS[role][0], *HOLD)
    with serving(mount.world), spawn("run", file, "--bench", "bench.toml") as process:
        started(mount, process)
        process.kill() if ending == "SIGKILL" else Path("go").touch()
        if ending == "return":
            assert (process.wait(60), "it is not confirmed safe" in process.stderr.read()) == (3, True)
        stopped = cli("stop", "latest")
        assert (stopped.status, "it is not confirmed safe" in stopped.err) == (3, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "hang",
    ["time.sleep(600)", "while True: pass", "10 ** 10 ** 9", "it.hang()"],
    ids=["sleep", "loop", "native code", "driver"],
)
def test_a_script_that_hangs_leaves_nothing_on(hang):
    mount = mounted("hangingrelay")
    file = script("Switch", "it.set(True)", *HOLD, hang)
    with serving(mount.world), spawn("run", file, "--bench", "bench.toml") as process:
        started(mount, process)
        Path("go").touch()
        wait_for(lambda: is_off(mount))
        if "**" not in hang:  # that holds the interpreter, so only the watchdog process can act
            assert (process.wait(60), "control loop stood still" in process.stderr.read()) == (3, True)


@pytest.mark.slow
@pytest.mark.parametrize("driver", ["delta-ms300", "fatigue-crank", "roboclaw"])
def test_the_instruments_own_time_outs_are_the_layer_beneath(driver):
    mount = mounted(driver)
    file = script("MotorController", "it.set_speed(6)", *HOLD)
    with serving(mount.world) as heard, spawn("run", file, "--bench", "bench.toml") as process:
        started(mount, process)
        watchdog = watchdog_of(process)
        process.send_signal(signal.SIGSTOP)
        os.kill(watchdog, signal.SIGKILL)
        wait_for(lambda: is_off(mount))
        assert any("tripped" in text or "time-out" in text for text in heard)


@pytest.mark.slow
def test_a_run_does_not_go_on_without_its_watchdog_process():
    mount = mounted("relay")
    file = script("Switch", "it.set(True)", *HOLD)
    with serving(mount.world), spawn("run", file, "--bench", "bench.toml") as process:
        started(mount, process)
        os.kill(watchdog_of(process), signal.SIGKILL)
        assert (process.wait(60), "watchdog process has ended" in process.stderr.read()) == (3, True)
        assert is_off(mount)


def break_manifest(folder):
    (folder / "run.json").write_bytes(bytes(100))


def empty(folder):
    subprocess.run(["rm", "-r", folder / "run.json", folder / "live"], check=True)


@pytest.mark.parametrize(
    "damage", [empty, *(pytest.param(each, marks=pytest.mark.slow) for each in (break_manifest, "read-only"))]
)
def test_stop_reaches_a_live_run_whatever_has_become_of_its_folder(cli, monkeypatch, damage):
    def send_elsewhere(folder, request):
        if folder.parent.name == "runs":  # the tests may run as root, whom no permission stops
            raise PermissionError(13, "Permission denied")
        send(folder, request)

    mount, send = mounted("relay"), live.send
    file = script("Switch", "it.set(True)", *HOLD)
    with serving(mount.world), spawn("run", file, "--bench", "bench.toml") as process:
        started(mount, process)
        monkeypatch.setattr(live, "send", send_elsewhere) if damage == "read-only" else damage(
            rig.open_run().folder
        )
        stopped = cli("stop", "latest")
        assert (stopped.status, is_off(mount), process.wait(60)) == (0, True, 130), stopped.err


@pytest.mark.slow
@pytest.mark.parametrize("damage", [break_manifest, empty])
def test_stop_makes_a_dead_and_damaged_run_safe_by_its_bench_file(cli, damage):
    mount = mounted("relay")
    file = script("Switch", "it.set(True)", *HOLD)
    with serving(mount.world), spawn("run", file, "--bench", "bench.toml") as process:
        started(mount, process)
        watchdog = watchdog_of(process)
        process.send_signal(signal.SIGSTOP)
        os.kill(watchdog, signal.SIGKILL)
        process.kill()
        process.wait()
        damage(rig.open_run().folder)
        unsure = cli("stop", "latest")
        assert (unsure.status, "give its bench file" in unsure.err, is_off(mount)) == (3, True, False)
        stopped = cli("stop", "latest", "--bench", "bench.toml", "--json")
        assert (stopped.status, stopped.json["safe"], is_off(mount)) == (0, True, True)
