"""Life statistics on fatigue runs and on tables of lives."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from logs.readers import ReadOptions, read_columns
from logs.readers.lives import LifeColumns, sample_from
from logs.store import StoredRun, find_run
from models import units
from models.errors import InputError
from models.life.analysis import LifeAnalysis, analyse
from models.life.specimens import Sample, Specimen, Stage

Source = str | Path | StoredRun


@dataclass
class _Batch:
    """The specimens of one source."""

    name: str
    specimens: Sequence[Specimen]
    life_unit: str
    load_unit: str | None
    simulated: bool = False
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def life(
    sources: Source | Iterable[Source],
    *,
    life: str | int | None = None,
    status: str | int | None = None,
    count: str | int | None = None,
    stress: str | int | None = None,
    confidence: float | str = 0.95,
    at: float | str | Iterable[float | str] = (),
    runs: str | Path | None = None,
    **options: Any,
) -> LifeAnalysis:
    """Fit Weibull and lognormal lives, on a Basquin S-N line where loads differ.

    sources: fatigue runs or their names, or files with a table of lives. The results are in the units of the
        first one: cycles and newtons for a run.
    life, status, count, stress: a table's columns, by name or by number from 1, if the headings do not tell.
    confidence: of the two-sided bounds, like 0.9 or "90%".
    at: more loads at which to give B10 and the median life, in SI or like "50 lbf".
    runs: the folder in which a run's name is looked up.
    options: those of `rig.read`.

    Raises `InputError` if a source cannot be read, holds no lives, or is in units that do not match the
    first one's. Too few failures for a fit are no error: `fits` is then empty and `warnings` says why.
    """
    columns, settings = LifeColumns(life, status, count, stress), ReadOptions.from_keywords(options)
    batches = [
        _from_run(source) if isinstance(source, StoredRun) else _from_table(source, columns, settings)
        for source in _found(sources, Path(runs) if runs else None)
    ]
    sample = _pooled(batches)
    loads = [_load(load, sample.load_unit) for load in ([at] if isinstance(at, str | float | int) else at)]
    return _with_remarks(analyse(sample, _fraction(confidence), loads), batches)


def _pooled(batches: list[_Batch]) -> Sample:
    first = batches[0]
    if not (specimens := [specimen for batch in batches for specimen in _in_units_of(first, batch)]):
        raise InputError("No cycles have been run under load, so there are no lives. Give other runs.")
    return Sample(specimens, first.life_unit, first.load_unit)


def _with_remarks(analysis: LifeAnalysis, batches: list[_Batch]) -> LifeAnalysis:
    warnings = [warning for batch in batches for warning in batch.warnings]
    simulated = [batch.name for batch in batches if batch.simulated]
    if 0 < len(simulated) < len(batches):
        warnings.append(f"Simulated runs are mixed with real results: {', '.join(simulated)}.")
    prefixed = len(batches) > 1
    notes = [f"{batch.name}: {note}" if prefixed else note for batch in batches for note in batch.notes]
    return replace(
        analysis, warnings=(*warnings, *analysis.warnings), notes=tuple(notes), simulated=bool(simulated)
    )


def _found(sources: Source | Iterable[Source], runs: Path | None) -> list[Path | StoredRun]:
    found: dict[Path, Path | StoredRun] = {}
    for source in [sources] if isinstance(sources, Source) else sources:
        item = source if isinstance(source, StoredRun) else _file_or_run(Path(source), runs)
        place = (item.folder if isinstance(item, StoredRun) else item).resolve()
        if place in found:
            raise InputError(f"{place.name} is given twice, which would count its specimens twice. Keep one.")
        found[place] = item
    if not found:
        raise InputError("Give a table of lives, or fatigue runs.")
    return list(found.values())


def _file_or_run(path: Path, runs: Path | None) -> Path | StoredRun:
    named_as_file = path.suffix[1:].isalpha() and not path.is_dir()
    return path if named_as_file or path.is_file() else find_run(path, runs)


def _from_table(path: Path, columns: LifeColumns, options: ReadOptions) -> _Batch:
    table = read_columns(path, options)
    if b"rig" in table.metadata:
        raise InputError(
            f"{path} is one table of a run, whose rows are not specimens. Give the run's folder."
        )
    sample, notes = sample_from(table, columns)
    return _Batch(str(path), sample.specimens, sample.life_unit, sample.load_unit, notes=notes)


def _from_run(run: StoredRun) -> _Batch:
    if "sittings" not in run.table_names:
        raise InputError(f"{run.name} has no sittings, so it holds no life. Give fatigue runs.")
    stages = [Stage(row["cycles"], row["load"]) for row in run.table("sittings").to_pylist()]
    stages = [stage for stage in stages + _open_sitting(run, stages) if stage.cycles > 0 and stage.load > 0]
    results = {name: result.value for name, result in run.results.items()}
    broke = bool(results.get("broke"))
    warnings = [f"{run.name}: {warning}" for warning in run.log_warnings]
    if not stages:
        warnings.append(f"{run.name} has no cycles under load, and was left out.")
    elif run.status != "done" and not broke:
        cycles = sum(stage.cycles for stage in stages)
        warnings.append(
            f"{run.name} is unfinished ({run.status}), so it is a run-out at {cycles:,.0f} cycles."
        )
    least, most = results.get("cycles_at_least"), results.get("cycles_at_most")
    if least != most and most is not None and most >= results["cycles"]:  # else it is out of date
        warnings.append(f"The count of {run.name} is uncertain: from {least:,} to {most:,} cycles.")
    specimens = [Specimen(run.name, tuple(stages), broke)] if stages else []
    return _Batch(run.name, specimens, "cycles", "N", run.simulated, warnings)


def _open_sitting(run: StoredRun, entered: Sequence[Stage]) -> list[Stage]:
    """A sitting is entered when it ends. For one that is running or was cut off, the last sample tells."""
    rows = run.tables.get("samples", 0)
    if run.status == "done" or not rows:
        return []
    last = run.table("samples", rows - 1).to_pylist()[-1]
    return [Stage(last["cycles"] - sum(stage.cycles for stage in entered), last["load"])]


def _in_units_of(first: _Batch, batch: _Batch) -> Sequence[Specimen]:
    def factor(what: str, unit: str | None, wanted: str | None) -> float:
        if unit == wanted:
            return 1.0
        try:
            if unit not in (None, "1") and wanted not in (None, "1"):
                return units.conversion(unit, wanted)[0]
        except InputError:
            pass
        stated, other = ({None: "not given", "1": "in no unit"}.get(u, f"in {u}") for u in (unit, wanted))
        raise InputError(
            f"{what} are {stated} in {batch.name} but {other} in {first.name}. Give both one unit."
        )

    longer, heavier = (
        factor("Lives", batch.life_unit, first.life_unit),
        factor("Loads", batch.load_unit, first.load_unit),
    )
    # Rounded, so that 60 lbf is one load however it was converted.
    return [
        replace(
            specimen,
            stages=tuple(Stage(s.cycles * longer, _rounded(s.load * heavier)) for s in specimen.stages),
        )
        for specimen in batch.specimens
    ]


def _rounded(load: float) -> float:
    return float(f"{load:.10g}")


def _load(load: float | str, unit: str | None) -> float:
    """In the sample's unit. As everywhere, a float is SI and a string carries its unit."""
    unit = unit or "1"
    try:
        if isinstance(load, str):
            value = units.parse(load, unit) if unit != "1" else units.split(load)[0]
        else:
            value = load * units.conversion(units.si_unit_of(unit), unit)[0]
    except InputError as error:
        raise InputError(f'‹at=›: {error} Write it like "100 {units.plain_label(unit)}".') from None
    if not 0 < value < float("inf"):
        raise InputError(f"‹at=› must be above zero, not {load}.")
    return _rounded(value)


def _fraction(confidence: float | str) -> float:
    """90%, 90 and 0.9 are the same."""
    value = units.parse(confidence, "1") if isinstance(confidence, str) else confidence
    return value / 100 if value > 1 else value
