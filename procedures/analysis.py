"""The one path from a table to ranked fits, for a live run, an old run and anyone's file alike."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from models.chart import Axis, Chart, Series
from models.errors import InputError
from models.fitting import Fit, Model, SignalError, fit_models, registry
from models.fitting.columns import TIME, Column, Columns, Selection, select, select_for_formula
from models.fitting.formula import formula_model
from models.fitting.model import Given, refuse_unknown
from models.quantity import Quantity

if TYPE_CHECKING:
    import pyarrow as pa

_CURVE_POINTS = 2000


@dataclass(frozen=True)
class Analysis:
    """What to fit to a table. A run stores it in the metadata, so that the file alone can be fitted."""

    family: str | None = None  # or one model's name; None for every family that applies
    signal: str | None = None  # the column; None if there is only one
    known: Given = field(default_factory=dict)  # inputs such as torque; a Quantity's uncertainty is carried
    fixed: Given = field(default_factory=dict)  # parameters that are held
    window: tuple[float | None, float | None] = (None, None)  # the first and last time, both included
    repeats: str | None = None  # a column of whole numbers; the rows of each number are fitted on their own
    clipped: str | None = None  # a column that is true where the signal was out of range
    signal_error: SignalError | None = None  # from calibration
    robust: bool = False  # leave spikes out
    skip_missing: bool = False  # leave out empty cells instead of refusing them
    formula: str | None = None
    start: Mapping[str, float] = field(default_factory=dict)  # for the formula's parameters

    def to_json(self) -> dict[str, Any]:
        error = self.signal_error
        return vars(self) | {
            "known": _given_to_json(self.known),
            "fixed": _given_to_json(self.fixed),
            "window": list(self.window),
            "signal_error": error and {"levels": list(error.levels), "shapes": list(map(list, error.shapes))},
            "start": dict(self.start),
        }

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Analysis":
        stored = {name: value for name, value in fields.items() if name in cls.__dataclass_fields__}
        for name in ("known", "fixed"):
            stored[name] = {
                key: Quantity.from_json(value) if isinstance(value, Mapping) else value
                for key, value in stored.get(name, {}).items()
            }
        first, last = stored.get("window", (None, None))
        stored["window"] = first, last
        if stored.get("signal_error"):
            stored["signal_error"] = SignalError(**stored["signal_error"])
        return cls(**stored)


def _given_to_json(given: Given) -> dict[str, Any]:
    return {name: value.to_json() if isinstance(value, Quantity) else value for name, value in given.items()}


def stored_analysis(table: "pa.Table") -> Analysis | None:
    """What the run that wrote this table fitted to it."""
    fields = _about(table).get("analysis")
    try:
        return Analysis.from_json(fields) if fields else None
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"The table's stored analysis is damaged ({error}). Restore it from a copy."
        ) from None


def is_simulated(table: "pa.Table") -> bool:
    return bool(_about(table).get("simulated"))


def _about(table: "pa.Table") -> dict[str, Any]:
    try:
        return dict(json.loads((table.schema.metadata or {}).get(b"rig", b"{}")))
    except (ValueError, TypeError):
        raise InputError("The table's 'rig' metadata is damaged. Restore it from a copy.") from None


def numeric_columns(table: "pa.Table") -> dict[str, Column]:
    from pyarrow import types

    return {
        about.name: Column(
            column.to_numpy().astype(float, copy=False),
            (about.metadata or {}).get(b"unit", b"").decode() or "1",
            (about.metadata or {}).get(b"shown", b"").decode() or None,
        )
        for about, column in zip(table.schema, table.columns, strict=True)
        if types.is_floating(about.type) or types.is_integer(about.type) or types.is_boolean(about.type)
    }


def fit_table(
    table: "pa.Table",
    analysis: Analysis | None = None,
    *,
    source: str | None = None,
    model: Model | None = None,
) -> list[Fit]:
    """The fits of each repeat in turn, best first. With no `analysis`, the table's own is used."""
    analysis = analysis or stored_analysis(table) or Analysis()
    return fit_columns(
        numeric_columns(table), analysis, source=source, model=model, simulated=is_simulated(table)
    )


