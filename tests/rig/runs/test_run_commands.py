import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import rig
from logs import live
from rig.runs import stopping
from tests.support import served, spawn, wait_for

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

SCRIPT = '''
import time
import rig

@rig.procedure(resumable=True)
def hold_relay(run: rig.Run, catch: rig.Switch, seconds: float = rig.given("1 s"), how: str = "sleep"):
    """Hold the relay."""
    print("a script may print")
    if how == "ask":
        run.result("length", run.ask_value("How long is [it]?", "m"), "m")
    catch.set(True)
    run.log("samples", on=catch.is_on())
    time.sleep(seconds) if how == "hang" else run.sleep(seconds)
    run.check("held", 1 / seconds, at_most=1)
'''


@pytest.fixture(autouse=True)
def script():
    Path("hold.py").write_text(SCRIPT)


def relay_held():
    runs = list(Path("runs").glob("*/journal/samples.rows"))
    return runs and rig.open_run().tables["samples"]


def test_json_is_all_that_is_printed_and_show_agrees(cli):
    ran = cli("run", "hold.py", "--sim", "--json")
    assert ran.status == 0
    assert (ran.json["status"], ran.json["verdict"], ran.json["simulated"]) == ("done", "pass", True)
    assert ran.json["tables"]["samples"] == 1
    assert cli("show", "latest", "--json").json["results"] == ran.json["results"]
    assert "SIMULATED" in cli("show", "hold-relay").out
    assert "simulated" in cli("runs").out


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["hold.py", "--sim", "seconds=0.5"], 1, "FAIL"),
        (["hold.py"], 2, "either --sim"),
        (["hold.py", "--sim", "secs=1"], 2, "Did you mean 'seconds'"),
        (["hold.py", "--sim", "seconds=3kg"], 2, "cannot be converted"),
        (["hold.py", "--sim", "seconds=0"], 2, "hold.py, line 14: ZeroDivisionError"),
        (["hold.py", "--sim", "sim.falt=x"], 2, "Did you mean 'fault'"),
        (["hold.py", "--sim", "--speed", "0"], 2, "--speed is a factor"),
        (["hold.py", "--bench", "none.toml"], 2, "no bench file"),
        (["hold.py", "--bench", "none.toml", "sim.ask=yes"], 2, "go with --sim"),
        (["none.py", "--sim"], 2, "There is no file"),
        (["basket-relase", "--sim"], 2, "Did you mean 'basket-release'"),
        (["hold.py", "--simm"], 2, "--sim"),
    ],
)
def test_each_failure_has_its_message_and_status(cli, words, status, message):
    ran = cli("run", *words)
    assert ran.status == status
    assert message in ran.out + ran.err
    assert "Traceback" not in ran.err


def test_an_instrument_that_is_off_is_a_fault_and_leaves_no_run(cli):
    Path("b.toml").write_text('[catch]\ndriver = "icp-i7060"\naddress = "no-such-port"\nrelay = 1')
    ran = cli("run", "hold.py", "--bench", "b.toml")
    assert (ran.status, ran.err.count("\n")) == (3, 1)
    assert "catch at no-such-port" in ran.err
    assert not Path("runs").exists()


def test_python_gets_the_run_and_faults_are_raised():
    assert rig.run("hold.py", sim=True, seconds="0.5 s").verdict == "fail"
    with pytest.raises(rig.InputError, match="ZeroDivisionError"):
        rig.run("hold.py", sim=True, seconds=0)


