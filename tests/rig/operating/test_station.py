from contextlib import closing
from pathlib import Path

import pytest

from drivers.errors import InstrumentError
from logs.store import StoredRun
from models.errors import InputError, RigError
from rig.operating import station as stations
from rig.operating.station import Station
from rig.running.detach import detach
from rig.running.requests import RunRequest
from tests.rig.made_runs import RUNS, own_procedure, release, running
from tests.support import wait_for

ON_BASKET = {"sim.bench": "basket-release"}


@pytest.fixture
def station():
    with closing(Station(sim=True)) as opened:
        yield opened
        opened.stop().exception()


def test_a_stop_is_not_lost_while_a_run_is_starting(station, monkeypatch):
    entered = []
    monkeypatch.setattr(stations, "detach", lambda request: entered.append(1) or detach(request))
    starting, queued = (station.start(own_procedure(), ON_BASKET, speed=1) for _ in range(2))
    wait_for(lambda: entered)
    (stopped,) = station.stop().result()
    assert (stopped.folder, stopped.status, stopped.manifest.safe) == (
        starting.result().folder,
        "stopped",
        True,
    )
    with pytest.raises(RigError, match="before it began"):
        queued.result()


def test_a_stop_reaches_a_run_that_someone_else_has_just_started(station):
    run = detach(RunRequest(own_procedure(), ON_BASKET, sim=True, speed=1))
    assert station.going() == []
    station.stop().result()
    assert StoredRun(run.folder).status == "stopped"


def test_a_dead_run_wants_attention_until_a_stop_has_seen_to_it(station):
    release(day=9)
    with running(day=2) as dead:
        pass
    with running(day=1) as alive:
        assert station.wanting_attention().name == alive.folder.name
    assert station.going() == []
    run = station.wanting_attention()
    assert (run.name, run.status) == (dead.folder.name, "interrupted")
    assert station.stop(run.folder).result()[0].manifest.safe
    assert station.wanting_attention().name == alive.folder.name


def test_a_bench_that_cannot_be_confirmed_safe_is_an_error(station):
    with running() as dead:
        dead.manifest.simulation = None
        dead.manifest.bench = {
            "catch": {"driver": "icp-i7060", "address": str(Path.cwd() / "gone"), "relay": 1}
        }
        dead.save()
    with pytest.raises(InstrumentError, match="not confirmed safe"):
        station.stop(dead.folder).result()


def test_the_bench_file_says_where_runs_go_unless_told_otherwise():
    Path("b.toml").write_text('runs = "elsewhere"')
    assert Station(Path("b.toml")).runs == Path("elsewhere").absolute()
    assert Station(Path("b.toml"), runs=RUNS).runs == RUNS
    with pytest.raises(InputError, match="either"):
        Station(Path("b.toml"), sim=True)
