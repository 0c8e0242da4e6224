"""The pytest plug-in: a `bench` fixture that is made safe after every test.

pytest loads this in every suite on the machine. So it stands outside `rig`, whose import would refuse a
project that has a `models.py` of its own, and imports nothing of it until a test asks for the fixture.
"""

from collections.abc import Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from rig.runs.fixture import BenchUnderTest

_OPEN_BENCH = pytest.StashKey["BenchUnderTest"]()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("rig", "mechanical test bench")
    group.addoption("--rig-sim", action="store_true", help="give the bench fixture a simulated bench")
    group.addoption("--rig-bench", type=Path, metavar="FILE", help="give it the bench in this file")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "rig_sim(bench, **settings): the simulated bench that --rig-sim uses")


@pytest.fixture
def bench(request: pytest.FixtureRequest, tmp_path: Path) -> Iterator["BenchUnderTest"]:
    """The bench's instruments by section name, and the methods of a run: sleep, log, check, ask."""
    sim, file = request.config.getoption("--rig-sim"), request.config.getoption("--rig-bench")
    if sim == (file is not None):
        pytest.fail("The bench fixture needs either --rig-sim or --rig-bench FILE.", pytrace=False)
    from rig import RigError
    from rig.runs.fixture import bench_under_test

    marker = request.node.get_closest_marker("rig_sim") or pytest.mark.rig_sim.mark
    file = file and request.config.invocation_params.dir / file
    try:
        with bench_under_test(request.node.name, file, tmp_path, *marker.args, **marker.kwargs) as opened:
            request.node.stash[_OPEN_BENCH] = opened
            yield opened
    except RigError as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None
    finally:
        if _OPEN_BENCH in request.node.stash and (why := request.node.stash[_OPEN_BENCH].why_not_to_go_on()):
            request.session.shouldstop = why


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, None, None]:
    if _OPEN_BENCH not in item.stash:
        return (yield)
    opened = item.stash[_OPEN_BENCH]
    try:
        yield
    except BaseException as error:
        opened.test_ended(error)
        raise
    if failures := opened.test_ended(None):
        pytest.fail(failures, pytrace=False)
    return None