def fit_columns(
    columns: Columns,
    analysis: Analysis,
    *,
    source: str | None = None,
    model: Model | None = None,
    simulated: bool = False,
) -> list[Fit]:
    """`model` is one that is not built in, to be used instead of the analysis's family."""
    given = {**analysis.known, **analysis.fixed}
    fits = []
    for repeat, chosen in _selections(columns, analysis):
        samples, notes, unit = chosen.samples, chosen.notes, chosen.samples.unit
        if analysis.formula is not None:
            model = formula_model(analysis.formula, analysis.start, given)
        models = [model] if model else _models(analysis.family, given)
        needed = next((one.signal_unit for one in models if one.signal_unit), None)
        if needed and unit != needed:
            if unit != "1":
                raise InputError(
                    f"The {models[0].family} models need a signal in {needed}, and '{chosen.signal}' is in "
                    f"{unit}. Choose another with ‹signal=›, "
                    f"or say what one {unit} is: ‹signal_unit='36deg'›."
                )
            unit = needed
            notes = [*notes, f"The signal has no unit and is taken as {needed}."] if source else notes
        samples.unit, samples.error = unit, analysis.signal_error
        samples.labels = {"signal": chosen.signal, "repeat": repeat, "source": source, "simulated": simulated}
        for fit in fit_models(models, samples, given, robust=analysis.robust):
            fits.append(replace(fit, warnings=(*notes, *fit.warnings)) if notes else fit)
    return fits


def _models(family: str | None, given: Given) -> list[Model]:
    if family is not None:
        return registry.named(family)
    possible = [m for m in registry.models().values() if all(known.name in given for known in m.required)]
    # Values that only some families take say which families are meant.
    meant = {m.family for m in possible if all(name in m.accepted for name in given)}
    if not meant and (asked := [m for m in registry.models().values() if given.keys() <= m.accepted.keys()]):
        return asked  # they will say which input they lack
    refuse_unknown(given, list(registry.models().values()))
    return [m for m in possible if m.family in meant] or possible


def _selections(columns: Columns, analysis: Analysis) -> Iterator[tuple[int | None, Selection]]:
    for name in (analysis.repeats, analysis.clipped):
        if name is not None and name not in columns:
            raise InputError(f"The table has no column '{name}', which its analysis names.")
    repeats: Sequence[int | None] = [None]
    if analysis.repeats is not None:
        repeats = [int(number) for number in np.unique(columns[analysis.repeats].values)] or repeats
    for repeat in repeats:
        own = dict(columns)
        if analysis.repeats is not None:
            rows = own.pop(analysis.repeats).values == repeat
            own = {name: replace(column, values=column.values[rows]) for name, column in own.items()}
        clipped = own.pop(analysis.clipped).values != 0 if analysis.clipped else None
        choice = analysis.signal, analysis.window, clipped, analysis.skip_missing
        if analysis.formula is None:
            chosen = select(own, *choice)
        else:
            parameters = [*analysis.start, *analysis.known, *analysis.fixed]
            chosen = select_for_formula(analysis.formula, parameters, own, *choice)
        yield repeat, chosen


def best_fits(fits: Sequence[Fit]) -> list[Fit]:
    """The winner of each source and repeat."""
    best: dict[tuple[str | None, int | None], Fit] = {}
    for fit in fits:
        best.setdefault((fit.source, fit.repeat), fit)
    return list(best.values())


def fit_charts(table: "pa.Table", fits: Sequence[Fit], analysis: Analysis | None = None) -> list[Chart]:
    """The data with the curve of `fits[0]`, and its residual. Slice `fits` for another model or repeat."""
    return column_charts(numeric_columns(table), fits[0], analysis or stored_analysis(table) or Analysis())


def column_charts(columns: Columns, fit: Fit, analysis: Analysis) -> list[Chart]:
    if fit.signal in columns and analysis.formula is None:
        analysis = replace(analysis, signal=fit.signal)
    chosen = next(chosen for repeat, chosen in _selections(columns, analysis) if repeat == fit.repeat)
    x, y = chosen.samples.x, chosen.samples.y
    predicted = fit.predict(x)
    if x.ndim == 1:
        across, grid = x, np.linspace(x.min(), x.max(), _CURVE_POINTS) if len(x) < _CURVE_POINTS else x
        curve = Series(fit.model, grid, predicted if grid is x else fit.predict(grid))
    else:
        across, curve = x[0], Series(fit.model, x[0], predicted, "points")
    variable, signal = columns[chosen.variable], columns.get(fit.signal)
    x_axis = (
        Axis(TIME, "s") if chosen.variable == TIME else Axis(chosen.variable, variable.unit, variable.shown)
    )
    shown = signal.shown if signal and signal.unit == fit.signal_unit else None
    change = "delta_K" if fit.signal_unit == "K" else fit.signal_unit
    marks = [f"repeat {fit.repeat}"] * (fit.repeat is not None) + ["simulated"] * fit.simulated
    mark = f" ({', '.join(marks)})" if marks else ""
    return [
        Chart(
            f"Data and fit{mark}",
            x_axis,
            Axis(fit.signal, fit.signal_unit, shown),
            (Series("data", across, y, "points"), curve),
        ),
        Chart(
            f"Residual{mark}",
            x_axis,
            Axis("data − fit", change, shown if change == fit.signal_unit else None),
            (Series("residual", across, y - predicted, "points"),),
        ),
    ]
