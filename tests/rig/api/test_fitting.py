import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import rig
from models.fitting import Fit

TIME = np.linspace(0, 10, 100)


def rising(lag):
    return 3 * (1 - np.exp(-TIME / lag)) + np.random.default_rng(0).normal(0, 1e-3, len(TIME))


@pytest.fixture
def logs():
    """Six good files, with time constants 1 to 6, and a bad one among them."""
    paths = [Path(f"log{number}.csv") for number in range(1, 7)]
    for lag, path in enumerate(paths, 1):
        np.savetxt(path, np.c_[TIME, rising(lag)], delimiter=",", header="time (s),level (V)", comments="")
    Path("bad.csv").write_text("time (s),level (V)\n0,1\n1,2\n", encoding="utf-8")
    return [*paths[:3], Path("bad.csv"), *paths[3:]]


def check_batch(batch):
    assert [fit.parameters["time_constant"].value for fit in batch] == pytest.approx(range(1, 7), rel=0.01)
    assert list(batch.failures) == ["bad.csv"]


def test_arrays_a_table_and_a_file_agree(logs):
    fields = [
        pa.field(name, "double", metadata={"unit": unit}) for name, unit in [("time", "ms"), ("level", "mV")]
    ]
    table = pa.table([TIME * 1000, rising(1) * 1000], schema=pa.schema(fields))
    for source in [(TIME, rising(1)), (list(TIME), list(rising(1))), table, logs[0], rig.read(logs[0])]:
        found = rig.fit(source, "first-order")[0].parameters
        assert (found["time_constant"].value, found["amplitude"].value) == pytest.approx((1, 3), rel=1e-3)


def test_a_model_of_the_users_own_is_fitted_and_can_be_drawn_after_storage():
    def charge(t, final, lag=5.0, floor=0.0):
        return floor + final * (1 - np.exp(-t / lag))

    found = rig.fit((TIME, rising(2)), charge, start={"final": 1}, floor=0)[0]
    assert (found.model, found.fixed) == ("charge", ("floor",))
    assert found.parameters["lag"].value == pytest.approx(2, rel=1e-3)
    assert Fit.from_json(found.to_json()).predict(TIME) == pytest.approx(found.predict(TIME), abs=1e-3)
    with pytest.raises(rig.InputError, match="starting value for final"):
        rig.fit((TIME, rising(2)), charge)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ((TIME, TIME[1:]), "one length"),
        ((TIME[::-1], rising(1)), "Time runs backwards"),
        ((0 * TIME, rising(1)), "stands still"),
        ((TIME, np.where(np.arange(100) == 50, np.nan, rising(1))), "NaN.*row 51"),
        ((np.where(np.arange(100) == 50, np.nan, TIME), rising(1)), "NaN"),
        ((TIME, ["a"] * 100), "arrays of numbers"),
        (3.0, "Cannot fit a float"),
        ([], "no files"),
    ],
)
def test_bad_sources_are_refused(source, message):
    with pytest.raises(rig.InputError, match=message):
        rig.fit(source, "step")


def test_many_files_on_any_executor_carry_on_past_a_bad_one(logs):
    seen = []
    with ThreadPoolExecutor(2) as pool, pytest.warns(UserWarning, match="bad.csv: Too few points"):
        batch = rig.fit(logs, "first-order", executor=pool, progress=lambda *counts: seen.append(counts))
    check_batch(batch)
    assert seen == [(done, 7) for done in range(1, 8)]
    assert batch.table()["rank"].to_pylist() == [1] * 6 + [None]


def test_many_files_on_a_dask_cluster(logs):
    distributed = pytest.importorskip("distributed")
    settings = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    with (
        distributed.LocalCluster(
            n_workers=2, host="127.0.0.1", protocol="tcp", processes=False, **settings
        ) as cluster,
        distributed.Client(cluster) as client,
        pytest.warns(UserWarning, match="bad.csv"),
    ):
        check_batch(rig.fit(logs, "first-order", executor=client.get_executor()))


def test_worker_processes_do_not_run_the_users_script_again(logs):
    script = """import pathlib, rig, rig.api.fitting_batch
rig.api.fitting_batch._ALONE_SECONDS = 0
print("script ran", flush=True)
print(len(rig.fit(pathlib.Path().glob("log*.csv"), "first-order")))
"""
    Path("script.py").write_text(script, encoding="utf-8")
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines() == ["script ran", "6"]


def test_a_mistake_in_the_request_is_told_once(logs):
    with pytest.raises(rig.InputError, match="Did you mean 'first-order'"):
        rig.fit(logs, "frist-order")


def test_a_formula_gets_past_a_spoilt_row_as_a_model_does():
    rows = [f"{t},{y}" for t, y in zip(TIME, rising(2), strict=True)]
    rows[50] += ",7"
    Path("log.csv").write_text("time (s),y\n" + "\n".join(rows), encoding="utf-8")
    found = rig.fit("log.csv", formula="a*(1 - exp(-t/b))", start={"a": 1, "b": 1})[0]
    assert found.points == 99 and found.parameters["b"].value == pytest.approx(2, rel=0.01)
