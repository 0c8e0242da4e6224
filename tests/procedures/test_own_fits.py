"""`run.fit` with a function or a formula, and what becomes of the stored run."""

from pathlib import Path

import numpy as np
import pytest

import rig
from rig.results import review

SCRIPT = """
import numpy as np
import rig

def decay(t, size, rate, floor):
    return floor + size * np.exp(-rate * t) * np.cos({frequency} * t)

@rig.procedure(sim_bench="load-deflection")
def mine(run, gauge: rig.ForceGauge):
    time = np.linspace(0, 5, 2000)
    noise = np.random.default_rng(0).normal(0, 0.01, 2000)
    run.table("decay", force="N").append(time=time, force=decay(time, 3, 0.8, 1) + noise)
    best = run.fit("decay", {model}, start=dict(size=2, rate="0.5"), floor=1, window=(0, "4 s"))[0]
    run.result("rate", best.parameters["rate"])
"""


def stored(model, frequency=0):
    Path("mine.py").write_text(SCRIPT.format(model=model, frequency=frequency))
    return rig.run("mine.py", sim=True)


def decay(t, size, rate, floor):
    return floor + size * np.exp(-rate * t)


@pytest.mark.parametrize(
    ("model", "again"), [("decay", decay), ("formula='floor + size*exp(-rate*t)'", None)]
)
def test_the_run_is_shown_reported_and_fitted_again(cli, model, again):
    run = stored(model)
    assert run.results["rate"].value == pytest.approx(0.8, abs=0.002)
    shown = cli("show", "latest")
    assert shown.status == 0 and "Residual (simulated)" in shown.out
    assert cli("report", "latest", "-o", "page.html").status == 0
    assert "data − fit" in Path("page.html").read_text(encoding="utf-8")
    residual = review.review(run.folder).fitted.charts[1].series[0].y
    assert residual.std() == pytest.approx(0.01, rel=0.05)

    (fit,) = rig.fit(run, again)
    assert fit.parameters["rate"].value == pytest.approx(run.results["rate"].value, rel=1e-6)
    assert (fit.points, fit.fixed) == (1600, ("floor",))


def test_without_the_function_the_built_in_models_are_fitted_with_a_warning(cli):
    stored("decay")
    fits = cli("fit", "latest", "--json").json["fits"]
    assert "its own function, decay" in fits[0]["warnings"][0] and "--model" in fits[0]["warnings"][0]
    lag = next(fit for fit in fits if fit["model"] == "first-order")
    assert lag["parameters"]["time_constant"]["value"] == pytest.approx(1.25, rel=0.01)


def test_a_stored_curve_that_is_too_coarse_says_so():
    charts = review.review(stored("decay", frequency=150).folder).fitted.charts
    assert "drawn coarsely" in charts[1].title
