"""A table of lives: which column is which, and which rows are run-outs."""

import re
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import pyarrow.compute as pc

from logs.readers.cells import Kind, numbers_in
from logs.readers.headings import folded
from logs.readers.limits import MOST_LIVES
from logs.readers.table import FileColumn, FileTable
from logs.readers.text import naming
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

_STATUS_NAME = r".*\b(status|state|event|result|outcome|cens(or(ing)?)?)\b.*"
_EITHER_SENSE = r"\b(cens(or(ing)?)?|result|outcome)\b"
_FAILED = (
    r"f|fail(ed|ure)?|broken?|break|fractured?|cracked|ruptured?|dead|died|exact|bruch|(un|not )censored"
)
_SURELY_RUN_OUT = (
    r"run[- ]?outs?|(right[- ]?)?censored|suspen(ded|sions?)|surviv(ed|or|al)|intact|unbroken|unfailed|dnf"
    r"|(no|not|did not) (fail(ed|ure)?|broken?|break|crack(ed)?|fractured?)|durchläufer"
)
_RUN_OUT = rf"{_SURELY_RUN_OUT}|s|c|nf|ro|r/o|right|running|removed|stopped|ok|pass(ed)?"
_YES, _NO = r"1(\.0*)?|y|yes|true|x|ja|wahr|oui|vrai", r"0(\.0*)?|n|no|false|nein|falsch|non|faux"
_WORD = re.compile(rf"\b(?:(?P<failed>{_FAILED})|{_RUN_OUT})\b")
_LEGEND = re.compile(r"\b([01]) ?[=:] ?([^\d,;)]+)|([^\d,;(]+)= ?([01])\b")
_OUTLIVED = r"^[>≥]=? ?| ?\+$"  # >9000 and 9000+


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
    marks = dict(map(_without_marks, table.columns))
    table = replace(table, columns=tuple(marks))
    life, status, count, stress = _roles(table, chosen)
    _refuse_misread(table, life, stress, marks)
    notes = [*table.notes, *_doubtful_mark(table, life)]
    roles = {"life": life, "status": status, "count": count, "load": stress}
    spare, label = _spare_and_label(table, roles, notes)
    loads = _positive(table, stress) if stress else np.ones(len(table))
    stages = [Stage(*pair) for pair in zip(_positive(table, life).tolist(), loads.tolist(), strict=True)]
    counts = _counts(table, count) if count else [1] * len(table)
    failed = _failed(table, status, marks[life], spare, notes)
    names = label.texts() if label else [f"line {line}" for line in table.lines]
    groups = _rows_of_specimens(names, failed, notes, may_step=bool(stress and not count))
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
    failed: list[bool | None] = _failed_rows(table, status, notes) if status else [True] * len(table)
    if any(outlived):
        for row in np.flatnonzero(outlived).tolist():
            if status and failed[row]:
                raise table.error(row, "the life is marked as a run-out, but its status is a failure.")
            failed[row] = False
        notes.append("Lives marked with + or > were taken as run-outs.")
    elif not status:
        _refuse_overlooked_run_outs(table, spare)
        notes.append("There is no status column, so every row was taken as a failure. Give ‹status=› if not.")
    return failed


def _rows_of_specimens(
    names: list[str], failed: list[bool | None], notes: list[str], *, may_step: bool
) -> list[list[int]]:
    """Neighbouring rows with one name may be the load steps of one specimen."""
    groups = [list(rows) for _, rows in groupby(range(len(names)), key=names.__getitem__)]
    if may_step and all(names) and len(groups) < len(names):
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

    status = status or only(_status_columns(spare(Kind.TEXT, Kind.NUMBER, Kind.EMPTY)), "status")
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


def _words(column: FileColumn) -> list[str]:
    return [folded(cell).strip(".!\0") for cell in column.texts()]


def _says_failed(text: str) -> bool | None:
    """None unless its words tell, and agree. A lone letter does not tell."""
    senses = _senses(text)
    return senses.pop() if len(senses) == 1 else None


def _senses(text: str) -> set[bool]:
    return {bool(word["failed"]) for word in _WORD.finditer(text) if len(word[0]) > 1}


