"""Finding and reading runs, finished or live. Nothing here writes."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from functools import cached_property, lru_cache
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from logs import damage, live
from logs.manifest import DIED, FILE_NAME, DamagedRun, Manifest, Status
from logs.provisional import Provisional, count_names, logged_counts, provisional_warning
from models.errors import InputError, unknown_name
from models.quantity import Quantity

if TYPE_CHECKING:
    import pyarrow as pa

DEFAULT_RUNS = Path("runs")
_STAMP = re.compile(r"\d{8}T\d{6}\.\d{3}Z")
_STARTED = re.compile(rb'"started": *"([^"]+)"')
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
        return argument_for(self.folder)

    @property
    def verdict(self) -> str | None:
        return self.manifest.verdict

    @property
    def simulated(self) -> bool:
        return self.manifest.simulated

    @cached_property
    def results(self) -> dict[str, Quantity]:
        """Those of a run that is going, or that died, are marked as not final when printed."""
        stored = {name: Quantity.from_json(fields) for name, fields in self.manifest.results.items()}
        if self.manifest.steps:
            for step, run in self._steps.items() if self.status != "done" else ():
                stored |= {f"{step}: {name}": result for name, result in run.results.items()}
            return stored
        died = self.status in ("running", "interrupted") or DIED in self.manifest.message
        if not died and not self._resume_was_abandoned():
            return stored
        counts = logged_counts(self._readable_tables(), count_names(stored))
        if not died and all(counts[name] <= stored[name].value for name in counts.keys() & stored.keys()):
            return stored
        marked: dict[str, Quantity] = {name: Provisional(**vars(result)) for name, result in stored.items()}
        for name, count in counts.items():
            saved = int(stored[name].value) if name in stored else 0
            marked[name] = Provisional(max(count, saved), lower_bound=True)
        return marked

    @cached_property
    def warnings(self) -> list[str]:
        """Those that the run gave, and then the `log_warnings`."""
        return list(dict.fromkeys([*self.manifest.warnings, *self.log_warnings]))

    @cached_property
    def log_warnings(self) -> list[str]:
        """About damage to its log, and results that are not final. Whatever uses the run passes these on."""
        found = [*damage.stored_warnings(self.folder), *self._journal_warnings()]
        if self.manifest.steps:
            found += [f"{step}: {text}" for step, run in self._steps.items() for text in run.log_warnings]
        elif text := provisional_warning(self.results, running=self.status == "running"):
            found.append(text)
        return found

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
        metadata = self.manifest.table_metadata(self.name, name)
        with tables.naming_damage(self.folder, name):
            return tables.read(self.folder, name, metadata, start, live=self.status == "running")

    def to_json(self) -> dict[str, Any]:
        shown = {
            key: value for key, value in vars(self.manifest).items() if key not in ("checkpoint", "analyses")
        }
        if self.status != "done":
            shown["results"] = {name: result.to_json() for name, result in self.results.items()}
        now = {"status": self.status, "warnings": self.warnings, "tables": self.tables}
        return {"run": str(self.folder), **shown, **now}

    @cached_property
    def _steps(self) -> "dict[str, StoredRun]":
        return {name: run for name, run in self.step_runs().items() if run}

    def _readable_tables(self) -> "Iterator[pa.Table]":
        for name in self.table_names:
            with suppress(DamagedRun):
                yield self.table(name)

    def _resume_was_abandoned(self) -> bool:
        """Whether it may have died, and then been stopped again before its script could take over."""
        if self.status != "done" and self.manifest.latched and "events" in self.table_names:
            with suppress(DamagedRun):
                return any(DIED in text for text in self.table("events")["text"].to_pylist())
        return False

    def _journal_warnings(self) -> Iterator[str]:
        for path in sorted(self.folder.glob("journal/[!.]*.rows")):
            from logs import tables

            # One that is sealed meanwhile is gone, and one that cannot be opened says so when it is read.
            with suppress(OSError, ValueError):
                if found := tables.find_damage(path):
                    yield damage.warning(path, found)


def argument_for(folder: Path) -> str:
    """What to type for RUN, here and now, in a command that is to reach this run."""
    text = folder.name if folder.absolute().parent == DEFAULT_RUNS.absolute() else str(folder)
    return text if re.fullmatch(r"[\w.:/\\-]+", text) else f'"{text}"'


def run_folders(runs: Path | None = None) -> list[Path]:
    """Oldest first, by the time that each run started."""
    home = runs or DEFAULT_RUNS
    return [home / name for name in run_names(home)]


def run_names(runs: Path) -> list[str]:
    """Oldest first. A name that rig gave holds the start time, so only renamed runs are opened."""
    now = name_stamp(datetime.now(UTC))

    def start(folder: os.DirEntry[str]) -> tuple[str, str]:
        if not _STAMP.match(folder.name) or folder.name > now:
            with suppress(OSError):
                return _start_stamp(folder.path, folder.stat().st_mtime), folder.name
        return folder.name, folder.name

    try:
        with os.scandir(runs) as entries:
            return [name for _, name in sorted(start(e) for e in entries if e.is_dir() and e.name[0] != ".")]
    except (FileNotFoundError, NotADirectoryError):
        return []


def name_stamp(moment: datetime) -> str:
    """How a run's name begins. These sort as the times do."""
    utc = moment.astimezone(UTC)
    return f"{utc:%Y%m%dT%H%M%S}.{utc.microsecond // 1000:03d}Z"


