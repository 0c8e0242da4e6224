import math
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest

from logs import live
from logs.store import StoredRun
from models.errors import InputError
from models.quantity import Quantity
from rig.bench import polling
from rig.bench.assembly import assemble
from rig.bench.session import BenchSession
from rig.bench.simulation import Simulation
from rig.bench.spec import load_bench, parse_bench
from tests.rig.made_runs import running
from tests.support import served, wait_for

SPEED = 2 * math.pi


def seen(session, name):
    return next(each for each in session.instruments() if each.name == name)


def connected(session):
    wait_for(lambda: all(each.link == "connected" for each in session.instruments()))
    return session


def jog_until(session, condition):
    wait_for(lambda: session.jog("crank", SPEED) or condition())


def test_a_jog_lasts_while_it_is_renewed_and_then_stops_by_itself():
    with (
        served("hinge-fatigue", "sim.coast_time=0.1") as server,
        closing(BenchSession(load_bench(Path("bench.toml")))) as session,
    ):
        before = seen(connected(session), "crank").readings["turns"].value
        assert "MS300" in seen(session, "crank.drive").identity
        jog_until(session, lambda: seen(session, "crank").readings["turns"].value > before)
        assert server.heard().count("motor: started") == 1
        assert "motor: stopped" not in server.heard()
        wait_for(lambda: "motor: stopped" in server.heard())
        assert "tripped" not in server.heard()
        session.close()
        with assemble(load_bench(Path("bench.toml"))) as bench:  # so the ports are free again
            assert bench.instruments["crank"].speed() == 0


def test_a_stop_ends_a_jog_although_its_key_is_still_held(monkeypatch):
    monkeypatch.setattr(polling, "JOG_SECONDS", 600)
    with closing(BenchSession("hinge-fatigue")) as session:
        jog_until(connected(session), lambda: seen(session, "crank").readings["speed"].value > 0)
        (stop,) = session.stop()
        jog_until(session, stop.done)
        assert stop.result() == []
        jog_until(session, lambda: seen(session, "crank").readings["speed"].value == 0)
        assert not seen(session, "crank").jogging


def test_an_open_guard_refuses_a_jog(monkeypatch):
    monkeypatch.setattr("rig.bench.session.Simulation", partial(Simulation, settings={"fault": "guard@0s"}))
    with closing(BenchSession("hinge-fatigue")) as session:
        before = seen(connected(session), "crank").readings
        assert before["guard_closed"].value is False
        jog_until(session, lambda: "guard is open" in seen(session, "crank").remark)
        assert seen(session, "crank").readings == before


def test_a_transducer_is_zeroed_and_is_no_motor():
    with closing(BenchSession("hinge-fatigue")) as session:
        connected(session).zero("indicator")
        wait_for(lambda: "Zeroed" in seen(session, "indicator").remark)
        with pytest.raises(InputError, match="not a motor"):
            session.jog("indicator", SPEED)
        with pytest.raises(InputError, match="no zero"):
            session.zero("crank")


def test_what_a_run_holds_is_read_from_its_log_and_the_rest_is_tried():
    def relay(port, number):
        return {"driver": "icp-i7060", "address": str(Path.cwd() / port), "relay": number}

    content = {"catch": relay("a", 1), "lamp": relay("a", 2), "other": relay("b", 1)}
    with running() as writer:
        writer.manifest.simulation, writer.manifest.bench = None, {"catch": content["catch"]}
        writer.save()
        live.publish(writer.folder, live.LiveState(readings={"catch": Quantity(True).to_json()}))
        with closing(BenchSession(parse_bench(content), [StoredRun(writer.folder)])) as session:
            wait_for(lambda: seen(session, "other").link == "failed")
            assert [each.link for each in session.instruments()] == ["in use", "in use", "failed"]
            assert seen(session, "catch").readings["catch"].value is True
            with pytest.raises(InputError, match="not connected"):
                session.jog("catch", SPEED)
