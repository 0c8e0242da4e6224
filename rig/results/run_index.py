"""A folder of runs as rows to filter and sort. The newest are read first, so a list can open at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from logs.store import StoredRun, is_run_folder, run_names
from models.errors import InputError
from models.quantity import Quantity
from rig.results import summary

COLUMNS = ("started", "procedure", "outcome", "bench", "specimen", "result")
_FIRST_PAGE = 20
_LARGEST_PAGE = 500


@dataclass(frozen=True)
class RunRow:
    folder: Path
    started: str  # UTC
    procedure: str
    outcome: str
    bench: str = ""
    specimen: str = ""
    result: tuple[str, Quantity] | None = None

    def matches(self, text: str) -> bool:
        """Whether each word of `text` is somewhere in the row."""
        own = (
            f"{self.folder.name} {self.started} {self.procedure} {self.outcome} {self.bench} {self.specimen}"
        )
        return all(word in own.casefold() for word in text.casefold().split())


def row_of(folder: Path) -> RunRow:
    try:
        run = StoredRun(folder)
        headline = summary.headline(run)
    except (InputError, OSError):
        return RunRow(folder, "", folder.name, "damaged")
    return RunRow(
        folder,
        summary.started(run),
        run.manifest.procedure,
        summary.outcome(run),
        "simulated" if run.simulated else "real",
        summary.specimen(run),
        headline,
    )


def pages(runs: Path) -> Iterator[tuple[list[RunRow], int]]:
    """The next rows, newest first, and how many folders are still to be read. At least one page comes."""
    names, size = run_names(runs)[::-1], _FIRST_PAGE
    while True:
        page, names = names[:size], names[size:]
        yield [row_of(runs / name) for name in page if is_run_folder(runs / name)], len(names)
        if not names:
            return
        size = min(4 * size, _LARGEST_PAGE)


def arranged(rows: Sequence[RunRow], text: str, column: str, descending: bool) -> list[RunRow]:
    def key(row: RunRow) -> tuple[str, float]:
        if column != "result":
            return getattr(row, column).casefold(), 0.0
        return (row.result[0], row.result[1].value) if row.result else ("", 0.0)

    return sorted((row for row in rows if not text or row.matches(text)), key=key, reverse=descending)
