"""A run's events on a page. Of thousands, those that a reader needs are kept, and each gap is counted."""

import re
from collections import defaultdict
from collections.abc import Sequence

from rig.results.blocks import Block, Table
from rig.results.summary import Event
from rig.text import shortened

_ROUTINE = ("step", "prompt", "answer", "info", "limit")
_TROUBLE = ("fault", "error")
_FEW_ALIKE = 12
_FIGURES = re.compile(r"\d[\d.,]*")


def event_blocks(events: Sequence[Event], most: int) -> list[Block]:
    rows: list[Sequence[str]] = []
    kept, alarming, expected = _kept(events, most), [], 0
    for index in [*kept, len(events)]:
        if missed := index - expected:
            rows.append([f"{missed:,} more"])
        for event in events[index : index + 1]:
            alarming += [len(rows)] * (event["kind"] in _TROUBLE)
            rows.append([_clock(event["time"]), event["kind"], shortened(event["text"].rstrip(), 2000)])
        expected = index + 1
    remark = f"{len(kept):,} of {len(events):,} are shown. 'rig export' writes them all."
    table = Table(("h:min:s", "kind", "text"), rows, numbers=(0,), alarming=alarming)
    return [table, remark if len(kept) < len(events) else ""]


def _kept(events: Sequence[Event], most: int) -> list[int]:
    """By rank while there is room: trouble, other news, routine, and then news that only repeats itself."""
    alike: dict[tuple[str, str], list[int]] = defaultdict(list)
    for index, event in enumerate(events):
        alike[event["kind"], _FIGURES.sub("", event["text"])].append(index)
    ranks: list[list[int]] = [[], [], [], []]
    for (kind, _), indices in alike.items():
        first_and_last = {indices[0], indices[-1]}
        if kind in _ROUTINE:
            ranks[2] += indices if len(indices) <= _FEW_ALIKE else first_and_last
        else:
            ranks[0 if kind in (*_TROUBLE, "end", "traceback") else 1] += first_and_last
            ranks[3] += indices[1:-1]
    kept: list[int] = []
    for indices in map(sorted, ranks):
        room = most - len(kept)
        kept += (
            indices if len(indices) <= room else indices[: room // 2] + indices[len(indices) - room // 2 :]
        )
    return sorted(kept)


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{second:02d}"
