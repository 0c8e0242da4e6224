"""A table of lives: which column is which, and which rows are run-outs."""

import re
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from logs.readers import naming, outcomes
from logs.readers.cells import Kind
from logs.readers.headings import folded
from logs.readers.limits import MOST_LIVES
from logs.readers.table import FileColumn, FileTable
from models.chart import Floats
from models.errors import InputError
from models.life.specimens import Sample, Specimen, Stage

_LIFE_NAMES = [
    r"(?!.*\b(rate|frequency)\b).*(cycle|\blife|reversal|lastspiel|zyklen).*|n ?f|ttf",
    r".*\b(time|hours?|hrs?|days|miles|km|kilomet(er|re)s|distance|revolutions|minutes)\b.*",
    r"n",
]
_LIFE_UNITS = r"(k|kilo|mega)?cycles|reversals|revolutions|miles|hours|kilomet(er|re)s"
_LOAD_NAME = (
    r"(?!.*(ratio|\brate\b|frequency)).*(stress|load|force|strain|amplitude|torque|spannung).*"
    r"|s ?(a|max)?|σ.*|sigma.*"
)
_LOAD_UNITS = r"[kMG]?Pa|[pk]si|k?N|lbf|N/mm.*"
_COUNT_NAME = r"counts?|qty|quantity|specimens|(number|no\.?) (of (specimens|units)|in state)"
_SPECIMEN_NAME = r"(specimen|sample|unit|part|test)? ?(id|name|no\.?|number|#)?"


@dataclass(frozen=True)
class LifeColumns:
    """A name or a number from 1. None leaves it to the headings."""

    life: str | int | None = None
    status: str | int | None = None
    count: str | int | None = None
    stress: str | int | None = None


def sample_from(table: FileTable, chosen: LifeColumns) -> tuple[Sample, list[str]]:
    """The specimens in a table, and notes on how it was read."""
    if len(table) > MOST_LIVES:
        raise InputError(
            f"{table.path} has {len(table):,} rows, and the limit for a table of lives is {MOST_LIVES:,}. "
            "Round the lives, and put equal ones in one row with a count column."
        )
    marks = dict(map(outcomes.without_marks, table.columns))
    table = replace(table, columns=tuple(marks))
    life, status, count, stress = _roles(table, chosen)
    _refuse_misread(table, life, stress, marks)
    notes = [*table.notes, *_doubtful_mark(table, life)]
    spare, label = _spare_and_label(
        table, {"life": life, "status": status, "count": count, "load": stress}, notes
    )
    loads = _positive(table, stress) if stress else np.ones(len(table))
    stages = [Stage(*pair) for pair in zip(_positive(table, life).tolist(), loads.tolist(), strict=True)]
    counts = _counts(table, count) if count else [1] * len(table)
    failed = _failed(table, status, marks[life], spare, notes)
    names = label.texts() if label else [f"line {line}" for line in table.lines]
    groups = (
        _rows_of_specimens(names, failed, notes)
        if stress and not count
        else [[row] for row in range(len(table))]
    )
    specimens = []
    for *earlier, last in groups:
        if failed[last] is None:
            raise table.error(last, "the status is empty. Write failed or run-out.")
        if counts[last]:
            own = tuple(stages[row] for row in (*earlier, last))
            specimens.append(Specimen(names[last], own, bool(failed[last]), counts[last]))
    if not specimens:
        raise InputError(f"{table.path}: every count is zero. Check ‹count=›.")
    return Sample(specimens, _life_unit(life), (stress.unit or "1") if stress else None), notes


def _spare_and_label(
    table: FileTable, used: dict[str, FileColumn | None], notes: list[str]
) -> tuple[list[FileColumn], FileColumn | None]:
    """The columns that have no role, and the one among them that names the specimens."""
    notes.append("Columns: " + ", ".join(f"{role} is {c.name}" for role, c in used.items() if c) + ".")
    spare = [column for column in table.columns if column not in used.values()]
    label = next(iter(_called(_SPECIMEN_NAME, spare)), None)
    if unused := [c.name for c in spare if c is not label and c.kind is Kind.NUMBER and _varies(c)]:
        notes.append(f"Not used: {', '.join(unused)}. Give ‹stress=›, ‹count=› or ‹status=› if it matters.")
    return spare, label


def _failed(
    table: FileTable,
    status: FileColumn | None,
    outlived: list[bool],
    spare: list[FileColumn],
    notes: list[str],
) -> list[bool | None]:
    failed: list[bool | None] = outcomes.failed_rows(table, status, notes) if status else [True] * len(table)
    if any(outlived):
        for row in np.flatnonzero(outlived).tolist():
            if status and failed[row]:
                raise table.error(row, "the life is marked as a run-out, but its status is a failure.")
            failed[row] = False
        notes.append("Lives marked with + or > were taken as run-outs.")
    elif not status:
        outcomes.refuse_overlooked_run_outs(table, spare)
        notes.append("There is no status column, so every row was taken as a failure. Give ‹status=› if not.")
    return failed


