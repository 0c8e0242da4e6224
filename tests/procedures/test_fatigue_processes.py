"""Real processes, signals and ports."""

import multiprocessing
import random
import re
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from logs.store import find_run
from models.errors import RigError
from tests.procedures.fatigue_runs import events, results, resume, sittings, start_or_resume
from tests.support import served, spawn, wait_for

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")


def rows_logged():
    with suppress(RigError, OSError):
        return find_run("latest").tables.get("samples", 0)
    return 0


def heard_at(server, text):
    return float(wait_for(lambda: re.search(rf"([\d.]+) s: {text}", server.heard()))[1])


@pytest.mark.parametrize(
    "name",
    [
        "SIGKILL",
        *(pytest.param(n, marks=pytest.mark.slow) for n in ("SIGSTOP", "SIGTERM", "SIGHUP", "SIGINT")),
    ],
)
def test_the_served_motor_stops_after_a_signal_and_the_run_resumes_to_the_break(cli, name):
    with served("hinge-fatigue", "sim.strength=41.9lbf") as server:  # 38 cycles at 150 lbf
        with spawn("run", "hinge-fatigue", "--bench", "bench.toml", "load=150lbf") as process:
            wait_for(lambda: rows_logged() >= 2)
            process.send_signal(getattr(signal, name))
            heard_at(server, "motor: stopped")
            assert "tripped" not in server.heard()  # the run or its watchdog process came first
            if name == "SIGSTOP":
                process.send_signal(signal.SIGCONT)
            assert process.wait(60) == {"SIGKILL": -9, "SIGSTOP": 3}.get(name, 130)
        resumed = cli("resume", "latest", "--yes", "--json").json
        assert (resumed["status"], resumed["results"]["cycles"]["value"]) == ("done", 38)
        assert "broke on cycle 38" in server.heard()


@pytest.mark.slow
def test_the_served_motor_stops_at_once_after_a_script_s_exception(cli):
    Path("slip.py").write_text(
        "import rig\n@rig.procedure\ndef slip(run, crank: rig.FatigueCrank):\n"
        "    run.ask('Hang the weight.', 'mount', load=100)\n"
        "    crank.set_speed(20)\n    run.sleep(1)\n    1 / 0"
    )
    with served("hinge-fatigue") as server:
        ran = cli("run", "slip.py", "--bench", "bench.toml")
        assert (ran.status, "ZeroDivisionError" in ran.err) == (2, True)
        assert "motor: stopped" in server.heard()
        assert "tripped" not in server.heard()


@pytest.mark.slow
def test_fifty_kills_lose_no_row_and_repeat_none():
    Path("plan.csv").write_text("load (lbf),cycles\n30,20000\n60,20000\n80,\n")
    context = multiprocessing.get_context("forkserver")  # so that the imports are paid for once
    context.set_forkserver_preload(["rig.runs.launch", "pyarrow.parquet", "tests.procedures.fatigue_runs"])
    chance, kept = random.Random(0), None
    for kill, row in enumerate(sorted(chance.sample(range(20_000), 50))):  # across all three sittings
        process = context.Process(target=start_or_resume, args=(Path.cwd(),))
        process.start()
        try:
            wait_for(lambda: rows_logged() > max(row, len(kept or ())) or not process.is_alive())  # noqa: B023
            time.sleep(chance.uniform(0, 0.01))
            seen = find_run("latest").table("samples")
            if kill % 5 == 4:  # stopped first, to be killed while it seals
                process.terminate()
                while process.is_alive() and not list(Path("runs").glob("*/.*.draft.parquet")):
                    time.sleep(0.001)
        finally:
            process.kill()
            process.join()
        after = find_run("latest").table("samples")
        for earlier in (seen, kept or seen):
            assert after.slice(0, len(earlier)).equals(earlier)
        kept = after
    run = resume(find_run("latest").folder)
    assert len(events(run, "resume")) == 50
    life = 1e6 * (59.9152030 / 80) ** 8 * (1 - sum(0.02 * (load / 59.9152030) ** 8 for load in (30, 60)))
    assert results(run)["cycles"] == sum(n for _, n in sittings(run)) == 40_000 + int(life) + 1
    assert sum(n for load, n in sittings(run) if load == 30) == 20_000
    assert np.all(np.diff(run.table("samples")["time"]) > 0)
