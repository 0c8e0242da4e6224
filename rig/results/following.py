"""Following a run as it is written. A look costs what the new rows cost, however long the run is."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from logs import live, tables
from logs.journal import Column
from logs.store import StoredRun
from models.chart import Chart, Floats
from models.quantity import Quantity
from rig.results import summary
from rig.results.summary import Event

RECENT_ROWS = 480
_STRETCHES = 256


class Envelope:
    """The least and greatest sample of each of a bounded number of equal stretches, so no spike is lost."""

    def __init__(self) -> None:
        self.x: Floats = np.empty(0)
        self.y: Floats = np.empty(0)
        self._rows = np.empty(0, dtype=np.int64)
        self._seen = 0

    def extend(self, x: Floats, y: Floats) -> None:
        finite = np.flatnonzero(np.isfinite(y))
        rows = np.concatenate([self._rows, self._seen + finite])
        self._seen += len(y)
        if not len(finite):
            return
        x, y = np.concatenate([self.x, x[finite]]), np.concatenate([self.y, y[finite]])
        # Stretches only ever double, so the extremes of a new one are among those kept from the old.
        stretch = rows >> ((self._seen - 1) // _STRETCHES).bit_length()
        starts = np.flatnonzero(np.diff(stretch, prepend=-1))
        keep = np.zeros(len(y), dtype=bool)
        keep[[0, -1]] = True
        for extreme in (np.minimum, np.maximum):
            at = np.flatnonzero(y == np.repeat(extreme.reduceat(y, starts), np.diff(starts, append=len(y))))
            keep[at[np.searchsorted(at, starts)]] = True
        self._rows, self.x, self.y = rows[keep], x[keep], y[keep]


class TableFollower:
    def __init__(self, name: str) -> None:
        self.name = name
        self.rows = 0
        self._columns: dict[str, Column] = {}
        self._whole: dict[str, Envelope] = {}
        self._recent: dict[str, Floats] = {}

    def take(self, new: pa.Table) -> None:
        self._columns = {n: c for n, c in tables.columns_of(new.schema).items() if c.kind != "text"}
        if not new.num_rows:
            return
        self.rows += new.num_rows
        time = new["time"].to_numpy()
        for name, column in self._columns.items():
            values = new[name].to_numpy().astype(np.float64, copy=False)
            latest = np.concatenate([self._recent.get(name, values[:0]), values[-RECENT_ROWS:]])
            self._recent[name] = latest[-RECENT_ROWS:]
            if name != "time" and column.kind != "bool":
                self._whole.setdefault(name, Envelope()).extend(time, values)

    def charts(self, *, recent: bool = False) -> list[Chart]:
        return [
            summary.time_chart(
                self.name,
                name,
                self._columns[name],
                *((self._recent["time"], self._recent[name]) if recent else (whole.x, whole.y)),
            )
            for name, whole in self._whole.items()
        ]

    def last_row(self) -> dict[str, Quantity]:
        casts: dict[str, Any] = {"float": float, "int": int, "bool": bool}
        return {
            name: Quantity(casts[column.kind](self._recent[name][-1]), column.unit or "1", shown=column.shown)
            for name, column in self._columns.items()
            if name != "time" and self.rows
        }


@dataclass(frozen=True)
class Look:
    run: StoredRun
    state: live.LiveState | None  # None unless it is running
    readings: dict[str, Quantity]
    charts: list[Chart]  # the busiest table's first
    events: list[Event]  # all so far


class RunFollower:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._tables: dict[str, TableFollower] = {}
        self._events: list[Event] = []
        self._sizes: dict[str, tuple[int, ...]] = {}

    def look(self, *, recent: bool = False) -> Look:
        """The charts show the whole run, or only its `recent` rows."""
        run = StoredRun(self.folder)
        for name in run.table_names:
            if (sizes := self._file_sizes(name)) == self._sizes.get(name):
                continue
            if name == "events":
                self._events = self._events + run.table(name, len(self._events)).to_pylist()
            else:
                table = self._tables.setdefault(name, TableFollower(name))
                table.take(run.table(name, table.rows))
            self._sizes[name] = sizes
        busiest_first = sorted(self._tables.values(), key=lambda table: -table.rows)
        return Look(
            run,
            (live.read_state(self.folder) or live.LiveState()) if run.status == "running" else None,
            busiest_first[0].last_row() if busiest_first else {},
            [chart for table in busiest_first for chart in table.charts(recent=recent)],
            self._events,
        )

    def _file_sizes(self, name: str) -> tuple[int, ...]:
        """A table whose files have not changed is not opened: reading text or Parquet has a fixed cost."""
        sizes = [-1, -1]
        for index, path in enumerate((tables.journal_path, tables.parquet_path)):
            with suppress(FileNotFoundError):
                sizes[index] = path(self.folder, name).stat().st_size
        return tuple(sizes)
