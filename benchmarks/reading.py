"""Reading a clean CSV beside pyarrow.csv, and how the time grows with the rows."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

import rig
from benchmarks.harness import Result, best_times
from logs.readers import read

ROWS = 1_000_000


def _write(path: Path, rows: int) -> None:
    time = np.arange(rows) / 1e4
    noise = np.random.default_rng(1).normal(size=rows)
    columns = {"Time (s)": time, "Angle (deg)": np.sin(time).round(6), "Torque (N*m)": noise.round(6)}
    pyarrow.csv.write_csv(pa.table(columns), path)


def _spoil(clean: Path, path: Path) -> None:
    """One message among the samples, which takes the whole file off the quick path."""
    text = clean.read_bytes()
    middle = text.index(b"\n", len(text) // 2)
    path.write_bytes(text[:middle] + b"\nBUTTON PRESSED" + text[middle:])


def measure() -> list[Result]:
    with tempfile.TemporaryDirectory() as folder:
        short, long, short_spoilt, long_spoilt = (Path(folder, f"{name}.csv") for name in "abcd")
        for rows, clean, spoilt in ((ROWS // 10, short, short_spoilt), (ROWS, long, long_spoilt)):
            _write(clean, rows)
            _spoil(clean, spoilt)
        peer, ours, tenth = best_times(
            partial(pyarrow.csv.read_csv, long), partial(rig.read, long), partial(rig.read, short), rounds=9
        )
        careful, careful_tenth = best_times(partial(read, long_spoilt), partial(read, short_spoilt), rounds=3)
    return [
        Result(
            "rig.read / pyarrow.csv, a million clean rows",
            ours / peer,
            at_most=2,
            detail=f"{ours * 1e3:.0f} ms and {peer * 1e3:.0f} ms",
        ),
        Result("reading a million rows / 100,000, clean", ours / tenth, at_most=12),
        Result(
            "reading a million rows / 100,000, with a stray line",
            careful / careful_tenth,
            at_most=12,
            detail=f"{careful * 1e3:.0f} ms for a million",
        ),
    ]