def test_a_detached_run_takes_an_answer_a_note_and_a_stop(cli):
    begun = cli("run", "hold.py", "how=ask", "seconds=600", "sim.ask=yes", "--sim", "--speed", 1, "--detach")
    try:
        assert begun.status == 0
        wait_for(lambda: (cli("show", "latest", "--json").json["live"] or {}).get("prompt"))
        assert "How long is [it]?" in cli("show", "latest").out
        assert "needs a unit" in cli("answer", "latest", "3").err
        assert cli("answer", "latest", "-3 mm").status == 0
        assert cli("note", "latest", "[red]during\x1b[2J").status == 0
        assert "still running" in cli("resume", "latest").err
    finally:
        assert cli("stop", "latest").status == 0
    assert cli("note", "latest", "after").status == 0
    shown = cli("show", "latest").out
    assert all(text in shown for text in ("STOPPED", "-0.003 m", r"[red]during\x1b[2J", "after"))
    assert "not running" in cli("pause", "latest").err


def test_what_keeps_a_detached_run_from_starting_is_reported(cli):
    ran = cli("run", "hold.py", "secs=1", "--sim", "--detach")
    assert (ran.status, "Did you mean 'seconds'" in ran.err) == (2, True)


def test_the_console_answers_from_standard_input():
    with spawn(
        "run", "hold.py", "how=ask", "sim.ask=yes", "--sim", "--json", stdin=subprocess.PIPE
    ) as process:
        out, err = process.communicate("five\n5 cm\n")
    assert "does not start with a number" in err
    assert json.loads(out)["results"]["length"]["value"] == pytest.approx(0.05)


@posix_only
def test_a_script_that_hangs_in_its_own_code_is_still_stopped():
    with spawn("run", "hold.py", "how=hang", "seconds=600", "--sim") as process:
        wait_for(relay_held)
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 130
    assert rig.open_run().manifest.safe


@posix_only
def test_stop_deals_with_a_frozen_run_and_says_when_it_cannot_confirm(cli, monkeypatch):
    monkeypatch.setattr(stopping, "TO_ACKNOWLEDGE", 1.0)
    command = ("run", "hold.py", "seconds=600", "--bench", "bench.toml")
    with served("hold.py") as server, spawn(*command) as process:
        wait_for(relay_held)
        wait_for(lambda: live.read_state(rig.open_run().folder))
        busy = cli(*command)
        assert (busy.status, "in use by another run" in busy.err) == (3, True)
        process.send_signal(signal.SIGSTOP)
        server.send_signal(signal.SIGSTOP)
        unsure = cli("stop", "latest")
        assert (unsure.status, "not confirmed safe" in unsure.err) == (3, True)
        assert process.wait(60) == -signal.SIGKILL
        server.send_signal(signal.SIGCONT)
        assert cli("stop", "latest", "--json").json["safe"]


def test_the_bench_s_command_hears_of_the_end_and_its_failure_is_kept(cli):
    Path("quiet.py").write_text("import rig\n@rig.procedure\ndef quiet(run):\n    run.result('x', 2, 'N')")
    tell = "from os import environ as e; open('told', 'w').write(e['RIG_STATUS'] + e['RIG_RESULTS']); exit(4)"
    Path("b.toml").write_text(
        f"simulated = true\nruns = 'kept'\non_end = {json.dumps([sys.executable, '-c', tell])}"
    )
    ran = cli("run", "quiet.py", "--bench", "b.toml", "--json")
    assert Path("told").read_text() == "donex = 2 N"
    assert Path(ran.json["run"]).parent.name == "kept"
    assert "on_end command failed" in ran.json["warnings"][0]


def test_a_user_s_module_that_hides_a_package_is_named():
    Path("models.py").touch()
    ran = subprocess.run([sys.executable, "-c", "import rig"], capture_output=True, text=True)
    assert "models.py hides rig's own package 'models'" in ran.stderr


@pytest.mark.parametrize("words", [["--help"], ["stop", "latest", "--runs", "life"]])
def test_help_and_stop_load_no_heavy_library(words):
    probe = f"import sys, rig.cli; rig.cli.main({words}); print(*sys.modules, file=sys.stderr)"
    ran = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True, check=True)
    assert not {"numpy", "scipy", "pyarrow", "pint", "textual", "matplotlib", "pyvisa"} & set(
        ran.stderr.split()
    )