def _status_columns(columns: list[FileColumn]) -> list[FileColumn]:
    """Those that may hold the status, by their headings or else by their words."""

    def worded(column: FileColumn) -> bool:
        """Single letters count only if all are such, since specimens may be called A to F."""
        words = set(_words(column)) - {""}
        known = set(filter(_WORD.fullmatch, words))
        return column.kind is Kind.TEXT and (known == words or any(len(word) > 2 for word in known))

    def headed(column: FileColumn) -> bool:
        name = folded(column.name)
        if len(name) == 1 or np.nanmax(column.values, initial=0) > 2:
            return False
        if re.fullmatch(rf"{_STATUS_NAME}|(is )?({_FAILED}|{_RUN_OUT})\??", name):
            return True
        ticks = column.kind is not Kind.EMPTY and all(
            re.fullmatch(f"{_YES}|{_NO}|", w) for w in _words(column)
        )
        return ticks and (name == "delta" or bool(_senses(name)))

    by_heading, by_words = list(filter(headed, columns)), list(filter(worded, columns))
    return [column for column in by_heading if column in by_words] or by_heading or by_words


def _failed_rows(table: FileTable, status: FileColumn, notes: list[str]) -> list[bool | None]:
    """Whether each row is a failure; None where its cell is empty and that says nothing."""
    words = _words(status)
    heading = folded(f"{status.name} ({status.unit or ''})")
    meaning: dict[str, bool | None] = {}
    for word in filter(None, dict.fromkeys(words)):
        if known := _WORD.fullmatch(word):
            meaning[word] = bool(known["failed"])
        elif not re.fullmatch(f"{_YES}|{_NO}", word):
            raise table.error(
                words.index(word),
                f"the status '{word[:40]}' is not known. Write failed or run-out, or give ‹status=›.",
            )
        elif (yes_is_failure := _yes_is_failure(heading)) is None:
            raise table.error(
                words.index(word),
                f"'{word}' under {status.name} could mean either. Head the column 'failed' or 'run-out'.",
            )
        else:
            meaning[word] = bool(re.fullmatch(_YES, word)) == yes_is_failure
            notes.append(f"{status.name} '{word}' was taken as a {_outcome(meaning[word])}.")
    # Where only one outcome is ever ticked or remarked on, a blank is the other.
    marked = set(meaning.values())
    ticked = _says_failed(heading) is not None and not _LEGEND.search(heading)
    if "" in words and (marked == {False} or (ticked and marked <= {_yes_is_failure(heading)})):
        meaning[""] = not marked.pop() if marked else not _yes_is_failure(heading)
        notes.append(f"An empty cell under {status.name} was taken as a {_outcome(meaning[''])}.")
    return [meaning.get(word) for word in words]


def _outcome(failed: bool | None) -> str:
    return "failure" if failed else "run-out"


def _yes_is_failure(heading: str) -> bool | None:
    """A legend such as '0 = failed' settles it. Programs disagree on what 1 means under 'censor'."""
    for digit, text, text_first, digit_last in _LEGEND.findall(heading):
        if (failed := _says_failed(text + text_first)) is not None:
            return failed is ("1" in (digit, digit_last))
    if (failed := _says_failed(heading)) is not None:
        return failed
    return None if _senses(heading) or re.search(_EITHER_SENSE, heading) else True


def _refuse_overlooked_run_outs(table: FileTable, spare: list[FileColumn]) -> None:
    """With no status every row is a failure, which a remark or a heading may contradict."""
    for column in spare:
        for row, text in enumerate(_words(column)):
            said = text if column.kind is Kind.TEXT else folded(column.name) * bool(column.values[row] > 0)
            if re.search(rf"\b({_SURELY_RUN_OUT})\b", said):
                raise table.error(
                    row,
                    f"'{said[:40]}' speaks of a run-out, but no column holds the status. "
                    "Add one that says failed or run-out.",
                )


def _without_marks(column: FileColumn) -> tuple[FileColumn, list[bool]]:
    """The column with 9000+ and >9000 as numbers, and which of its rows had such a mark."""
    unmarked = column, [False] * len(column.values)
    marked = [] if column.cells is None else pc.match_substring_regex(column.cells, _OUTLIVED).to_pylist()
    if not any(marked):
        return unmarked
    bare = pc.replace_substring_regex(column.cells, _OUTLIVED, "")
    read = np.isfinite(column.values)
    # The decimal mark is the one that reads every cell, and agrees with the cells that were read before.
    readings = [numbers_in(bare, mark, column.unit)[0] for mark in ("point", "comma")]
    readings = [v for v in readings if np.isfinite(v).all() and np.array_equal(v[read], column.values[read])]
    if not readings or not np.array_equal(readings[0], readings[-1]):
        return unmarked
    return replace(column, values=readings[0], kind=Kind.NUMBER), marked
