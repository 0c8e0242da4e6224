"""National Instruments .tdms. Channels of one group that share a time base make one run."""

import logging
import sys
from dataclasses import replace
from logging.handlers import BufferingHandler
from pathlib import Path
from threading import get_ident
from typing import Any

import numpy as np
import pyarrow as pa
from nptdms import TdmsFile

from logs.readers.cells import Kind
from logs.readers.headings import name_and_unit, stated_unit
from logs.readers.limits import check_width
from logs.readers.options import ReadOptions, chosen_part
from logs.readers.table import FileColumn, FileTable
from models.errors import InputError

_MOST_SCALES = 1000  # npTDMS makes room for as many as the file claims


def read(path: Path, options: ReadOptions) -> FileTable:
    """npTDMS only logs what it could not make sense of, so its log is read too."""
    logger, log = logging.getLogger("nptdms"), BufferingHandler(capacity=sys.maxsize)
    logger.addHandler(log)
    try:
        table = _read(path, options)
    finally:
        logger.removeHandler(log)
    doubts = [
        record for record in log.buffer if record.levelno >= logging.WARNING and record.thread == get_ident()
    ]
    for record in doubts:
        if record.name == "nptdms.scaling":
            raise InputError(
                f"Its raw values cannot be scaled ({record.getMessage()[:80]}). Export it as text."
            )
    notes = [f"The file may be damaged: {record.getMessage()[:100]}" for record in doubts[:1]]
    return replace(table, notes=(*table.notes, *notes))


def _read(path: Path, options: ReadOptions) -> FileTable:
    try:
        with path.open("rb") as stream:
            file = TdmsFile.read(stream)
        runs: dict[tuple[Any, ...], list[Any]] = {}
        for group in file.groups():
            for channel in group.channels():
                if len(channel):
                    timing = (channel.properties.get(key) for key in ("wf_start_offset", "wf_increment"))
                    runs.setdefault((group.name, len(channel), *timing), []).append(channel)
        if not runs:
            raise InputError("It holds no samples. If it is a .tdms_index file, give the .tdms beside it.")
        index = chosen_part(options.part, len(runs))
        (name, count, start, step), channels = list(runs.items())[index]
        check_width(len(channels))
        columns = [_column(channel, number) for number, channel in enumerate(channels, 1)]
    except InputError:
        raise
    except Exception as error:  # npTDMS raises every kind, the plain one too
        raise InputError(
            f"The TDMS file is damaged or of an unknown kind ({error}). Copy it again."
        ) from None
    notes = []
    if len(runs) > 1:
        notes.append(
            f"The file holds {len(runs)} groups or time bases. This is number {index + 1}, '{name}'; "
            "choose another with ‹part=›."
        )
    # LabVIEW gives plain arrays an increment of 1, which a time column of their own overrules.
    settings = {}
    if step == 1:
        settings = {"increment": ["1"], "start": [str(start or 0)]}
    elif step:
        unit = stated_unit(str(channels[0].properties.get("wf_xunit_string", ""))) or "s"
        columns.append(
            FileColumn("time", unit, len(columns) + 1, (start or 0) + np.arange(count) * float(step))
        )
    return FileTable(tuple(columns), np.arange(1, count + 1), tuple(notes), settings, parts=len(runs))


def _column(channel: Any, number: int) -> FileColumn:
    if channel.properties.get("NI_Number_Of_Scales", 0) > _MOST_SCALES:
        raise ValueError(f"a channel claims over {_MOST_SCALES:,} scales")
    data = channel[:]
    name, unit = name_and_unit(channel.name, str(channel.properties.get("unit_string", "")))
    if data.dtype.kind in "iufb":
        return FileColumn(name, unit, number, data.astype(float))
    cells = pa.array(data.astype(str).tolist(), pa.large_string())
    kind = Kind.STAMP if data.dtype.kind == "M" else Kind.TEXT
    return FileColumn.of_text(name, unit, number, kind, cells)
