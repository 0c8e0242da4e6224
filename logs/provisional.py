"""The results of a run that is going, or that died. Its manifest has them only as of its last checkpoint.

A count is brought up to date from the column of the same name. The others are marked as not final.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from models.quantity import Quantity
from models.units import System

if TYPE_CHECKING:
    import pyarrow as pa

LOWER_BOUND, NOT_FINAL = "lower bound", "not final"
_ALWAYS_A_COUNT = "cycles"


@dataclass(frozen=True)
class Provisional(Quantity):
    """A result that is not final, and says so wherever it is printed or stored."""

    lower_bound: bool = False

    def format(self, system: System = "si", digits: int = 6) -> str:
        text = super().format(system, digits)
        return f"at least {text}" if self.lower_bound else f"{text} ({NOT_FINAL})"

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"final": False} | ({"lower_bound": True} if self.lower_bound else {})


def remark(result: Quantity) -> str:
    """For a table whose values are plain numbers."""
    if not isinstance(result, Provisional):
        return ""
    return LOWER_BOUND if result.lower_bound else NOT_FINAL


def count_names(results: Mapping[str, Quantity]) -> set[str]:
    """The results that may be counts: whole numbers with no unit."""
    return {
        name
        for name, result in ({_ALWAYS_A_COUNT: Quantity(0)} | dict(results)).items()
        if result.unit == "1" and not isinstance(result.value, bool) and float(result.value).is_integer()
    }


def logged_counts(tables: "Iterable[pa.Table]", names: Collection[str]) -> dict[str, int]:
    """The last value of each of these columns, if it holds whole numbers with no unit that never fall."""
    from logs.tables import columns_of

    counts: dict[str, int] = {}
    for table in filter(len, tables):
        for name, column in columns_of(table.schema).items():
            if name in names and column.kind in ("int", "float") and column.unit in ("", "1"):
                values = table[name].to_numpy()
                if abs(values).max() < 2**63 and not (values % 1).any() and (values[1:] >= values[:-1]).all():
                    counts[name] = max(int(values[-1]), counts.get(name, 0))
    return counts


def provisional_warning(results: Mapping[str, Quantity], *, running: bool) -> str:
    marked = {name: result for name, result in results.items() if isinstance(result, Provisional)}
    words = [f"The run {'is still going' if running else 'died'}, so its results are not final."]
    if bounds := [f"{name} is {result}" for name, result in marked.items() if result.lower_bound]:
        words.append(f"By its log, {' and '.join(bounds)}.")
    if len(marked) > len(bounds):
        words.append("A result marked 'not final' is as it was last saved, and may be far out of date.")
    return " ".join(words) if marked else ""
