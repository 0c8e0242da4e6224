"""The one path from columns to ranked fits and their charts, for a live run, an old run and anyone's file."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from models.chart import Axis, Chart, Series
from models.errors import InputError
from models.fitting.analysis import Analysis
from models.fitting.columns import TIME, DataColumn, DataColumns, Selection, in_si, meaning, selections
from models.fitting.model import Model
from models.fitting.ranking import fit_models
from models.fitting.result import Fit

if TYPE_CHECKING:
    import pyarrow as pa

_CURVE_POINTS = 2000


@dataclass(slots=True)
class Dataset:
    """Columns with the analysis that is to be made of them. Those that it uses are converted to SI."""

    columns: DataColumns
    analysis: Analysis
    name: str | None = None
    simulated: bool = False
    notes: tuple[str, ...] = ()  # what was skipped or assumed in reading

    @classmethod
    def from_table(
        cls,
        table: "pa.Table",
        asked: Analysis | None = None,
        name: str | None = None,
        time_unit: str | None = None,
    ) -> "Dataset":
        """What is not `asked` comes from the analysis that a run stored in the table."""
        columns, analysis, notes = numeric_columns(table), asked or Analysis(), []
        if str(analysis.signal).isdecimal() and analysis.signal not in columns:
            numbered = dict(enumerate(table.column_names, 1))
            analysis = replace(analysis, signal=numbered.get(int(str(analysis.signal)), str(analysis.signal)))
        if TIME in columns and (unit := time_unit or columns[TIME].unit) not in ("1", "s"):
            columns[TIME] = DataColumn(columns[TIME].values * meaning(unit, "s")[0], "s")
        if stored := stored_analysis(table):
            analysis = analysis.over(stored)
            if stored.function and analysis.model is None and analysis.formula is None:
                notes.append(
                    f"The run fitted its own function, {stored.function}, which is not stored. "
                    "The built-in models were fitted instead; name another with ‹model=› or ‹formula=›."
                )
        return cls(columns, analysis, name, bool(_about(table).get("simulated")), tuple(notes))

    def fit(self) -> list[Fit]:
        """The fits of each repeat in turn, best first."""
        try:
            columns, notes, shown = in_si(self.columns, self.analysis)
            chosen = list(selections(columns, self.analysis))
            models = self.analysis.models()
            return [fit for one in chosen for fit in self._ranked(models, one, [*self.notes, *notes], shown)]
        except InputError as error:
            if self.name:
                raise InputError(f"{self.name}: {error}") from None
            raise

    def _ranked(
        self, models: list[Model], chosen: Selection, notes: list[str], shown: str | None
    ) -> list[Fit]:
        samples, notes = chosen.samples, notes + chosen.notes
        needed = next((model.signal_unit for model in models if model.signal_unit), samples.unit)
        if samples.unit not in (needed, "1"):
            raise InputError(
                f"The {models[0].family} models need a signal in {needed}, and '{chosen.signal}' is in "
                f"{samples.unit}. Choose another with ‹signal=›, or say what one {samples.unit} is: "
                "‹signal_unit='36deg'›."
            )
        if samples.unit != needed and self.name:
            notes.append(f"The signal has no unit and is taken as {needed}.")
        samples.unit, samples.error = needed, self.analysis.signal_error
        samples.labels = {
            "signal": chosen.signal,
            "repeat": chosen.repeat,
            "source": self.name,
            "simulated": self.simulated,
        }
        fits = fit_models(models, samples, self.analysis.known, robust=self.analysis.robust)
        return [_annotated(fit, notes, shown) for fit in fits] if notes or shown else fits

    def charts(self, fit: Fit) -> list[Chart]:
        """The data with the fit's curve, and its residual."""
        analysis = self.analysis
        if fit.signal in self.columns and analysis.formula is None:
            analysis = replace(analysis, signal=fit.signal)
        columns = in_si(self.columns, analysis)[0]
        chosen = next(one for one in selections(columns, analysis) if one.repeat == fit.repeat)
        variable, signal = columns[chosen.variable], columns.get(fit.signal)
        across = Axis(chosen.variable, variable.unit, variable.shown)
        if chosen.variable == TIME:
            across = Axis(TIME, "s")
        shown = signal.shown if signal and signal.unit == fit.signal_unit else None
        change = Axis("data − fit", *(("delta_K",) if fit.signal_unit == "K" else (fit.signal_unit, shown)))
        data, curve, residual = _series(fit, chosen)
        marks = [f"repeat {fit.repeat}"] * (fit.repeat is not None) + ["simulated"] * fit.simulated
        # Of a run's own function only a trace is stored, which may be too coarse for it.
        if fit.curve and not callable(analysis.model) and np.median(np.abs(residual.y)) > fit.rms:
            marks.append("curve drawn coarsely")
        mark = f" ({', '.join(marks)})" if marks else ""
        return [
            Chart(f"Data and fit{mark}", across, Axis(fit.signal, fit.signal_unit, shown), (data, curve)),
            Chart(f"Residual{mark}", across, change, (residual,)),
        ]


def _annotated(fit: Fit, notes: list[str], shown: str | None) -> Fit:
    parameters = {
        name: replace(quantity, shown=shown) if shown and quantity.unit == fit.signal_unit else quantity
        for name, quantity in fit.parameters.items()
    }
    return replace(fit, parameters=parameters, warnings=(*notes, *fit.warnings))


def _series(fit: Fit, chosen: Selection) -> tuple[Series, Series, Series]:
    x, y = chosen.samples.x, chosen.samples.y
    predicted = fit.predict(x)
    if x.ndim == 1:
        grid = np.linspace(x.min(), x.max(), _CURVE_POINTS) if len(x) < _CURVE_POINTS else x
        curve = Series(fit.model, grid, predicted if grid is x else fit.predict(grid))
    else:
        x = x[0]
        curve = Series(fit.model, x, predicted, "points")
    return Series("data", x, y, "points"), curve, Series("residual", x, y - predicted, "points")


def best_fits(fits: Sequence[Fit]) -> list[Fit]:
    """The winner of each source and repeat."""
    best: dict[tuple[str | None, int | None], Fit] = {}
    for fit in fits:
        best.setdefault((fit.source, fit.repeat), fit)
    return list(best.values())


def numeric_columns(table: "pa.Table") -> dict[str, DataColumn]:
    from pyarrow import types

    return {
        about.name: DataColumn(
            column.to_numpy().astype(float, copy=False),
            (about.metadata or {}).get(b"unit", b"").decode() or "1",
            (about.metadata or {}).get(b"shown", b"").decode() or None,
        )
        for about, column in zip(table.schema, table.columns, strict=True)
        if types.is_floating(about.type) or types.is_integer(about.type) or types.is_boolean(about.type)
    }


def stored_analysis(table: "pa.Table") -> Analysis | None:
    """What the run that wrote this table fitted to it."""
    fields = _about(table).get("analysis")
    try:
        return Analysis.from_json(fields) if fields else None
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"The table's stored analysis is damaged ({error}). Restore it from a copy."
        ) from None


def _about(table: "pa.Table") -> dict[str, Any]:
    try:
        return dict(json.loads((table.schema.metadata or {}).get(b"rig", b"{}")))
    except (ValueError, TypeError):
        raise InputError("The table's 'rig' metadata is damaged. Restore it from a copy.") from None
