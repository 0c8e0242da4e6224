from contextlib import closing
from pathlib import Path

import pytest

from drivers.errors import InstrumentError
from logs.store import StoredRun
from models.errors import InputError, RigError
from rig.runs import controller as controller_module
from rig.runs.controller import BenchController
from rig.runs.detach import detach
from rig.runs.requests import RunRequest
from tests.rig.made_runs import RUNS, own_procedure, release, running
from tests.support import wait_for

ON_BASKET = {"sim.bench": "basket-release"}


@pytest.fixture
def controller():
    with closing(BenchController(sim=True)) as opened:
        yield opened
        opened.stop().exception()


def test_a_stop_is_not_lost_while_a_run_is_starting(controller, monkeypatch):
    entered = []
    monkeypatch.setattr(controller_module, "detach", lambda request: entered.append(1) or detach(request))
    starting, queued = (controller.start(own_procedure(), ON_BASKET, speed=1) for _ in range(2))
    wait_for(lambda: entered)
    (stopped,) = controller.stop().result()
    assert (stopped.folder, stopped.status, stopped.manifest.safe) == (
        starting.result().folder,
        "stopped",
        True,
    )
    with pytest.raises(RigError, match="before it began"):
        queued.result()


def test_a_stop_reaches_a_run_that_someone_else_has_just_started(controller):
    run = detach(RunRequest(own_procedure(), ON_BASKET, sim=True, speed=1))
    assert controller.live_runs() == []
    controller.stop().result()
    assert StoredRun(run.folder).status == "stopped"


def test_a_dead_run_wants_attention_until_a_stop_has_seen_to_it(controller):
    release(day=9)
    with running(day=2) as dead:
        pass
    with running(day=1) as alive:
        assert controller.newest_unfinished().name == alive.folder.name
    assert controller.live_runs() == []
    run = controller.newest_unfinished()
    assert (run.name, run.status) == (dead.folder.name, "interrupted")
    assert controller.stop(run.folder).result()[0].manifest.safe
    assert controller.newest_unfinished().name == alive.folder.name


def test_a_bench_that_cannot_be_confirmed_safe_is_an_error(controller):
    with running() as dead:
        dead.manifest.simulation = None
        dead.manifest.bench = {
            "catch": {"driver": "icp-i7060", "address": str(Path.cwd() / "gone"), "relay": 1}
        }
        dead.save()
    with pytest.raises(InstrumentError, match="not confirmed safe"):
        controller.stop(dead.folder).result()


def test_the_bench_file_says_where_runs_go_unless_told_otherwise():
    Path("b.toml").write_text('runs = "elsewhere"')
    assert BenchController(Path("b.toml")).runs == Path("elsewhere").absolute()
    assert BenchController(Path("b.toml"), runs=RUNS).runs == RUNS
    with pytest.raises(InputError, match="either"):
        BenchController(Path("b.toml"), sim=True)
