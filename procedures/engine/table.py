"""A table as a script logs to it."""

import struct
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from logs.journal import Column
from logs.journal_writer import JournalWriter
from models import units
from models.errors import InputError
from models.quantity import Quantity

ColumnSpec = str | tuple[str, str] | type | Column
EVENT_COLUMNS = {"time": Column("float", "s"), "kind": Column("text"), "text": Column("text")}
_SEQUENCES = frozenset({np.ndarray, list, tuple, range})
_NOT_PLAIN = _SEQUENCES | {Quantity}
_KINDS: dict[type, Column] = {
    float: Column("float", "1"),
    int: Column("int", "1"),
    bool: Column("bool"),
    str: Column("text"),
}


def require_si(unit: str, name: str) -> str:
    """A float is SI everywhere. Letting 'mm' through would make it unclear which is meant."""
    si_unit = units.si_unit_of(unit)
    scale, offset = units.conversion(unit, si_unit)
    if abs(scale - 1) > 1e-12 or offset:
        raise InputError(f"{name}: values are recorded in SI units. Give it in {si_unit}, not {unit}.")
    return si_unit


def in_unit(quantity: Quantity, unit: str, name: str) -> float:
    """Its value, if it is in that SI unit. Where no unit was declared, any SI unit will do."""
    if quantity.unit != unit and require_si(quantity.unit, name) != unit and unit:
        raise InputError(
            f"{name} is in {unit}, but was given a quantity in {quantity.unit}. Give it in {unit}."
        )
    return quantity.value


def declared_column(name: str, spec: ColumnSpec) -> Column:
    if isinstance(spec, str):
        return Column("float", require_si(spec, name))
    if isinstance(spec, tuple):
        units.conversion(*spec)  # refuses a unit to show that is of another kind
        return Column("float", require_si(spec[0], name), spec[1])
    if isinstance(spec, Column):
        return spec
    if spec not in _KINDS:
        raise InputError(f"Declare the column '{name}' with an SI unit such as \"N\", or int, bool or str.")
    return _KINDS[spec]


def inferred_column(name: str, value: Any) -> Column:
    """Any number makes a float column, since a first row of 0 does not promise whole numbers."""
    if isinstance(value, Quantity):
        return Column("float", require_si(value.unit, name), value.shown)
    kind = np.asarray(value).dtype.kind
    return Column("text") if kind == "U" else Column("bool") if kind == "b" else Column("float")


class Table:
    def __init__(self, name: str, journal: JournalWriter, now: Callable[[], float]) -> None:
        self._name = name
        self._journal = journal
        self._now = now
        self._names = list(journal.columns)
        self._flags = [at for at, column in enumerate(journal.columns.values()) if column.kind == "bool"]
        self._last_row: list[Any] = []

    @property
    def rows(self) -> int:
        return self._journal.rows

    def append(self, **values: Any) -> None:
        """Log one row, or a block of rows if the values are arrays. `time` is now unless it is given."""
        if "time" not in values:
            values["time"] = self._now()
        try:
            row = [values[name] for name in self._names]
        except KeyError:
            row = []
        if len(row) != len(values):
            raise InputError(
                f"The table '{self._name}' has the columns {', '.join(self._names)}, "
                f"but was given {', '.join(values)}. Give every row the same columns."
            )
        try:
            if not (plain := _NOT_PLAIN.isdisjoint(map(type, row))):
                row = [self._number(name, value) for name, value in zip(self._names, row, strict=True)]
            if plain or _SEQUENCES.isdisjoint(map(type, row)):
                for at in self._flags:
                    if row[at] not in (0, 1):
                        raise ValueError(f"{self._names[at]} is true or false, not {row[at]!r}")
                self._journal.append(row)
                self._last_row = row
            else:
                self._journal.extend(np.broadcast_arrays(*row))
        except (struct.error, TypeError, ValueError) as error:
            raise InputError(
                f"A row does not suit the table '{self._name}' ({error}). Check each value's kind and length."
            ) from None

    def latest(self) -> Mapping[str, Quantity]:
        """The numbers in the last single row."""
        casts = {"float": float, "int": int, "bool": bool}
        return {
            name: Quantity(casts[column.kind](value), column.unit or "1", shown=column.shown)
            for (name, column), value in zip(self._journal.columns.items(), self._last_row, strict=False)
            if name != "time" and column.kind in casts
        }

    def _number(self, name: str, value: Any) -> Any:
        column = self._journal.columns[name]
        is_number = isinstance(value, Quantity) and column.kind != "text"
        return in_unit(value, column.unit, name) if is_number else value
