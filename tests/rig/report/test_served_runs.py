"""Runs on served benches, whose bench files have keys beside the instruments' sections."""

import pytest

from procedures.catalog import procedure_names
from tests.procedures.experiment_runs import QUICK
from tests.rig.front_ends import check_every_front_end
from tests.support import served

# The runs of the others are checked where they are made, by `test_it_passes_on_real_ports`.
SHORT = {"basket-release": ["calibration_step=45deg"], "hinge-fatigue": ["cycles=12"]}


def test_no_procedure_is_left_out():
    assert {*SHORT, *QUICK} == set(procedure_names())


@pytest.mark.slow
@pytest.mark.parametrize("name", SHORT)
def test_every_front_end_shows_a_served_run(cli, name):
    with served(name):
        ran = cli("run", name, *SHORT[name], "--bench", "bench.toml", "--yes", "--json").json
    assert ran.get("status") == "done", ran
    check_every_front_end(cli, ran["run"])
