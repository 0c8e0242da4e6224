"""What results are made of, apart from how they are shown. All text is plain; each front end escapes it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING, Literal

from rig.text import shortened

if TYPE_CHECKING:
    from models.chart import Chart

Tone = Literal["good", "bad", "caution"]

_WARNINGS_AT_EACH_END = 6


@dataclass(frozen=True)
class Table:
    """Columns that are empty throughout are left out, and a row of one cell spans the table."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""
    numbers: Sequence[int] = ()  # the columns that are set to the right
    abreast: int = 1  # a narrow table is cut into this many parts, side by side
    alarming: Sequence[int] = ()  # rows
    quantities: Sequence[int] = ()  # the columns that hold values with units, and never users' text
    strong: Sequence[int] = (1,)  # the columns that hold the answer

    @property
    def used(self) -> list[int]:
        width = max(map(len, self.rows), default=0)
        return [i for i in range(width) if any(row[i] for row in self.rows if len(row) == width)]


@dataclass(frozen=True)
class Plot:
    """Charts that share their x axis, one above another. The first gives the title."""

    charts: "Sequence[Chart]"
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


def stacked(charts: "Iterable[Chart]") -> list[Plot]:
    """A chart that follows another on the same x axis, as a residual does, goes beneath it."""
    return [Plot(list(group), (2.3, 1.1)) for _, group in groupby(charts, lambda chart: chart.x)]


def warnings(texts: Iterable[str]) -> list[Block]:
    distinct = list(dict.fromkeys(texts))
    notices: list[Block] = [Notice(shortened(text, 2000)) for text in distinct]
    if (between := len(distinct) - 2 * _WARNINGS_AT_EACH_END) > 1:
        notices[_WARNINGS_AT_EACH_END:-_WARNINGS_AT_EACH_END] = [f"{between:,} more warnings came between."]
    return notices
