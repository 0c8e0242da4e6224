"""What a person can say about a file that the file does not say itself."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal

from models.errors import InputError, unknown_name

Decimal = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy", "ymd"]
SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "space": " "}


@dataclass(frozen=True)
class ReadOptions:
    """Each field is the flag of the same name. None leaves it to the reader."""

    time: str | int | None = None  # a column's name, or its number from 1
    time_unit: str | None = None  # "ms", or what one count is: "0.5 us"
    interval: str | float | None = None  # between samples, where no column holds the time
    part: int | None = None  # which of several runs in one file, from 1
    sheet: str | int | None = None
    separator: str | None = None
    decimal: Decimal | None = None
    date_order: DateOrder | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, "point", "comma"):
            raise unknown_name("decimal mark", str(self.decimal), ["point", "comma"])
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise unknown_name("date order", str(self.date_order), ["dmy", "mdy", "ymd"])
        if self.separator not in (None, *SEPARATORS, *SEPARATORS.values()):
            raise unknown_name("separator", str(self.separator), SEPARATORS)

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "ReadOptions":
        known = [field.name for field in fields(cls)]
        for name in keywords.keys() - known:
            raise unknown_name("option", name, known)
        return cls(**keywords)


AUTOMATIC = ReadOptions()


def chosen_part(part: int | None, count: int) -> int:
    """The index of the run that `part` names; the first if it names none."""
    if part is not None and not 1 <= part <= count:
        held = "one run" if count == 1 else f"{count} runs"
        raise InputError(f"There is no ‹part=› {part}: the file holds {held}.")
    return (part or 1) - 1
