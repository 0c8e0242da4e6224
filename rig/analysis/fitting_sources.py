"""Turning whatever is to be fitted (a run, a file, a table or two arrays) into SI columns and an analysis."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from logs import readers
from logs.readers.options import AUTOMATIC, ReadOptions
from logs.store import StoredRun, find_run, is_run
from models import units
from models.chart import Chart
from models.errors import InputError
from models.fitting import Fit, Model, registry
from models.fitting.columns import TIME, Column, Window, as_variable
from models.fitting.custom import function_model
from models.fitting.formula import sides
from models.fitting.model import Given
from procedures.analysis import (
    Analysis,
    column_charts,
    fit_columns,
    is_simulated,
    numeric_columns,
    stored_analysis,
)

if TYPE_CHECKING:
    import pyarrow as pa

    from logs.readers.table import Column as FileColumn

# Grams or gravities, coulombs or degrees; and decibels are no multiple of anything.
_UNCONVERTED = ("g", "G", "C", "F", "dB", "dBm", "dBV")


@dataclass(slots=True)
class Request:
    """What the user said. Whatever is left unsaid comes from the run's own analysis, if there is one."""

    model: str | Callable[..., Any] | None = None
    given: Given = field(default_factory=dict)
    formula: str | None = None
    start: Mapping[str, float] = field(default_factory=dict)
    signal: str | int | None = None
    signal_unit: str | None = None
    window: Window = (None, None)
    robust: bool = False
    skip_missing: bool = False
    sort_time: bool = False
    reading: ReadOptions = AUTOMATIC
    runs: Path | None = None

    def __post_init__(self) -> None:
        if self.formula is not None and self.model is not None:
            raise InputError("‹formula=› and ‹model=› both say what to fit. Keep one.")
        if self.start and self.formula is None and not callable(self.model):
            raise InputError("‹start=› is for a ‹formula=›; the built-in models find their own start.")


@dataclass(slots=True)
class Dataset:
    columns: Mapping[str, Column]
    analysis: Analysis
    model: Model | None = None  # the user's own
    name: str | None = None
    simulated: bool = False
    notes: tuple[str, ...] = ()  # what was skipped or assumed in reading
    shown: str | None = None  # the signal's unit in the file, if that is not SI

    def fit(self) -> list[Fit]:
        try:
            fits = fit_columns(
                self.columns, self.analysis, source=self.name, model=self.model, simulated=self.simulated
            )
        except InputError as error:
            raise InputError(f"{self.name}: {error}" if self.name else str(error)) from None
        return [self._annotated(fit) for fit in fits] if self.notes or self.shown else fits

    def _annotated(self, fit: Fit) -> Fit:
        parameters = {
            name: replace(quantity, shown=self.shown) if quantity.unit == fit.signal_unit else quantity
            for name, quantity in fit.parameters.items()
        }
        return replace(fit, parameters=parameters, warnings=(*self.notes, *fit.warnings))

    def charts(self, fit: Fit) -> list[Chart]:
        return column_charts(self.columns, fit, self.analysis)


def load(source: Any, request: Request) -> list[Dataset]:
    """One dataset, or for a run one for each table that it fitted."""
    if isinstance(source, tuple | list):
        return [_from_arrays(source, request)]
    if isinstance(source, str | Path):
        path = Path(source)
        if not is_run(path) and (path.exists() or path.suffix or len(path.parts) > 1):
            return [_from_file(path, request)]
        source = find_run(source, request.runs)
    if isinstance(source, StoredRun):
        return [
            _from_table(source.table(name), request, str(source.folder / f"{name}.parquet"))
            for name in _fitted_tables(source)
        ]
    if hasattr(source, "schema"):
        return [_from_table(source, request, None)]
    raise InputError(
        f"Cannot fit a {type(source).__name__}. Give a run, a path, a pyarrow Table, or (time, signal)."
    )


def _fitted_tables(run: StoredRun) -> list[str]:
    names = [name for name in run.table_names if name in run.manifest.analyses]
    if not names:
        held = ", ".join(f"{name}.parquet" for name in run.table_names) or "none"
        raise InputError(f"{run.name} fitted nothing itself. Give one of its files, with ‹model=›: {held}.")
    return names


def _from_arrays(pair: Any, request: Request) -> Dataset:
    try:
        time, signal = (np.ascontiguousarray(values, dtype=float) for values in pair)
    except (TypeError, ValueError):
        raise InputError("Give the data as (time, signal): two arrays of numbers.") from None
    if time.ndim != 1 or time.shape != signal.shape:
        raise InputError(
            f"Time and signal must be flat and of one length, not {time.shape} and {signal.shape}."
        )
    if request.reading.time_unit:
        time = time * _meaning(request.reading.time_unit, "s")[0]
    return _dataset({TIME: Column(time), "signal": Column(signal)}, "signal", request)


def _from_table(table: "pa.Table", request: Request, name: str | None) -> Dataset:
    columns, stored = numeric_columns(table), stored_analysis(table)
    signal = request.signal
    if str(signal).isdecimal() and signal not in columns and 1 <= int(str(signal)) <= table.num_columns:
        signal = table.column_names[int(str(signal)) - 1]
    if request.reading.time is not None:
        from logs.readers.assembly import recording_from
        from logs.readers.parquet import from_arrow

        columns = numeric_columns(recording_from(from_arrow(table), request.reading).to_table())
    elif TIME in columns and (unit := request.reading.time_unit or columns[TIME].unit) not in ("1", "s"):
        columns[TIME] = Column(columns[TIME].values * _meaning(unit, "s")[0], "s")
    dataset = _dataset(columns, None if signal is None else str(signal), request, stored)
    return replace(dataset, name=name, simulated=is_simulated(table))


