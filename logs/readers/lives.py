"""A table of lives: which column is which, and which rows are run-outs."""

import re
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from logs.readers.cells import Kind
from logs.readers.headings import folded
from logs.readers.table import Column, Table
from models.chart import Floats
from models.errors import InputError
from models.life.specimens import Sample, Specimen, Stage

_LIFE_NAMES = [
    r".*(cycle|\blife|reversal|lastspiel|zyklen).*|n ?f|ttf",
    r".*\b(time|hours?|hrs?|days|miles|km|kilomet(er|re)s|distance|revolutions|minutes)\b.*",
    r"n",
]
_LIFE_UNITS = r"(k|kilo|mega)?cycles|reversals|revolutions|miles|hours|kilomet(er|re)s"
_LOAD_NAME = r"(?!.*ratio).*(stress|load|force|strain|amplitude|torque|spannung).*|s ?(a|max)?|σ.*|sigma.*"
_LOAD_UNITS = r"[kMG]?Pa|[pk]si|k?N|lbf|N/mm.*"
_COUNT_NAME = r"counts?|qty|quantity|specimens|(number|no\.?) (of (specimens|units)|in state)"
_SPECIMEN_NAME = r"(specimen|sample|unit|part|test)? ?(id|name|no\.?|number|#)?"
_STATUS_NAME = r".*\b(status|state|event|result|outcome|censor(ing)?)\b.*"
_FAILED = r"f|fail(ed|ure)?|broken?|break|fractured?|cracked|ruptured?|dead|died|exact|bruch"
_RUN_OUT = (
    r"s|c|ro|r/o|run[- ]?outs?|(right[- ]?)?censored|right|suspen(ded|sion)|surviv(ed|or|al)|intact|unbroken"
    r"|unfailed|(no|not|did not) (fail(ed|ure)?|broken?|break)|running|removed|stopped|ok|pass(ed)?"
    r"|durchläufer"
)
_YES, _NO = r"1(\.0*)?|y|yes|true|x", r"0(\.0*)?|n|no|false"


@dataclass(frozen=True)
class LifeColumns:
    """A name or a number from 1. None leaves it to the headings."""

    life: str | int | None = None
    status: str | int | None = None
    count: str | int | None = None
    stress: str | int | None = None


def sample_from(table: Table, chosen: LifeColumns) -> tuple[Sample, list[str]]:
    """The specimens in a table, and notes on how it was read."""
    life, status, count, stress = _roles(table, chosen)
    used = {"life": life, "status": status, "count": count, "load": stress}
    notes = [
        *table.notes,
        "Columns: " + ", ".join(f"{role} is {c.name}" for role, c in used.items() if c) + ".",
    ]
    spare = [column for column in table.columns if column not in used.values()]
    label = next((c for c in spare if re.fullmatch(_SPECIMEN_NAME, folded(c.name))), None)
    if unused := [c.name for c in spare if c is not label and c.kind is Kind.NUMBER and _varies(c)]:
        notes.append(f"Not used: {', '.join(unused)}. Give --stress, --count or --status if it matters.")

    loads = _positive(table, stress) if stress else np.ones(len(table))
    stages = [Stage(*pair) for pair in zip(_positive(table, life).tolist(), loads.tolist(), strict=True)]
    counts = _counts(table, count) if count else [1] * len(table)
    failed = _failed(table, status, notes) if status else [True] * len(table)
    if not status:
        notes.append("There is no status column, so every row was taken as a failure. Give --status if not.")
    names = label.texts() if label else [f"line {line}" for line in table.lines]
    groups = [list(rows) for _, rows in groupby(range(len(table)), key=names.__getitem__)]
    stepped = stress and not count and all(names) and len(groups) < len(table)
    if stepped and not any(failed[row] for rows in groups for row in rows[:-1]):
        notes.append("Neighbouring rows with the same specimen name were taken as its load steps.")
    else:
        if stepped:
            notes.append(
                "Specimen names repeat, but several rows end in failure, so each row is one specimen."
            )
        groups = [[row] for row in range(len(table))]

    specimens = []
    for rows in groups:
        last = rows[-1]
        if failed[last] is None:
            raise table.error(last, "the status is empty. Write failed or run-out.")
        if counts[last]:
            specimens.append(
                Specimen(names[last], tuple(stages[row] for row in rows), bool(failed[last]), counts[last])
            )
    if not specimens:
        raise InputError(f"{table.path}: every count is zero. Check --count.")
    return Sample(specimens, _life_unit(life), (stress.unit or "1") if stress else None), notes


