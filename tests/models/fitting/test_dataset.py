import json

import numpy as np
import pyarrow as pa
import pytest

from models.errors import InputError
from models.fitting import SignalError
from models.fitting.analysis import Analysis
from models.fitting.dataset import Dataset, best_fits, numeric_columns
from models.quantity import Quantity
from tests.models.fitting.plants import BASKET, TORQUE, release

TIME = np.linspace(-0.05, 0.7, 250)
ANALYSIS = Analysis(
    "release",
    "angle",
    known={"torque": Quantity(TORQUE, "N*m", uncertainty=0.01 * TORQUE), "delay": 0.0},
    window=(None, 0.65),
    repeats="release",
    clipped="clipped",
    signal_error=SignalError((0.0, 2.0), ((0.0, 0.002),)),
)


def fit_table(table, analysis=None):
    return Dataset.from_table(table, analysis).fit()


def capture(analysis=ANALYSIS):
    """Two releases, the second with twice the damping, each with five samples out of range."""
    angle = np.concatenate([release(TIME, **BASKET | {"damping": BASKET["damping"] * k}) for k in (1, 2)])
    clipped = np.arange(500) % 50 == 7
    angle = np.where(clipped, 9.0, angle + np.random.default_rng(0).normal(0, 1e-4, 500))
    about = {"simulated": True, "analysis": analysis.to_json()}
    fields = [("time", "double"), pa.field("angle", "double", metadata={"unit": "rad"})]
    schema = pa.schema([*fields, ("release", "int32"), ("clipped", "bool")], {"rig": json.dumps(about)})
    return pa.table([np.tile(TIME, 2), angle, np.repeat([1, 2], 250), clipped], schema=schema)


def test_an_analysis_survives_json():
    assert Analysis.from_json(json.loads(json.dumps(ANALYSIS.to_json()))) == ANALYSIS


def test_parameters_that_were_stored_as_fixed_are_held():
    assert Analysis.from_json({"known": {"torque": 2.0}, "fixed": {"delay": 0.0}}).known == {
        "torque": 2,
        "delay": 0,
    }


def test_a_table_alone_gives_each_repeat_its_own_ranking():
    fits = fit_table(capture())
    assert fits == Dataset(numeric_columns(capture(Analysis())), ANALYSIS, simulated=True).fit()
    assert [fit.repeat for fit in fits] == [1, 1, 1, 2, 2, 2]
    for best, factor in zip(best_fits(fits), (1, 2), strict=True):
        damping = best.parameters["damping"]
        assert damping.value == pytest.approx(factor * BASKET["damping"], rel=0.005)
        assert damping.uncertainty / damping.value == pytest.approx(0.01, rel=0.03)
        assert best.simulated and best.points == np.sum(TIME <= 0.65) - 5
        assert best.warnings[0].startswith("Clipped samples were left out: 5 of")


def test_charts_show_the_samples_that_were_fitted():
    fits = fit_table(capture())
    overlay, residual = Dataset.from_table(capture()).charts(fits[3])
    assert "repeat 2, simulated" in overlay.title
    assert [series.label for series in overlay.series] == ["data", "two-mass"]
    assert np.sum(residual.series[0].y ** 2) == pytest.approx(fits[3].sse, rel=1e-5)


@pytest.mark.parametrize(("unit", "shown", "axes"), [("m", "mm", ["mm", "mm"]), ("K", "degC", ["degC", "K"])])
def test_charts_are_in_the_unit_that_the_column_is_shown_in(unit, shown, axes):
    time = np.linspace(0, 5, 200)
    signal = 300 - np.exp(-time) + np.random.default_rng(0).normal(0, 1e-3, 200)
    schema = pa.schema([("time", "double"), pa.field("y", "double", metadata={"unit": unit, "shown": shown})])
    table = pa.table([time, signal], schema=schema)
    charts = Dataset.from_table(table).charts(fit_table(table, Analysis("step"))[0])
    assert [chart.for_display("si", 100).y.unit for chart in charts] == axes


def test_the_release_family_applies_only_with_a_torque():
    table = pa.table({"time": TIME, "angle": release(TIME, **BASKET)})
    assert {fit.family for fit in fit_table(table)} == {"ring-down", "step"}
    assert {fit.family for fit in fit_table(table, Analysis(known={"torque": TORQUE}))} == {"release"}
    with pytest.raises(InputError, match="needs torque"):
        fit_table(table, Analysis(known={"contents_inertia": 1.0}))


@pytest.mark.parametrize("stored", ["{", "[1]", '{"analysis": {"known": {"torque": {}}}}', '{"analysis": 3}'])
def test_damaged_metadata_is_refused(stored):
    with pytest.raises(InputError, match="damaged"):
        fit_table(capture().replace_schema_metadata({"rig": stored}))
