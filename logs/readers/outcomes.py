"""Which specimens of a life table failed, as people write it down."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from logs.readers.cells import Kind, numbers_in
from logs.readers.headings import folded
from logs.readers.table import FileColumn, FileTable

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


def _words(column: FileColumn) -> list[str]:
    return [folded(cell).strip(".!\0") for cell in column.texts()]


def _says_failed(text: str) -> bool | None:
    """None unless its words tell, and agree. A lone letter does not tell."""
    senses = _senses(text)
    return senses.pop() if len(senses) == 1 else None


def _senses(text: str) -> set[bool]:
    return {bool(word["failed"]) for word in _WORD.finditer(text) if len(word[0]) > 1}


def status_columns(columns: Sequence[FileColumn]) -> list[FileColumn]:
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


def failed_rows(table: FileTable, status: FileColumn, notes: list[str]) -> list[bool | None]:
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


def refuse_overlooked_run_outs(table: FileTable, spare: Sequence[FileColumn]) -> None:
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


def without_marks(column: FileColumn) -> tuple[FileColumn, list[bool]]:
    """The column with 9000+ and >9000 as numbers, and which of its rows had such a mark."""
    unmarked = column, [False] * len(column.values)
    if column.cells is None or not any(
        marked := pc.match_substring_regex(column.cells, _OUTLIVED).to_pylist()
    ):
        return unmarked
    bare = pc.replace_substring_regex(column.cells, _OUTLIVED, "")
    read = np.isfinite(column.values)
    # The decimal mark is the one that reads every cell, and agrees with the cells that were read before.
    readings = [numbers_in(bare, mark, column.unit)[0] for mark in ("point", "comma")]
    readings = [v for v in readings if np.isfinite(v).all() and np.array_equal(v[read], column.values[read])]
    if not readings or not np.array_equal(readings[0], readings[-1]):
        return unmarked
    return replace(column, values=readings[0], kind=Kind.NUMBER), marked
