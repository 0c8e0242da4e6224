"""Tektronix .isf: the scope's waveform preamble, then its curve as one block."""

import re
from pathlib import Path

import numpy as np

from logs.readers.headings import stated_unit
from logs.readers.limits import check_width
from logs.readers.options import ReadOptions
from logs.readers.table import FileColumn, FileTable
from models.chart import Floats
from models.errors import InputError

_CURVE = re.compile(rb":CURVE? +")
_SETTING = re.compile(r'(?<![A-Z_])([A-Z_]+) +("[^"]*"|[^;]*)')
_LISTED = re.compile(rb"[^;:\n]*")
# A key may be cut short down to these letters.
_KEY = re.compile("BYT_N|ENC|BN_F|BYT_O|WFI|PT_F|XUN|XIN|XZE|PT_O|YUN|YMU|YOF|YZE")


def read(path: Path, options: ReadOptions) -> FileTable:
    data = path.read_bytes()
    columns: list[FileColumn] = []
    position = 0
    try:
        while curve := _CURVE.search(data, position):
            stated = _SETTING.findall(data[position : curve.start()].decode("latin-1"))
            preamble = {key[0]: value.strip('" ') for name, value in stated if (key := _KEY.match(name))}
            raw, position = _levels(data, curve.end(), preamble)
            columns += _columns(raw, preamble, len(columns) + 1)
            check_width(len(columns))
    except InputError:
        raise
    except (KeyError, ValueError, TypeError) as error:
        raise InputError(
            f"Its waveform preamble is incomplete or damaged ({error}). Save it again."
        ) from None
    if not columns or not len(columns[0].values):
        raise InputError("It has a waveform preamble but no curve. Save it again.")
    if len({len(column.values) for column in columns}) > 1:
        raise InputError("Its waveforms differ in length. Save each channel to a file of its own.")
    return FileTable(tuple(columns), np.arange(1, len(columns[0].values) + 1))


def _levels(data: bytes, start: int, preamble: dict[str, str]) -> tuple[Floats, int]:
    """The digitiser's levels, and where they end."""
    if preamble.get("ENC", "BIN").startswith("ASC"):
        listed = next(_LISTED.finditer(data, start))[0]
        return np.array(listed.split(b","), dtype=float), start + len(listed)
    first = start + 2 + int(data[start + 1 : start + 2])
    size = int(data[start + 2 : first])
    if not 0 <= size <= len(data) - first:
        raise InputError(f"It is cut short: {len(data) - first:,} of {size:,} bytes. Copy it again.")
    order = "<" if preamble.get("BYT_O") == "LSB" else ">"
    form = {"RI": "i", "RP": "u", "FP": "f"}[preamble["BN_F"]]
    levels = np.frombuffer(data[first : first + size], f"{order}{form}{int(preamble['BYT_N'])}")
    return levels.astype(float), first + size


def _columns(raw: Floats, preamble: dict[str, str], number: int) -> list[FileColumn]:
    values = (raw - float(preamble["YOF"])) * float(preamble["YMU"]) + float(preamble["YZE"])
    points = np.arange(len(raw)) - float(preamble.get("PT_O", 0))
    time = float(preamble["XZE"]) + points * float(preamble["XIN"])
    name = preamble.get("WFI", "").split(",")[0] or "signal"
    signals = {name: values}
    if preamble.get("PT_F", "Y").startswith("ENV"):  # peak detection saves pairs
        time, signals = time[:-1:2], {f"{name} min": values[:-1:2], f"{name} max": values[1::2]}
    unit = stated_unit(preamble.get("YUN", ""))
    columns = [FileColumn(label, unit, number + i, y) for i, (label, y) in enumerate(signals.items(), 1)]
    return [FileColumn("Time", stated_unit(preamble.get("XUN", "s")), number, time), *columns]
