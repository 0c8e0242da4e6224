"""The one process that holds a run writes it through this."""

import re
import shutil
import threading
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from datetime import datetime, timedelta
from pathlib import Path

from filelock import FileLock, Timeout

from logs import damage, live, tables
from logs.errors import LogWriteError, write_error, writing
from logs.files import sync_folder
from logs.journal import SUFFIX, Column
from logs.journal_writer import JournalWriter
from logs.manifest import DamagedRun, Manifest
from logs.store import StoredRun, name_stamp
from models.errors import InputError, RigError

_SYNC_PERIOD = 0.5
# Given back when the run ends, so that even on a full disk it can record why.
_RESERVE_BYTES = 256 * 1024
_BEFORE_THE_START = 2  # the exit status while nothing has run: a folder that does not suit is bad input


class LogFault(RigError):
    """A run's files do not hold all that it wrote."""

    exit_status = 3


class RunWriter:
    def __init__(self, folder: Path, manifest: Manifest | None = None) -> None:
        """Take hold of a run: a new one with its manifest, or else the one stored in `folder`."""
        self.folder = folder.absolute()
        self._lock = FileLock(folder / live.LOCK_NAME, thread_local=False)
        try:
            self._lock.acquire(timeout=1)  # a reader may be testing the lock just now
        except Timeout:
            raise live.RunBusy(
                f"{folder.name} is still running. Use 'rig show' or 'rig stop' on it."
            ) from None
        except OSError:
            with writing(folder, _BEFORE_THE_START):
                raise
        self.sync_error: Exception | None = None
        self._save_error: LogWriteError | None = None
        self._journals: dict[str, JournalWriter] = {}
        self._opening = threading.Lock()
        self._closing = threading.Event()
        self._syncer = threading.Thread(target=self._sync_often, name="journal-sync", daemon=True)
        try:
            self.manifest = manifest or Manifest.load(folder)
            self._clear_leftovers()
            with writing(folder, _BEFORE_THE_START):
                for name in ("journal", live.FOLDER_NAME):
                    (folder / name).mkdir(exist_ok=True)
                live.publish(folder, live.LiveState())  # says which process to end, should it hang
                if manifest:
                    self.take_reserve()
                    self.save()
        except BaseException:
            self._lock.release()
            raise
        self._syncer.start()

    @classmethod
    def create(cls, runs: Path, manifest: Manifest) -> "RunWriter":
        stamp = datetime.fromisoformat(manifest.started)
        label = re.sub(r"[^A-Za-z0-9_-]+", "-", manifest.procedure)[:60]
        with writing(runs, _BEFORE_THE_START):
            runs.mkdir(parents=True, exist_ok=True)
            while True:
                folder = runs / f"{name_stamp(stamp)}-{label}"
                with suppress(FileExistsError):
                    folder.mkdir()
                    break
                stamp += timedelta(milliseconds=1)
        sync_folder(runs)
        try:
            return cls(folder, manifest)
        except OSError:
            shutil.rmtree(folder, ignore_errors=True)  # half a reserve would keep the disk full
            raise

    def sync(self) -> None:
        for journal in list(self._journals.values()):
            journal.sync()

    def save(self) -> None:
        try:
            self.manifest.save(self.folder)
        except OSError as error:
            self._save_error = write_error(error, self.folder)
            raise self._save_error from error
        self._save_error = None

    def require_saved(self) -> None:
        """A run whose end could not be stored looks as if it had died, so the cause has to be raised."""
        if self._save_error:
            cause, message = str(self._save_error), self.manifest.message
            safe = "The bench is safe." if self.manifest.safe else ""
            words = [message, "" if cause in message else cause, "The end of the run is not recorded.", safe]
            raise LogFault(" ".join(filter(None, words)))

    def journal(self, name: str, columns: Mapping[str, Column]) -> JournalWriter:
        """A table to append to. It carries on from the rows that the run has already."""
        if not re.fullmatch(r"[a-z][a-z0-9_]{0,59}", name):
            raise InputError(f"'{name}' cannot name a table. Use lower-case letters, digits and _.")
        with self._opening, writing(self.folder), tables.naming_damage(self.folder, name):
            if name not in self._journals:
                tables.repair(self.folder, name)
                path, sealed = tables.journal_path(self.folder, name), tables.sealed_rows(self.folder, name)
                if tables.parquet_path(self.folder, name).exists():
                    earlier = tables.columns_of(StoredRun(self.folder).table(name, sealed).schema)
                    _require_same(name, earlier, columns)
                self._journals[name] = JournalWriter(path, columns, sealed)
        _require_same(name, self._journals[name].columns, columns)
        return self._journals[name]

    def take_reserve(self) -> None:
        with writing(self._reserve):
            self._reserve.write_bytes(bytes(_RESERVE_BYTES))

    def free_reserve(self) -> None:
        with suppress(OSError):
            self._reserve.unlink()

    def seal(self) -> None:
        """Turn every journal into Parquet. One that fails stays as it is, and the run still opens."""
        logged = {name: journal.rows for name, journal in self._journals.items()}
        self._close_journals()
        failures: list[Exception] = []
        for path in sorted((self.folder / "journal").glob(f"[!.]*{SUFFIX}")):
            try:
                self._seal_table(path, logged.get(path.stem, 0))
            except (OSError, DamagedRun) as error:
                failures.append(error)
        if failures:
            raise failures[0]
        with suppress(OSError):
            (self.folder / "journal").rmdir()

    def close(self) -> None:
        try:
            with suppress(OSError):
                self._close_journals()
            self._clear_leftovers()
            if self.manifest.status == "running":  # a run that died is found by this folder
                with suppress(OSError):
                    (self.folder / live.FOLDER_NAME).mkdir()
        finally:
            self._lock.release()

    @property
    def _reserve(self) -> Path:
        return self.folder / live.FOLDER_NAME / "reserve"

    def _seal_table(self, journal: Path, logged: int) -> None:
        name = journal.stem
        with writing(journal), tables.naming_damage(self.folder, name):
            lost = logged - tables.count_rows(self.folder, name)
            if lost > 0 and not tables.find_damage(journal):
                damage.keep(journal, f"was cut short during the run. Rows lost: the last {lost:,}")
            tables.seal(self.folder, name, self.manifest.table_metadata(self.folder.name, name))

    def _clear_leftovers(self) -> None:
        shutil.rmtree(self.folder / live.FOLDER_NAME, ignore_errors=True)
        for draft in self.folder.rglob(".*.draft.*"):
            with suppress(OSError):
                draft.unlink()

    def _close_journals(self) -> None:
        self._closing.set()
        self._syncer.join()
        with ExitStack() as each:  # so that one failure does not keep the others open
            while self._journals:
                each.callback(self._journals.popitem()[1].close)

    def _sync_often(self) -> None:
        """In a thread, so that a slow disk never holds up the control loop."""
        while not self._closing.wait(_SYNC_PERIOD):
            try:
                self.sync()
                (self.folder / live.LOCK_NAME).stat()
                self._check_journals()
            except FileNotFoundError:  # rows would go to files that nobody can open, and no stop be heard
                self.sync_error = InputError(f"{self.folder} was moved or removed while the run was going.")
            except OSError as error:
                self.sync_error = write_error(error, self.folder)

    def _check_journals(self) -> None:
        for journal in list(self._journals.values()):
            if what := journal.interference():
                self.sync_error = LogFault(
                    f"{journal.path} was {what} while the run was going. Keep other programs, such as those "
                    "that clean up or synchronise files, away from the runs."
                )


def _require_same(name: str, earlier: Mapping[str, Column], now: Mapping[str, Column]) -> None:
    if list(earlier.items()) != list(now.items()):
        raise InputError(
            f"The table '{name}' already has the columns {', '.join(earlier)}, with their own kinds and "
            "units. Keep to those, or use another table."
        )
