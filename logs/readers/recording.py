"""Samples against time: what every reader's table becomes."""

from dataclasses import dataclass, field
from typing import Any

from logs.readers.table import Column, arrow_table, marked_simulated, pick
from models.chart import Floats
from models.errors import InputError

Channel = Column


@dataclass(frozen=True, eq=False)
class Recording:
    time: Floats  # seconds, finite and never decreasing
    channels: tuple[Channel, ...]  # the columns of numbers
    notes: tuple[str, ...] = ()  # whatever was skipped or assumed
    labels: tuple[Column, ...] = ()  # the columns of text
    metadata: dict[bytes, bytes] = field(default_factory=dict)  # a Parquet file's own
    parts: int = 1  # how many runs the file holds
    reordered: bool = False  # time ran backwards in the file, so rows were sorted or one run was taken

    @property
    def simulated(self) -> bool:
        return marked_simulated(self.metadata)

    def channel(self, name_or_number: str | int) -> Channel:
        try:
            return pick(self.channels, name_or_number)
        except InputError as error:
            if self.parts == 1:
                raise
            raise InputError(f"{error} For another of the file's {self.parts} runs, give ‹part=›.") from None

    def to_table(self) -> Any:
        """An Arrow table: `time` in seconds, then the other columns, each with its `unit` as metadata."""
        others = sorted(self.channels + self.labels, key=lambda column: column.number)
        return arrow_table([Column("time", "s", 0, self.time), *others], self.metadata)
