"""The one process that holds a run writes it through this."""

import re
import shutil
import threading
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from filelock import FileLock, Timeout

from logs import live, tables
from logs.files import sync_folder
from logs.journal import SUFFIX, Column, JournalWriter
from logs.manifest import Manifest
from logs.store import StoredRun, name_stamp
from models.errors import InputError

_SYNC_PERIOD = 0.5
# Given back when the run ends, so that even on a full disk it can record why.
_RESERVE_BYTES = 256 * 1024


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
        self.sync_error: Exception | None = None
        self._journals: dict[str, JournalWriter] = {}
        self._opening = threading.Lock()
        self._closing = threading.Event()
        self._syncer = threading.Thread(target=self._sync_often, name="journal-sync", daemon=True)
        try:
            self.manifest = manifest or Manifest.load(folder)
            self._clear_leftovers()
            for name in ("journal", live.FOLDER_NAME):
                (folder / name).mkdir(exist_ok=True)
            live.publish(folder, live.LiveState())  # says which process to end, should it hang from here on
            if manifest:
                self.take_reserve()
                self.save()
        except BaseException:
            self._lock.release()
            raise
        self._syncer.start()

    @classmethod
    def create(cls, runs: Path, manifest: Manifest) -> "RunWriter":
        runs.mkdir(parents=True, exist_ok=True)
        stamp = datetime.fromisoformat(manifest.started)
        label = re.sub(r"[^A-Za-z0-9_-]+", "-", manifest.procedure)[:60]
        while True:
            folder = runs / f"{name_stamp(stamp)}-{label}"
            with suppress(FileExistsError):
                folder.mkdir()
                sync_folder(runs)
                try:
                    return cls(folder, manifest)
                except OSError:
                    shutil.rmtree(folder, ignore_errors=True)  # half a reserve would keep the disk full
                    raise
            stamp += timedelta(milliseconds=1)

    def sync(self) -> None:
        for journal in list(self._journals.values()):
            journal.sync()

    def save(self) -> None:
        self.manifest.save(self.folder)

    def journal(self, name: str, columns: Mapping[str, Column]) -> JournalWriter:
        """A table to append to. It carries on from the rows that the run has already."""
        if not re.fullmatch(r"[a-z][a-z0-9_]{0,59}", name):
            raise InputError(f"'{name}' cannot name a table. Use lower-case letters, digits and _.")
        with self._opening, tables.naming_damage(self.folder, name):
            if name not in self._journals:
                path, sealed = tables.journal_path(self.folder, name), tables.sealed_rows(self.folder, name)
                if tables.parquet_path(self.folder, name).exists():
                    earlier = tables.columns_of(StoredRun(self.folder).table(name, sealed).schema)
                    _require_same(name, earlier, columns)
                self._journals[name] = JournalWriter(path, columns, sealed)
        _require_same(name, self._journals[name].columns, columns)
        return self._journals[name]

    def take_reserve(self) -> None:
        self._reserve.write_bytes(bytes(_RESERVE_BYTES))

    def free_reserve(self) -> None:
        with suppress(OSError):
            self._reserve.unlink()

    def seal(self) -> None:
        """Turn every journal into Parquet. If this fails, the journals stay and the run still opens."""
        self._close_journals()
        for path in sorted((self.folder / "journal").glob(f"[!.]*{SUFFIX}")):
            with tables.naming_damage(self.folder, path.stem):
                tables.seal(self.folder, path.stem, self.manifest.table_metadata(self.folder.name, path.stem))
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

    def _clear_leftovers(self) -> None:
        shutil.rmtree(self.folder / live.FOLDER_NAME, ignore_errors=True)
        for draft in self.folder.rglob(".*.draft.*"):
            with suppress(OSError):
                draft.unlink()

    def _close_journals(self) -> None:
        self._closing.set()
        self._syncer.join()
        while self._journals:
            self._journals.popitem()[1].close()

    def _sync_often(self) -> None:
        """In a thread, so that a slow disk never holds up the control loop."""
        while not self._closing.wait(_SYNC_PERIOD):
            try:
                self.sync()
                (self.folder / live.LOCK_NAME).stat()
            except FileNotFoundError:  # rows would go to files that nobody can open, and no stop be heard
                self.sync_error = InputError(f"{self.folder} was moved or removed while the run was going.")
            except OSError as error:
                self.sync_error = error


def _require_same(name: str, earlier: Mapping[str, Column], now: Mapping[str, Column]) -> None:
    if list(earlier.items()) != list(now.items()):
        raise InputError(
            f"The table '{name}' already has the columns {', '.join(earlier)}, with their own kinds and "
            "units. Keep to those, or use another table."
        )