@lru_cache(maxsize=1 << 16)  # the TUI looks through the runs again and again
def _start_stamp(folder: str, changed: float) -> str:
    """If the manifest does not tell, the folder's last change, which cannot be before the start."""
    with suppress(OSError, ValueError):
        if found := _STARTED.search(Path(folder, FILE_NAME).read_bytes()):
            return name_stamp(datetime.fromisoformat(found[1].decode()))
    return name_stamp(datetime.fromtimestamp(changed, UTC))


def live_folders(runs: Path) -> list[Path]:
    return [folder for folder in run_folders(runs) if live.is_alive(folder)]


def is_run(folder: Path) -> bool:
    return os.path.isfile(folder / FILE_NAME)  # noqa: PTH113  (false, not an error, for a name too long)


def is_run_folder(folder: Path) -> bool:
    """Like `is_run`, but also true of a run whose manifest is lost or out of reach."""
    if is_run(folder):
        return True
    if not _STAMP.match(folder.name) and not os.path.isfile(folder / live.LOCK_NAME):  # noqa: PTH113
        return False
    try:
        return not _is_being_made(folder)
    except OSError as error:
        return isinstance(error, PermissionError)


def _is_being_made(folder: Path) -> bool:
    """For a moment, a new run has no manifest yet. It has then commanded nothing and logged nothing."""
    if all(path.name == live.LOCK_NAME for path in folder.iterdir()):
        return True
    return live.is_alive(folder) and not any(folder.glob("journal/*"))


def find_run_folder(name: str | Path, runs: Path | None = None) -> Path:
    """`name` is a run's folder, a unique part of its name, or 'latest'. The run may be damaged."""
    text, home = str(name), runs or DEFAULT_RUNS
    if text != "latest" and is_run_folder(Path(name)):
        return Path(name)
    names = run_names(home)
    if text != "latest":
        names = [text] if text in names else [one for one in names if text in one]
    newest_first = (home / one for one in reversed(names) if is_run_folder(home / one))
    matches = list(islice(newest_first, 1 if text == "latest" else None))
    if not matches:
        raise InputError(f"No run '{name}' in {home}. 'rig runs' lists them; ‹runs=› names another folder.")
    if len(matches) > 1:
        raise InputError(
            f"'{name}' matches {len(matches)} runs, such as {matches[1].name} and {matches[0].name}. "
            "Give more of the name."
        )
    return matches[0]


def find_run(name: str | Path, runs: Path | None = None) -> StoredRun:
    return StoredRun(find_run_folder(name, runs))


def open_run(
    name: str | Path = "latest",
    runs: str | Path | None = None,
    *,
    where: Callable[[StoredRun], bool] | None = None,
) -> StoredRun:
    """Open a run, which may still be going. Its `results` and each `table(name)` are in SI.

    Args:
        name: Its folder, a unique part of its name, or "latest".
        runs: The folder that holds the runs; by default ./runs.
        where: A test that the run must pass. "latest" is then the latest that does.

    Raises:
        InputError: No run matches, several do, or the run is damaged.
    """
    home = DEFAULT_RUNS if runs is None else Path(runs)
    if where is None:
        return find_run(name, home)
    for folder in reversed(run_folders(home)) if str(name) == "latest" else [find_run_folder(name, home)]:
        if is_run(folder) and where(run := StoredRun(folder)):
            return run
    raise InputError(f"'{name}' is no such run in {home}. 'rig runs' lists them.")
