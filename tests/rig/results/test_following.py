import numpy as np
import pytest

from logs.store import StoredRun
from rig.results.following import RECENT_ROWS, Envelope, RunFollower
from tests.rig.made_runs import add_samples, running


def extended(y, sizes):
    envelope, x, start = Envelope(), np.arange(len(y), dtype=float), 0
    for size in [*sizes, len(y)]:
        envelope.extend(x[start : start + size], y[start : start + size])
        start += size
    return envelope


@pytest.mark.parametrize("sizes", [[], [0, 1, 1, 254, 1], [257, 3000, 0, 839], [8191], [33] * 200])
def test_an_envelope_keeps_each_stretchs_extremes_however_the_rows_arrive(sizes):
    y = np.random.default_rng(1).normal(size=8192)
    envelope, stretches = extended(y, sizes), y.reshape(256, -1)
    assert set(envelope.y) == {*stretches.min(axis=1), *stretches.max(axis=1), y[0], y[-1]}
    assert (y[envelope.x.astype(int)] == envelope.y).all()


def test_an_envelope_stays_small_and_keeps_a_lone_spike():
    y = np.zeros(1_000_000)
    y[123_456], y[:5], y[-1] = 9.0, np.nan, np.inf
    envelope = extended(y, [3, 200_000, 1])
    assert len(envelope.y) <= 514
    assert envelope.x[envelope.y != 0].tolist() == [123_456]


def test_a_look_reads_only_the_new_rows(monkeypatch):
    read, table = [], StoredRun.table

    def counting(run, name, start=0):
        rows = table(run, name, start)
        read.append((name, rows.num_rows))
        return rows

    with running() as writer:
        follower = RunFollower(writer.folder)
        follower.look()
        monkeypatch.setattr(StoredRun, "table", counting)
        follower.look()
        add_samples(writer, 3)
        look = follower.look(recent=True)
    assert read == [("samples", 3)]
    assert (look.readings["cycles"].value, look.readings["weight_held"].value) == (1002 * 250, False)
    assert [chart.y.label for chart in look.charts] == ["cycles", "speed", "sag"]
    assert look.charts[0].series[0].y.tolist() == [250 * row for row in range(1003 - RECENT_ROWS, 1003)]


def test_following_goes_on_across_the_seal():
    with running() as writer:
        follower = RunFollower(writer.folder)
        assert follower.look().state.step == "sitting 1"
        add_samples(writer, 5)
        writer.seal()
    look = follower.look()
    assert (look.run.status, look.state, len(look.events)) == ("interrupted", None, 2)
    assert look.readings["cycles"].value == 1004 * 250