def _rows_of_specimens(names: list[str], failed: list[bool | None], notes: list[str]) -> list[list[int]]:
    """Neighbouring rows with one name may be the load steps of one specimen."""
    groups = [list(rows) for _, rows in groupby(range(len(names)), key=names.__getitem__)]
    if all(names) and len(groups) < len(names):
        if not any(failed[row] for rows in groups for row in rows[:-1]):
            notes.append("Neighbouring rows with the same specimen name were taken as its load steps.")
            return groups
        notes.append("Specimen names repeat, but several rows end in failure, so each row is one specimen.")
    return [[row] for row in range(len(names))]


def _refuse_misread(
    table: FileTable, life: FileColumn, stress: FileColumn | None, marks: dict[FileColumn, list[bool]]
) -> None:
    if stress and any(marks[stress]):
        raise table.error(marks[stress].index(True), f"{stress.name} must be a plain number.")
    if re.fullmatch(r"[>≥]=? ?[\d.,]+|[\d.,]+ ?\+", life.name):
        raise InputError(f"{table.path}: '{life.name}' may be a life or a heading. Add a line of headings.")
    for column in filter(None, (life, stress)):
        if re.search(r"\b(log|lg|ln)(10)?\b", folded(f"{column.name} {column.unit}")):
            raise InputError(f"{table.path}: {column.name} holds logarithms. Give the numbers themselves.")


def _roles(
    table: FileTable, chosen: LifeColumns
) -> tuple[FileColumn, FileColumn | None, FileColumn | None, FileColumn | None]:
    life, status, count, stress = _named(table, chosen)

    def spare(*kinds: Kind) -> list[FileColumn]:
        return [c for c in table.columns if c.kind in kinds and c not in (life, status, count, stress)]

    def only(found: list[FileColumn], role: str) -> FileColumn | None:
        if len(found) > 1:
            names = " or ".join(f"'{column.name}'" for column in found)
            raise InputError(f"{table.path}: the {role} could be {names}. Choose with ‹{role}=›.")
        return found[0] if found else None

    status = status or only(outcomes.status_columns(spare(Kind.TEXT, Kind.NUMBER, Kind.EMPTY)), "status")
    count = count or only(_called(_COUNT_NAME, spare(Kind.NUMBER)), "count")
    for pattern in _LIFE_NAMES:
        life = life or only(_called(pattern, spare(Kind.NUMBER)), "life")
    stress = stress or only(_load_columns(spare(Kind.NUMBER)), "stress")
    life = life or only([c for c in spare(Kind.NUMBER) if not _called(_SPECIMEN_NAME, [c])], "life")
    if not life:
        raise InputError(f"{table.path}: no column holds the lives. Name one with ‹life=›.")
    return life, status, count, stress


def _named(table: FileTable, chosen: LifeColumns) -> list[FileColumn | None]:
    with naming(table.path):
        named = [None if name is None else table.column(name) for name in vars(chosen).values()]
    taken = [column for column in named if column]
    if len(set(taken)) < len(taken):
        raise InputError("‹life=›, ‹status=›, ‹count=› and ‹stress=› must name different columns.")
    return named


def _called(pattern: str, columns: list[FileColumn]) -> list[FileColumn]:
    return [column for column in columns if re.fullmatch(pattern, folded(column.name))]


def _load_columns(columns: list[FileColumn]) -> list[FileColumn]:
    loadlike = [c for c in columns if _called(_LOAD_NAME, [c]) or re.fullmatch(_LOAD_UNITS, c.unit or "")]
    return [column for column in loadlike if _varies(column)] or loadlike[:1]


def _varies(column: FileColumn) -> bool:
    return len(np.unique(column.values)) > 1


def _positive(table: FileTable, column: FileColumn) -> Floats:
    values = table.numbers(column)
    for row in np.flatnonzero(values <= 0).tolist():
        raise table.error(
            row, f"{column.name} must be above zero, not {values[row]:g}. Correct or remove the row."
        )
    return values


def _counts(table: FileTable, column: FileColumn) -> list[int]:
    values = table.numbers(column)
    for row in np.flatnonzero((values < 0) | (values % 1 != 0) | (values > 1e12)).tolist():
        raise table.error(row, f"{column.name} must be a number of specimens, not {values[row]:g}.")
    return [int(value) for value in values]


def _doubtful_mark(table: FileTable, life: FileColumn) -> list[str]:
    """A count of cycles has no decimals, so 120.000 may well be 120,000."""
    for row, cell in enumerate(life.texts() if _life_unit(life) == "cycles" else ()):
        if life.values[row] < 1000 and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell):
            return [
                f"'{cell}' (line {table.lines[row]}) was read as {life.values[row]:g} cycles. "
                "If its mark stands between thousands, remove the marks or give ‹decimal=›."
            ]
    return []


def _life_unit(life: FileColumn) -> str:
    in_name = re.search(rf"\b({_LIFE_UNITS})\b", folded(life.name))
    if life.unit:
        return life.unit.lower() if re.fullmatch(_LIFE_UNITS, life.unit.lower()) else life.unit
    if in_name and re.search(r"\d|thousand|million|\bk\b", folded(life.name)):
        return life.name  # 'cycles x 1000'
    return in_name[0] if in_name else "1"
