import pytest

from models.errors import InputError
from rig.results import review
from tests.rig.made_runs import release, running


def test_a_refit_takes_its_model_and_window_and_leaves_the_run_alone():
    folder = release(inertia=0.4)
    before, seen = (folder / "run.json").read_bytes(), review.review(folder)
    (fit,) = review.refit(seen.run, review.signals(seen)[0], "one-mass", None, 0.501).fits
    assert (fit.model, fit.points) == ("one-mass", 251)
    assert fit.parameters["inertia"].value == pytest.approx(0.4, rel=0.05)
    assert (folder / "run.json").read_bytes() == before


def test_an_overlay_pairs_charts_and_lists_what_differs():
    first, second = review.review(release(1)), review.review(release(2, damping=4.0))
    (chart,) = review.overlay(first, second)
    assert [series.label for series in chart.series] == ["A", "B"]
    assert chart.series[0].y[-1] > 1.5 * chart.series[1].y[-1]
    rows = review.side_by_side(first.run, second.run, "si")
    assert [row[0] for row in rows] == ["inertia", "damping", "repeats"]


def test_runs_with_nothing_in_common_are_not_overlaid():
    with running() as writer:
        fatigue = review.review(writer.folder)
    assert fatigue.last_readings["cycles"].value == 999 * 250
    with pytest.raises(InputError, match="nothing in common"):
        review.overlay(review.review(release()), fatigue)
