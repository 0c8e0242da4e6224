"""Finding and reading runs, finished or live. Nothing here writes."""

import os
import re
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from logs import live
from logs.manifest import FILE_NAME, Manifest, Status
from models.errors import InputError, unknown_name
from models.quantity import Quantity

if TYPE_CHECKING:
    import pyarrow as pa

DEFAULT_RUNS = Path("runs")
_EXIT_STATUS = {"running": 0, "done": 0, "error": 2, "fault": 3, "interrupted": 3, "stopped": 130}


class StoredRun:
    """A run as its folder showed it when it was opened. Tables are read afresh on each call."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        # Asked first: a run that ends between the two looks must not pass for one that died.
        alive = live.is_alive(folder)
        self.manifest = Manifest.load(folder)
        died = self.manifest.status == "running" and not alive and not live.is_alive(folder)
        self.status: Status = "interrupted" if died else self.manifest.status

    def __repr__(self) -> str:
        return f"<run {self.name}: {self.status}>"

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def argument(self) -> str:
        """What to type for RUN, here and now, in a command that is to reach this run."""
        near = self.folder.absolute().parent == DEFAULT_RUNS.absolute()
        text = self.name if near else str(self.folder)
        return text if re.fullmatch(r"[\w.:/\\-]+", text) else f'"{text}"'

    @property
    def verdict(self) -> str | None:
        return self.manifest.verdict

    @property
    def simulated(self) -> bool:
        return self.manifest.simulated

    @cached_property
    def results(self) -> dict[str, Quantity]:
        return {name: Quantity.from_json(fields) for name, fields in self.manifest.results.items()}

    @property
    def exit_status(self) -> int:
        return 1 if self.status == "done" and self.verdict == "fail" else _EXIT_STATUS[self.status]

    def step_runs(self) -> "dict[str, StoredRun | None]":
        """Of a sequence, each step's run by the step's name; None for one not begun."""
        folders = {step["name"]: self.folder.parent / (step["run"] or "") for step in self.manifest.steps}
        return {name: StoredRun(folder) if is_run(folder) else None for name, folder in folders.items()}

    @property
    def table_names(self) -> list[str]:
        files = [*self.folder.glob("journal/[!.]*.rows"), *self.folder.glob("[!.]*.parquet")]
        return sorted({path.stem for path in files})

    @property
    def tables(self) -> dict[str, int]:
        """The number of rows in each table."""
        from logs import tables

        return {name: tables.count_rows(self.folder, name) for name in self.table_names}

    def table(self, name: str, start: int = 0) -> "pa.Table":
        """A table's rows from number `start` on, in SI units."""
        from logs import tables

        if name not in self.table_names:
            raise unknown_name("table", name, self.table_names)
        with tables.naming_damage(self.folder, name):
            return tables.read(self.folder, name, self.manifest.table_metadata(self.name, name), start)

    def to_json(self) -> dict[str, Any]:
        shown = {
            key: value for key, value in vars(self.manifest).items() if key not in ("checkpoint", "analyses")
        }
        return {"run": str(self.folder), **shown, "status": self.status, "tables": self.tables}


def run_folders(runs: Path | None = None) -> list[Path]:
    """Oldest first. Only names are looked at, so this is quick however many there are."""
    home = runs or DEFAULT_RUNS
    return [home / name for name in run_names(home)]


def run_names(runs: Path) -> list[str]:
    try:
        with os.scandir(runs) as entries:
            return sorted(entry.name for entry in entries if entry.is_dir() and entry.name[0] != ".")
    except FileNotFoundError:
        return []


def live_folders(runs: Path) -> list[Path]:
    return [folder for folder in run_folders(runs) if live.is_alive(folder)]


def is_run(folder: Path) -> bool:
    return os.path.isfile(folder / FILE_NAME)  # noqa: PTH113  (false, not an error, for a name too long)


def find_run(name: str | Path, runs: Path | None = None) -> StoredRun:
    """`name` is a run's folder, a unique part of its name, or 'latest'."""
    if str(name) != "latest" and is_run(Path(name)):
        return StoredRun(Path(name))
    home = runs or DEFAULT_RUNS
    folders = [folder for folder in run_folders(home) if str(name) == "latest" or str(name) in folder.name]
    exact = [folder for folder in folders if folder.name == str(name)]
    matches = [folder for folder in exact or folders if is_run(folder)]
    if not matches:
        raise InputError(f"No run '{name}' in {home}. 'rig runs' lists them; --runs names another folder.")
    if len(matches) > 1 and str(name) != "latest":
        raise InputError(
            f"'{name}' matches {len(matches)} runs, such as {matches[-2].name} and {matches[-1].name}. "
            "Give more of the name."
        )
    return StoredRun(matches[-1])
