"""What a page holds, apart from how it is written. All its text is plain, and is escaped on the way out."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

from models.chart import Chart
from rig.views.text import printable

Tone = Literal["good", "bad", "caution"]

_WARNINGS_AT_EACH_END = 6
# Halves of a pair, from a file name that is not UTF-8; what XML forbids; and what reverses the text after it.
_UNSHOWABLE = re.compile("[\ud800-\udfff\ufffe\uffff\u202a-\u202e\u2066-\u2069]")
_SIGNS = {"*": "·", "^2": "²", "^3": "³", "^4": "⁴", "deg": "°", "ohm": "Ω"}
_SIGN = re.compile(r"(?<=\w)\*(?=\w)|\^[234](?!\d)|\bdeg(?=[CF]\b)|\bohm\b")


@dataclass(frozen=True)
class Table:
    """Columns that are empty throughout are left out, and a row of one cell spans the table."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""
    numbers: Sequence[int] = ()  # the columns that are set to the right
    abreast: int = 1  # a narrow table is cut into this many parts, side by side
    alarming: Sequence[int] = ()  # rows

    @property
    def used(self) -> list[int]:
        width = max(map(len, self.rows), default=0)
        return [i for i in range(width) if any(row[i] for row in self.rows if len(row) == width)]


@dataclass(frozen=True)
class Plot:
    """Charts that share their x axis, one above another. The first gives the title."""

    charts: Sequence[Chart]
    heights: Sequence[float] = (2.6,)  # inches; the last serves for the charts after it

    def height_of(self, index: int) -> float:
        return self.heights[min(index, len(self.heights) - 1)]


@dataclass(frozen=True)
class Notice:
    text: str
    tone: Tone = "caution"
    label: str = "Warning"


Block = Table | Plot | Notice | str


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]

    @property
    def filled(self) -> list[Block]:
        return [block for block in self.blocks if (block.rows if isinstance(block, Table) else block)]


@dataclass(frozen=True)
class Page:
    title: str
    name: str  # of what it is about; repeated on each printed sheet
    simulated: bool
    sections: Sequence[Section]
    facts: Sequence[tuple[str, str]] = ()
    verdict: Notice | None = None
    chapters: Sequence["Page"] = ()

    @property
    def plots(self) -> list[Plot]:
        own = [block for section in self.sections for block in section.blocks if isinstance(block, Plot)]
        return own + [plot for chapter in self.chapters for plot in chapter.plots]


def stacked(charts: Iterable[Chart]) -> list[Plot]:
    """A chart that follows another on the same x axis, as a residual does, goes beneath it."""
    return [Plot(list(group), (2.3, 1.1)) for _, group in groupby(charts, lambda chart: chart.x)]


def warnings(texts: Iterable[str]) -> list[Block]:
    distinct = list(dict.fromkeys(texts))
    notices: list[Block] = [Notice(shortened(text, 2000)) for text in distinct]
    if (between := len(distinct) - 2 * _WARNINGS_AT_EACH_END) > 1:
        notices[_WARNINGS_AT_EACH_END:-_WARNINGS_AT_EACH_END] = [f"{between:,} more warnings came between."]
    return notices


def visible(text: str) -> str:
    """Control characters are spelt out, as they are in the terminal."""
    return _UNSHOWABLE.sub(lambda match: ascii(match[0])[1:-1], printable(text.replace("\r\n", "\n")))


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most // 2]} … {text[3 - most // 2 :]}"


def typeset(quantity: str) -> str:
    """'0.25 kg*m^2' as '0.25 kg·m²'. Not for users' text."""
    return _SIGN.sub(lambda match: _SIGNS[match[0]], quantity)