def _roles(table: Table, chosen: LifeColumns) -> tuple[Column, Column | None, Column | None, Column | None]:
    try:
        named = [None if name is None else table.column(name) for name in vars(chosen).values()]
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from None
    life, status, count, stress = named
    taken = [column for column in named if column]
    if len(set(taken)) < len(taken):
        raise InputError("--life, --status, --count and --stress must name different columns.")

    def spare(*kinds: Kind) -> list[Column]:
        return [c for c in table.columns if c.kind in kinds and c not in (life, status, count, stress)]

    def called(pattern: str, columns: list[Column]) -> list[Column]:
        return [column for column in columns if re.fullmatch(pattern, folded(column.name))]

    def only(found: list[Column], flag: str) -> Column | None:
        if len(found) > 1:
            names = " or ".join(f"'{column.name}'" for column in found)
            raise InputError(f"{table.path}: the {flag} could be {names}. Choose with --{flag}.")
        return found[0] if found else None

    worded = [c for c in spare(Kind.TEXT) if _has_status_words(c)]
    headed = called(
        f"{_STATUS_NAME}|(is )?({_FAILED}|{_RUN_OUT})\\??", spare(Kind.TEXT, Kind.NUMBER, Kind.EMPTY)
    )
    headed = [c for c in headed if len(c.name) > 1 and not np.nanmax(c.values, initial=0) > 2]
    status = status or only([c for c in headed if c in worded] or headed or worded, "status")
    count = count or only(called(_COUNT_NAME, spare(Kind.NUMBER)), "count")
    for pattern in _LIFE_NAMES:
        life = life or only(called(pattern, spare(Kind.NUMBER)), "life")
    loadlike = [
        c for c in spare(Kind.NUMBER) if called(_LOAD_NAME, [c]) or re.fullmatch(_LOAD_UNITS, c.unit or "")
    ]
    stress = stress or only([c for c in loadlike if _varies(c)] or loadlike[:1], "stress")
    life = life or only([c for c in spare(Kind.NUMBER) if not called(_SPECIMEN_NAME, [c])], "life")
    if not life:
        raise InputError(f"{table.path}: no column holds the lives. Name one with --life.")
    return life, status, count, stress


def _varies(column: Column) -> bool:
    return len(np.unique(column.values)) > 1


def _word(cell: str) -> str:
    return folded(cell).strip(".!\0")


def _has_status_words(column: Column) -> bool:
    """Single letters count only if all are such, since specimens may be called A to F."""
    words = {_word(cell) for cell in column.texts()} - {""}
    known = {word for word in words if re.fullmatch(f"{_FAILED}|{_RUN_OUT}", word)}
    return known == words or any(len(word) > 2 for word in known)


def _failed(table: Table, status: Column, notes: list[str]) -> list[bool | None]:
    """Whether each row is a failure; None where its cell is empty."""
    words = [_word(cell) for cell in status.texts()]
    heading = folded(status.name)
    meaning: dict[str, bool | None] = {}
    yes_is_failure = not re.search(
        r"run[- ]?out|censored|suspen|surviv|intact|unbroken|pass|\b(ok|ro)\b", heading
    )
    ticked = set(words) <= {"", "x"} and not re.fullmatch(_STATUS_NAME, heading)
    for word in dict.fromkeys(words):
        if re.fullmatch(f"{_FAILED}|{_RUN_OUT}", word):
            meaning[word] = bool(re.fullmatch(_FAILED, word))
        elif re.fullmatch(f"{_YES}|{_NO}", word) or ticked:
            if re.search(r"\b(censor(ing)?|cens|result|outcome)\b", heading):
                raise table.error(
                    words.index(word),
                    f"'{word}' under {status.name} could mean either. Head the column 'failed' or 'run-out'.",
                )
            meaning[word] = bool(re.fullmatch(_YES, word)) == yes_is_failure
            notes.append(
                f"{status.name} '{word}' was taken as a {'failure' if meaning[word] else 'run-out'}."
            )
        elif word:
            raise table.error(
                words.index(word),
                f"the status '{word[:40]}' is not known. Write failed or run-out, or give --status.",
            )
    return [meaning.get(word) for word in words]


def _positive(table: Table, column: Column) -> Floats:
    values = table.numbers(column)
    for row in np.flatnonzero(values <= 0).tolist():
        raise table.error(
            row, f"{column.name} must be above zero, not {values[row]:g}. Correct or remove the row."
        )
    return values


def _counts(table: Table, column: Column) -> list[int]:
    values = table.numbers(column)
    for row in np.flatnonzero((values < 0) | (values % 1 != 0) | (values > 1e12)).tolist():
        raise table.error(row, f"{column.name} must be a number of specimens, not {values[row]:g}.")
    return [int(value) for value in values]


def _life_unit(life: Column) -> str:
    in_name = re.search(rf"\b({_LIFE_UNITS})\b", folded(life.name))
    if life.unit:
        return life.unit.lower() if re.fullmatch(_LIFE_UNITS, life.unit.lower()) else life.unit
    if in_name and re.search(r"\d|thousand|million|\bk\b", folded(life.name)):
        return life.name  # 'cycles x 1000'
    return in_name[0] if in_name else "1"
