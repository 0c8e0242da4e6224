"""The pages and plots of rig fit, life, solve and compare."""

import math
import sys
from pathlib import Path
from statistics import NormalDist
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.image import imread

import rig
from models.chart import Axis, Chart, Series
from rig.report.drawing import picture
from rig.results.blocks import Plot
from rig.results.fits import fit_page
from rig.results.life import life_page
from tests.rig import made_runs
from tests.rig.report.reading import Written
from tests.rig.stored_runs import fatigue_run

LIVES = Path(__file__).parents[3] / "examples/lives.csv"


def svg_texts(content):
    return [node.text for node in ElementTree.fromstring(content).findall(".//{*}text")]


def step_file(name, noise=0.01):
    time = np.linspace(0, 5, 60)
    signal = 2 * (1 - np.exp(-time / 0.8)) + np.random.default_rng(0).normal(0, noise, 60)
    np.savetxt(name, np.c_[time, signal], delimiter=",", header="time (s),cost $a$ (V)", comments="")
    return name


def test_a_fit_is_saved_as_a_png(cli):
    outcome = cli("fit", step_file("a.csv"), "--model", "first-order", "-o", "fit.PNG")
    assert outcome.out.endswith("Wrote fit.PNG\n")
    pixels = imread("fit.PNG")[..., :3]
    assert pixels.shape[1] == 1440
    assert (np.abs(pixels - np.array([0xD5, 0x5E, 0]) / 255).max(axis=2) < 0.02).sum() > 1000  # the curve


def test_many_fits_have_a_row_each_and_the_worst_is_drawn(cli):
    names = [step_file(f"{n}.csv", 0.1 if n == 5 else 0.01) for n in range(7)]
    outcome = cli("fit", *names, "lost.csv", "--model", "first-order", "-o", "fits.html")
    page = Written("fits.html")
    assert outcome.status == 2 and "lost.csv does not exist" in page.text
    assert all(page.row(name)[1] == "first-order" for name in names)
    assert page.headings[-3:] == [f"Fit of cost $a$ in {n}.csv" for n in (0, 1, 5)]
    assert len(page.plots) == 3 and "cost $a$ (V)" in page.plots[2]


def test_with_no_fit_at_all_the_errors_are_told_and_no_page_is_written(cli):
    outcome = cli("fit", "lost.csv", "gone.csv", "-o", "fits.png")
    assert outcome.status == 2 and "gone.csv does not exist" in outcome.err
    assert not Path("fits.png").exists()


def test_simulated_sources_among_real_ones_are_named():
    run = made_runs.release()
    fits = [*rig.fit(run, "one-mass"), *rig.fit(step_file("a.csv"), "first-order")]
    page = fit_page(fits, lambda fit: [], {}, "si")
    assert page.simulated and dict(page.facts)["Simulated"].startswith(f"Only {run / 'capture.parquet'}.")


@pytest.mark.parametrize("command", ["fit", "life"])
def test_the_file_being_read_is_never_replaced(cli, command):
    before = Path(step_file("saved.html")).read_bytes()
    outcome = cli(command, "saved.html", "-o", "./saved.html")
    assert outcome.status == 2 and "the file being read" in outcome.err
    assert Path("saved.html").read_bytes() == before


def test_a_life_page_has_the_curve_the_probability_plots_and_the_figures(cli):
    printed = cli("life", LIVES, "-o", "life.html").out
    page = Written("life.html")
    assert {"run-outs", "median", "B10", "load (lbf)", "100,000"} <= set(page.plots[0])
    for name in ("Weibull", "Lognormal"):
        texts = page.plot(f"{name} probability plot")
        assert {"failed (%)", "10", "50", "run-outs: 2 (life only)"} <= set(texts)
    assert all(cell in printed for cell in page.row("exponent") + page.row("70 lbf"))
    assert sum(row.count("run-out") for row in page.rows) == 2


def test_the_probability_scale_and_bars_agree_with_the_estimates():
    Path("lives.csv").write_text(
        "cycles,status\n90,failed\n130,failed\n170,failed\n260,failed\n300,run-out\n"
    )
    analysis = rig.life("lives.csv")
    scores = {"weibull": math.log(-math.log(0.9)), "lognormal": NormalDist().inv_cdf(0.1)}
    for fit, plot in zip(analysis.fits, life_page(analysis, ["lives.csv"], "si").plots, strict=True):
        (chart,) = plot.charts
        line, _, run_outs, bars = chart.series
        ten, b10 = {label: place for place, label in chart.y.marks}["10"], fit.parameters["B10"]
        assert ten == pytest.approx(scores[fit.model])
        assert math.exp(np.interp(ten, line.y, np.log(line.x))) == pytest.approx(b10.value)
        assert [*bars.x[:2], bars.y[0]] == pytest.approx([b10.lower, b10.upper, ten])
        assert run_outs.style == "arrows" and run_outs.x == pytest.approx([300])


def test_lives_that_determine_no_curve_still_have_a_page(cli):
    runs = fatigue_run([(60, 9000), (80, 500)], simulated=True), fatigue_run([(70, 4000)], simulated=True)
    assert cli("life", *runs, "--units", "us", "-o", "life.html", "--json").json["output"] == "life.html"
    page = Written("life.html")
    assert "cannot determine an S-N curve" in page.text
    assert page.row(runs[0].name)[-1].endswith("at 80 lbf")
    assert "SIMULATED" in page.plot("S-N curve")


def test_solvers_and_sweeps_have_pages(cli):
    assert cli("solve", "hinge-stress", "load=60lbf", "--units", "us", "-o", "one.html").status == 0
    assert Written("one.html").row("load")[1] == "60 lbf"
    words = "skew-four-bar coupler_length=7in --sweep driver_angle=0:180deg:3 --show follower_angle"
    assert cli("solve", *words.split(), "-o", "sweep.html").out.endswith("Wrote sweep.html\n")
    page = Written("sweep.html")
    assert page.row("3") == ["3", "180", "–"] and "cannot close" in page.text
    assert "driver_angle (deg)" in page.plot("follower_angle (deg)")


def test_a_comparison_says_how_its_design_was_changed(cli):
    cli("run", "hinge-fatigue", "--sim", "--yes", "load=200lbf")
    outcome = cli("compare", "latest", "strength=100lbf", "-o", "theory.html")
    page = Written("theory.html")
    assert outcome.status == 1 and "FAIL" in page.row("cycles_to_failure")
    assert "Design changedstrength=100lbf" in page.text


def test_odd_series_and_a_users_own_settings_do_not_upset_a_plot(monkeypatch):
    monkeypatch.setitem(matplotlib.rcParams, "text.usetex", True)
    monkeypatch.delitem(sys.modules, "matplotlib.pyplot", raising=False)
    pair = np.array([1.0, 2.0])
    series = {"_hidden $": pair * np.nan, "huge\x00": np.array([-1e308, 1e308]), "flat": np.zeros(2)}
    charts = [
        Chart(
            "$x^$",
            Axis("x", log=True),
            Axis("y", log=True),
            tuple(Series(k, pair, y) for k, y in series.items()),
        ),
        Chart("empty", Axis("x", log=True), Axis("y"), (Series("none", pair[:0], pair[:0]),)),
    ]
    texts = svg_texts(picture([Plot(charts)], "si", "svg", simulated=False))
    assert {"$x^$", "_hidden $", "huge\\x00", "empty"} <= set(texts)
    assert matplotlib.rcParams["text.usetex"] and "matplotlib.pyplot" not in sys.modules