def _from_file(path: Path, request: Request) -> Dataset:
    from logs.readers import parquet
    from logs.readers.table import marked_simulated, pick

    if readers.format_of(path) == "parquet":
        with readers.naming(path):
            table = parquet.load(path)
            if b"rig" in (table.schema.metadata or {}):
                return _from_table(table, request, str(path))
    columns, channels, notes, metadata = _read(path, request)
    with readers.naming(path):
        chosen = None if request.signal is None else pick(channels, request.signal)
        signal = None
        for channel in channels:
            name = f"{channel.name} #{channel.number}" if channel.name in columns else channel.name
            columns[name] = Column(channel.values, channel.unit or "1")
            signal = name if channel is chosen else signal
        dataset = _dataset(columns, signal, request)
    return replace(dataset, name=str(path), simulated=marked_simulated(metadata), notes=notes + dataset.notes)


def _read(
    path: Path, request: Request
) -> tuple[dict[str, Column], list["FileColumn"], tuple[str, ...], dict[bytes, bytes]]:
    """The time if there is one, the other columns of numbers, the reader's notes and the file's metadata."""
    from logs.readers.cells import Kind
    from logs.readers.timing import time_columns

    options = request.reading
    unsaid = options.time is None and options.interval is None
    if request.formula is not None and unsaid and not time_columns(readers.load(path, options)):
        table = readers.read_columns(path, options)
        numbers = [column for column in table.columns if column.kind is Kind.NUMBER]
        names = {as_variable(column.name) for column in numbers} & set(sides(request.formula)[1].names)
        if names:
            return {}, numbers, table.notes, table.metadata
    recording = readers.read(path, options)
    if recording.reordered and not request.sort_time and options.part is None:
        raise InputError(
            f"{path}: Time runs backwards. Check ‹time=›; or give ‹sort_time=True› to put the rows in order, "
            "or ‹part=› to choose one of several runs."
        )
    return {TIME: Column(recording.time, "s")}, list(recording.channels), recording.notes, recording.metadata


def _dataset(
    columns: dict[str, Column], signal: str | None, request: Request, stored: Analysis | None = None
) -> Dataset:
    analysis = _analysis(signal, request, stored)
    others = [name for name in columns if name != TIME]
    signal = analysis.signal or (others[0] if len(others) == 1 else None)
    if request.signal_unit and signal is None:
        raise InputError("‹signal_unit=› needs to know which column is meant. Name it with ‹signal=›.")
    notes, shown = [], None
    for name in others if request.formula else [signal] if signal in columns else []:
        values, unit = columns[name].values, columns[name].unit
        if name == signal and request.signal_unit:
            scale, offset, unit = _meaning(request.signal_unit)
        elif unit in units.SHOWN_AS:
            continue
        else:
            scale, offset, unit, note = _stated_meaning(name, unit, request.formula is not None)
            notes += note
            shown = columns[name].unit if unit not in ("1", "rad") and not request.formula else None
        columns[name] = Column(values * scale + offset, unit, shown)
    model = function_model(request.model, request.start, request.given) if callable(request.model) else None
    return Dataset(columns, analysis, model, notes=tuple(notes), shown=shown)


def _stated_meaning(name: str, unit: str, say_so: bool) -> tuple[float, float, str, list[str]]:
    try:
        if unit not in _UNCONVERTED:
            scale, offset, si_unit = _meaning(unit)
            changed = say_so and (scale, offset) != (1, 0)
            return scale, offset, si_unit, [f"{name} was converted from {unit} to {si_unit}."] * changed
    except InputError:
        pass
    return 1.0, 0.0, "1", [f"{name} is in '{unit}' and was fitted as it stands. ‹signal_unit=› converts it."]


def _meaning(text: str, si_unit: str | None = None) -> tuple[float, float, str]:
    """'3.6deg' or 'mm' gives (scale, offset, SI unit) for one count."""
    counted = text.strip()[:1] in tuple("0123456789.+-") and not text.strip().startswith("1/")
    number, unit = units.split(text) if counted else (1.0, text.strip())
    if number == 0 or not np.isfinite(number):
        raise InputError(f"One count cannot be '{text}'. Write it like 3.6deg.")
    unit = {"C": "degC", "F": "degF", "g": "standard_gravity", "": "1"}.get(unit, unit)
    si_unit = si_unit or units.si_unit_of(unit)
    scale, offset = units.conversion(unit, si_unit)
    return number * scale, offset, si_unit


def _analysis(signal: str | None, request: Request, stored: Analysis | None) -> Analysis:
    family = request.model if isinstance(request.model, str) else None
    start = request.start if request.formula else {}
    if stored is None:
        return Analysis(
            family,
            signal,
            request.given,
            window=request.window,
            robust=request.robust,
            skip_missing=request.skip_missing,
            formula=request.formula,
            start=start,
        )
    known = {**stored.known, **stored.fixed}
    if request.model is not None or request.formula is not None:
        models = registry.named(family) if family else []
        known = {name: value for name, value in known.items() if any(name in one.accepted for one in models)}
        stored = replace(stored, family=family, formula=request.formula, start=start)
    calibrated = signal in (None, stored.signal) and not request.signal_unit
    first, last = request.window
    return replace(
        stored,
        signal=signal or stored.signal,
        known={**known, **request.given},
        fixed={},
        window=(stored.window[0] if first is None else first, stored.window[1] if last is None else last),
        signal_error=stored.signal_error if calibrated else None,
        robust=request.robust or stored.robust,
        skip_missing=request.skip_missing or stored.skip_missing,
    )
