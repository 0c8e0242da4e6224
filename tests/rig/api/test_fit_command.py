from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

import rig
from models.fitting.dataset import Dataset
from tests.models.fitting.plants import BASKET, release
from tests.models.fitting.test_dataset import capture

TIME = np.linspace(0, 0.7, 100)
ANGLE = np.degrees(release(TIME, **BASKET))
TORQUE = "torque=66.2 in*lbf"


def save(*columns, header="time (s),angle (deg)", name="data.csv"):
    np.savetxt(name, np.column_stack(columns), delimiter=",", header=header, comments="")
    return name


def test_a_capture_alone_gives_the_runs_result_marked_as_simulated(cli):
    pq.write_table(capture(), "capture.parquet")
    found = cli("fit", "capture.parquet", "--json").json
    assert found["fits"] == [
        fit.to_json() for fit in Dataset.from_table(capture(), name="capture.parquet").fit()
    ]
    assert found["simulated"] and found["fits"][0]["simulated"]
    assert "SIMULATED" in cli("fit", "capture.parquet").out


def test_what_is_typed_overrides_the_stored_analysis(cli):
    pq.write_table(capture(), "capture.parquet")
    best = cli("fit", "capture.parquet", "torque=132.4 in*lbf", "--model", "two-mass", "--json").json["fits"][
        0
    ]
    assert best["parameters"]["inertia"]["value"] == pytest.approx(2 * BASKET["inertia"], rel=0.01)
    assert (
        cli("fit", "capture.parquet", "--model", "first-order", "--json").json["fits"][0]["family"] == "step"
    )


def test_the_view_has_ranking_parameters_and_plots_in_the_chosen_units(cli):
    noise = np.random.default_rng(0).normal(0, 1e-4, 100)
    shown = cli("fit", save(TIME, ANGLE + noise), TORQUE, "--units", "us").out
    assert shown.index("two-mass") < shown.index("one-mass ") < shown.index("one-mass-undamped")
    assert all(text in shown for text in ("2.19", "in*lbf*s^2", "Data and fit", "Residual"))


def test_counts_units_and_a_window(cli):
    name = save(TIME * 1e3, ANGLE / 3.6, header="")
    flags = ["--time", 1, "--time-unit", "ms", "--signal", 2, "--signal-unit", "3.6deg", "--to", "500ms"]
    best = cli("fit", name, TORQUE, "delay=0", *flags, "--json").json["fits"][0]
    assert best["points"] == np.sum(TIME <= 0.5)
    assert {name: best["parameters"][name]["value"] for name in BASKET} == pytest.approx(BASKET)


def test_a_formula_of_columns_that_are_not_time(cli):
    load, span = np.random.default_rng(0).uniform(1, 2, (2, 20))
    name = save(load, span, 3 * load * span**2, header="load,free span,sag")
    words = ["--formula", "log(sag) = log(k*load) + n*log(free_span)", "--start", "k=1", "--start", "n=1"]
    found = cli("fit", name, *words, "--json").json["fits"][0]["parameters"]
    assert (found["k"]["value"], found["n"]["value"]) == pytest.approx((3, 2))
    assert "Data and fit" in cli("fit", name, "--formula", "k*load*free_span^n", "--start", "k=1", "n=2").out


@pytest.mark.parametrize(
    ("columns", "words", "message"),
    [
        ((TIME[:3], ANGLE[:3]), [TORQUE], "Too few points"),
        ((TIME, 0 * ANGLE), [TORQUE], "constant"),
        ((TIME, np.where(np.arange(100) == 9, np.nan, ANGLE)), [TORQUE], "--skip-missing"),
        ((TIME[::-1], ANGLE), [TORQUE], "Time runs backwards"),
        ((np.r_[TIME[:50], 0.3, TIME[51:]], ANGLE), [TORQUE], "Time runs backwards"),
        ((np.tile(TIME[:50], 2), ANGLE), [TORQUE], "--part"),
        ((TIME, ANGLE), ["torque=3kg"], "'kg' cannot be converted"),
        ((TIME, ANGLE), ["torqe=1 N*m"], "Did you mean 'torque'"),
        ((TIME, ANGLE), ["--model", "two-mas"], "Did you mean 'two-mass'"),
        ((TIME, ANGLE), ["--model", "release"], "needs torque"),
        ((TIME, ANGLE), ["--signal", "angel"], "Did you mean 'angle'"),
        ((TIME, ANGLE), [TORQUE, "--signal-unit", "V"], "need a signal in rad"),
        ((TIME, ANGLE), ["--signal-unit", "0deg"], "One count cannot"),
        ((TIME, ANGLE), ["--from", "5"], "runs from 0 to 0.7 s"),
        ((TIME, ANGLE), ["--from", "2", "--to", "1"], "must be earlier"),
        ((TIME, ANGLE), ["--formula", "a*t"], "--start a=1"),
        ((TIME, ANGLE), ["--formula", "a*t", "--start", "a=x"], "plain number"),
        ((TIME, ANGLE), ["--start", "a=1"], "--start is for a --formula"),
        ((TIME, ANGLE), ["-o", "data.csv"], "is the file being read"),
    ],
)
def test_bad_input_gets_one_clear_line(cli, columns, words, message):
    outcome = cli("fit", save(*columns), *words)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err and outcome.err.count("\n") == 1


def test_several_channels_ask_for_the_flag(cli):
    outcome = cli("fit", save(TIME, ANGLE, -ANGLE, header="time,left,right"))
    assert outcome.status == 2 and "'left', 'right'. Choose one with --signal" in outcome.err


def test_gaps_over_range_marks_and_disorder_can_be_left_out_and_are_said(cli):
    angle = ANGLE.copy()
    angle[[9, 20, 21]] = np.nan, np.inf, np.inf
    name = save(TIME[::-1], angle[::-1])
    best = cli("fit", name, TORQUE, "--skip-missing", "--sort-time", "--json").json["fits"][0]
    assert best["points"] == 97
    assert all(text in " ".join(best["warnings"]) for text in ("reversed", "Clipped", "NaN"))


@pytest.mark.parametrize("sources", [["logs"], ["logs/*.csv"], ["logs/a.csv", "logs/b.csv", "logs/c.csv"]])
def test_many_files_give_one_table_and_name_the_bad_one(cli, sources):
    Path("logs").mkdir()
    for name, factor in (("a", 1), ("b", 0), ("c", 2)):
        save(TIME, ANGLE * factor, name=f"logs/{name}.csv")
    outcome = cli("fit", *sources, TORQUE, "-o", "all.parquet")
    assert outcome.status == 2 and "b.csv: The signal is constant" in outcome.err
    table = pq.read_table("all.parquet")
    best = [row["inertia"] for row in table.to_pylist() if row["rank"] == 1]
    assert best == pytest.approx([BASKET["inertia"], BASKET["inertia"] / 2])
    assert table.schema.field("inertia").metadata == {b"unit": b"kg*m^2"}
    assert "constant" in table["error"][-1].as_py()


def test_a_run_its_name_and_its_capture_all_give_the_runs_own_fits(cli):
    run = rig.run("basket-release", sim=True, seed=1)
    own = [fit["parameters"] for fit in run.manifest.fits]
    assert own and [fit.to_json()["parameters"] for fit in rig.fit(run)] == own
    for source in ("latest", run.folder / "capture.parquet"):
        assert [fit["parameters"] for fit in cli("fit", source, "--json").json["fits"]] == own
