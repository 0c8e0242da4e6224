import json
from pathlib import Path

import pytest

from drivers.errors import PortError
from drivers.transport.trace import Event, NotInTrace
from models.errors import InputError
from rig.bench.tracing import replay
from tests.support import spawn

SCRIPT = """
import os
import rig

@rig.procedure(resumable=True)
def click(run: rig.Run, catch: rig.Switch, crash: bool = False):
    catch.set(True)
    if crash:
        os._exit(9)
    for _ in range(20):
        run.sleep(0.2)
        catch.is_on()
"""


@pytest.fixture(autouse=True)
def _script():
    Path("click.py").write_text(SCRIPT, encoding="utf-8")


def traces():
    return sorted(Path().rglob("*.trace"), key=lambda path: path.stat().st_mtime_ns)


def test_a_late_count_is_not_taken_for_the_other_counters():
    """The pattern for a trace that someone sends in: replay it, and make the calls that went wrong."""
    with replay(Path(__file__).with_name("late_count.trace")) as bench:
        counter = bench.drivers["counter"]
        assert (counter.count(0), counter.count(1)) == (1_234_567, 1_234_321)


@pytest.mark.parametrize("data", [b"$01M\r", b'a "b" \\\n', b" ", b"", bytes(range(256))])
def test_any_bytes_come_back_from_their_line(data):
    event = Event(1.5, "crank.drive", "rx", data)
    assert Event.from_line(event.to_line()) == event


def test_a_faulty_run_replays_as_it_happened(cli):
    words = ("run", "click.py", "--sim", "--trace", "--json", "sim.fault=corrupt@0.3s,delay@0.5s,unplug@3s")
    outcome = cli(*words)
    assert (outcome.status, [path.parent.name for path in traces()]) == (3, [Path(outcome.json["run"]).name])
    with replay(traces()[0]) as bench:
        bench.connect()
        catch = bench.drivers["catch"]
        catch.set(True)
        with pytest.raises(PortError, match="no such port"):
            while True:
                catch.keep_alive()
                assert catch.is_on()
    assert cli("resume", "latest", "--yes", "--trace").status == 0
    assert len(traces()) == 2


def test_a_request_that_the_trace_lacks_fails_the_test(cli):
    cli("run", "click.py", "--sim", "--trace")
    with replay(traces()[0], start=1.0) as bench, pytest.raises(NotInTrace, match=r"\$01F"):
        bench.links["catch"].send(b"$01F\r")


def test_the_trace_survives_a_crash():
    with spawn("run", "click.py", "--sim", "--trace", "crash=true") as process:
        assert process.wait() == 9
    assert 'catch tx "#011001\\r"' in traces()[0].read_text(encoding="utf-8")


def test_a_failure_to_connect_leaves_a_trace_without_the_on_end_command(cli):
    Path("bench.toml").write_text(
        'on_end = "notify --token secret"\n[catch]\ndriver = "icp-i7060"\naddress = "loop://"\nrelay = 1\n'
    )
    outcome = cli("run", "click.py", "--bench", "bench.toml", "--trace")
    assert (outcome.status, f"The trace is in {traces()[0]}" in outcome.err) == (3, True)
    text = traces()[0].read_text(encoding="utf-8")
    assert ('catch rx "$01M\\r"' in text, "secret" in text) == (True, False)
    assert cli("runs").status == 0


def test_replaying_runs_no_code_that_the_trace_names():
    sensor = {"driver": "python-sensor", "object": "click:anything", "read": "x", "unit": "N"}
    Path("sent.trace").write_text(f"# {json.dumps({'bench': {'load': sensor}})}\n0.1 load t")
    with replay(Path("sent.trace")) as bench:
        assert bench.drivers == {}


def test_another_kind_of_file_is_refused():
    with pytest.raises(InputError, match="not a whole trace"):
        replay(Path("click.py"))
