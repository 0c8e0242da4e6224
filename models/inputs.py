"""One declaration of an input serves help, forms, validation and the run's manifest.

Solvers, procedures, drivers and simulated plants all declare their inputs in their signature:

    def hinge_stress(load: float = given("60 lbf", "Hung weight", above=0)) -> ...

The annotation gives the kind: float, int, bool, str, Path, a Literal of choices, tuple[float, ...], or
one of these `| None`. A parameter annotated with a dataclass is a group: its fields are inputs too.
One annotated with a numpy array is a float of which the function can take many at once.
"""

import dataclasses
import inspect
import math
import numbers
import operator
import os
import re
import types
import typing
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Literal

from models import units
from models.errors import InputError, unknown_name
from models.quantity import Quantity

REQUIRED: Any = ...
_WORDS_FOR = {True: ("true", "yes", "on", "1"), False: ("false", "no", "off", "0")}
# 1,200 anywhere, or 0,5 in a list whose other commas have a space after them
DOUBTFUL_COMMA = re.compile(r"(?<![\d.])[1-9]\d{0,2},\d{3}(?!\d)|\d,\d.*,\s|,\s.*\d,\d")
_LIMITS = {
    "above": operator.gt,
    "at_least": operator.ge,
    "below": operator.lt,
    "at_most": operator.le,
}


class _InOtherUnit(float):
    """A value given in an input's second dimension, such as a stroke that is a length and not an angle."""


class _DoubtfulList(tuple[float, ...]):
    """A list in which a comma may have been meant as part of a number."""

    warning: str


class _Accepted(str):
    """Text that a stored run was started with. It keeps the meaning that it had then."""


@dataclass(frozen=True, eq=False)
class Input:
    name: str
    default: Any  # as a person would type it; None if optional; REQUIRED if it must be given
    help: str = ""
    kind: type = float
    choices: tuple[Any, ...] = ()
    optional: bool = False
    stated_unit: str | None = None
    limits: Mapping[str, float | str] = dataclasses.field(default_factory=dict)
    other_unit: str | None = None
    takes_arrays: bool = False

    @property
    def required(self) -> bool:
        return self.default is REQUIRED

    @cached_property
    def typed_unit(self) -> str:
        """The unit in which the default, or else the declaration, is written."""
        if self.kind in (float, tuple) and isinstance(self.default, str):
            return units.split(_items(self.default)[-1])[1]
        return units.plain_label(self.stated_unit or "")

    @cached_property
    def unit(self) -> str:
        return units.si_unit_of(self.stated_unit or self.typed_unit or "1")

    def unit_of(self, value: Any) -> str:
        """The SI unit of a value that `read` returned."""
        return self.other_unit if self.other_unit and isinstance(value, _InOtherUnit) else self.unit

    @cached_property
    def default_value(self) -> Any:
        if self.required:
            raise InputError(f"{self.name} has no default. Give it, like {self.example}.")
        return self.read(self.default)

    @property
    def default_text(self) -> str:
        if self.default is None or self.required:
            return ""
        return str(self.default).lower() if self.kind is bool else str(self.default)

    @property
    def example(self) -> str:
        numeric = self.kind in (float, int, tuple)
        text = self.default_text or (f"1 {self.typed_unit}".strip() if numeric else "VALUE")
        return f'{self.name}="{text}"' if re.search(r"[ *(]", text) else f"{self.name}={text}"

    @property
    def limits_text(self) -> str:
        if self.choices:
            return "one of " + ", ".join(map(str, self.choices))
        return " and ".join(f"{word.replace('_', ' ')} {limit}" for word, limit in self.limits.items())

    def read(self, value: Any) -> Any:
        """The checked value. Text carries its unit; a number is already SI."""
        if isinstance(value, str) and not isinstance(value, _Accepted):
            self.refuse_unclear(value)
        if self.optional and (value is None or (isinstance(value, str) and self._means_nothing(value))):
            return None
        try:
            result = self._convert(value)
        except InputError as error:
            raise InputError(f"{self.name}: {error} Write it like {self.example}.") from None
        for number in result if isinstance(result, tuple) else (result,):
            if not self.allows(number):
                raise InputError(f"{self.name} must be {self.limits_text}, not {self._quoted(value)}.")
        return result

    def refuse_unclear(self, text: str) -> None:
        """Text that could be read, but perhaps not as it was meant."""
        is_free_text = self.kind is str and not self.choices
        if not text.strip() and not is_free_text and not (self.optional and self.default is not None):
            or_omit = "" if self.required else ", or leave it out"
            raise InputError(f"{self.name} is empty. Give it a value{or_omit}.")
        if self._is_count(text):
            try:
                units.refuse_thousands_mark(text)
            except InputError as error:
                raise InputError(f"{self.name}: {error}") from None

    def allows(self, value: Any) -> bool:
        if self.choices:
            return value in self.choices
        return all(_LIMITS[word](value, limit) for word, limit in self.si_limits.items())

    @cached_property
    def si_limits(self) -> dict[str, float]:
        return {word: self._number(limit) for word, limit in self.limits.items()}

    def to_json(self, value: Any) -> Any:
        """A checked value as a manifest stores it; `read` takes it back."""
        if self.kind is float and value is not None:
            return Quantity(value, self.unit_of(value), shown=self._shown()).to_json()
        if self.kind is tuple and value is not None:
            return [Quantity(item, self.unit, shown=self._shown()).to_json() for item in value]
        return str(value) if isinstance(value, Path) else value

    def _is_count(self, text: str) -> bool:
        """Some counts are floats, so that they can be swept or geared: 537.667 counts a turn is no slip."""
        words = self.name.split("_")
        named = "cycles" in words or ("counts" in words and not re.fullmatch(r"\d{3}\.\d\d[1-9]", text))
        return self.kind is int or (self.kind is float and named and self.unit == "1")

    def _shown(self) -> str | None:
        return self.typed_unit if self.typed_unit in ("rpm", "mm", "um", "%", "degC") else None

    def _means_nothing(self, text: str) -> bool:
        return not text.strip() or (self.kind is not str and text.strip().lower() == "none")

    def _quoted(self, value: Any) -> str:
        plain = isinstance(value, str) or self.kind is not float
        return f"'{value}'" if plain else str(Quantity(self._number(value), self.unit))

    def _convert(self, value: Any) -> Any:
        if self.kind is bool:
            for truth, words in _WORDS_FOR.items():
                if str(value).strip().lower() in words:
                    return truth
            raise InputError(f"'{value}' is neither true nor false.")
        if self.kind is Path:
            return Path(os.path.expanduser(value))  # noqa: PTH111  (which leaves an unknown ~name as it is)
        if self.kind is str:
            return next((c for c in self.choices if c.lower() == str(value).strip().lower()), str(value))
        if self.kind is tuple:
            return self._list(value)
        number = self._number(value)
        if self.kind is int and number != round(number):
            raise InputError(f"{value} is not a whole number.")
        return round(number) if self.kind is int else number

    def _list(self, value: Any) -> tuple[float, ...]:
        items = _items(value) if isinstance(value, str) else value
        listed = isinstance(items, Iterable) and not isinstance(items, Mapping)
        found = tuple(self._number(item) for item in (items if listed else [items]))
        if isinstance(value, str) and DOUBTFUL_COMMA.search(value):
            found = _DoubtfulList(found)
            found.warning = (
                f"{self.name}: '{value}' was read as {len(found)} values: {'; '.join(items)}. "
                "Put a space after each comma of a list, and no comma inside a number."
            )
        return found

    def _number(self, value: Any) -> float:
        try:
            return value if isinstance(value, _InOtherUnit) else self._number_in(self.unit, value)
        except InputError:
            if self.other_unit is None:
                raise
            return _InOtherUnit(self._number_in(self.other_unit, value))

    @staticmethod
    def _number_in(unit: str, value: Any) -> float:
        if isinstance(value, str):
            return units.parse(value, unit)
        if isinstance(value, Mapping) and "value" in value:
            value = Quantity.from_json(value)
        if isinstance(value, Quantity):
            scale, offset = units.conversion(value.unit, unit)
            value = value.value * scale + offset
        if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
            raise InputError(f"{value!r} is not a finite number.")
        return float(value)


def _items(text: str) -> list[str]:
    """'1, 2, 3 in' gives ['1 in', '2 in', '3 in']: a last unit serves the items that have none."""
    items = [item.strip() for item in text.strip("[] ").split(",")]
    last_unit = units.split(items[-1])[1]
    return [item if units.split(item)[1] else f"{item} {last_unit}".strip() for item in items]


def given(
    default: Any = REQUIRED,
    help: str = "",
    *,
    unit: str | None = None,
    or_unit: str | None = None,
    above: float | str | None = None,
    at_least: float | str | None = None,
    below: float | str | None = None,
    at_most: float | str | None = None,
) -> Any:
    """Declare a parameter, as the default of an argument or of a dataclass's field.

        load: float = rig.given("60 lbf", "Hung weight", above=0)

    The function receives the checked value: a float in SI units, or the type that is annotated.

    Args:
        default: Text with its unit, which sets the dimension, or a plain number for a count or a ratio.
            None makes the parameter optional. With no default it must be given.
        help: What it is, for the help and the form.
        unit: A unit of its dimension, such as "N", where the default shows none.
        or_unit: The SI unit of a second dimension that is accepted too.
        above, at_least, below, at_most: Limits, each an SI number or text with a unit.

    Raises:
        InputError: Not here, but when a value is read that has the wrong unit or is outside the limits.
    """
    limits = {"above": above, "at_least": at_least, "below": below, "at_most": at_most}
    stated = {word: limit for word, limit in limits.items() if limit is not None}
    return Input("", default, help, stated_unit=unit, limits=stated, other_unit=or_unit)


@cache
def _parameters(target: Callable[..., Any]) -> tuple[tuple[str, Any, Any], ...]:
    """(name, annotation, default) of each parameter of a function, class or dataclass."""
    plain_class = isinstance(target, type) and not _is_group(target)
    hints = typing.get_type_hints(inspect.getattr_static(target, "__init__") if plain_class else target)
    found = []
    for name, parameter in inspect.signature(target).parameters.items():
        default = REQUIRED if parameter.default is parameter.empty else parameter.default
        plain = default.default if isinstance(default, Input) else default
        # With no annotation, given("5 N") must not arrive as that text.
        is_number = isinstance(default, Input) and isinstance(plain, str) and re.match(r"-?\.?\d", plain)
        found.append((name, hints.get(name, float if is_number else type(plain)), default))
    return tuple(found)


def without_none(annotation: Any) -> tuple[Any, bool]:
    """`float | None` gives (float, True)."""
    if typing.get_origin(annotation) in (typing.Union, types.UnionType):
        others = [member for member in typing.get_args(annotation) if member is not type(None)]
        if len(others) == 1:
            return others[0], True
    return annotation, False


def _as_input(name: str, annotation: Any, default: Any) -> Input | None:
    kind, optional = without_none(annotation)
    choices: tuple[Any, ...] = ()
    if typing.get_origin(kind) is Literal:
        choices = typing.get_args(kind)
        kind = type(choices[0])
    kind = typing.get_origin(kind) or kind
    # By name, since importing numpy here would slow every command.
    if isinstance(default, Input) and getattr(kind, "__name__", "").lower() == "ndarray":
        kind, default = float, dataclasses.replace(default, takes_arrays=True)
    if kind not in (float, int, bool, str, Path, tuple):
        if isinstance(default, Input):
            raise InputError(f"The input '{name}' needs a type such as float, int, bool, str or Path.")
        return None
    declared = default if isinstance(default, Input) else Input(name, default)
    optional = optional or declared.default is None
    return dataclasses.replace(declared, name=name, kind=kind, choices=choices, optional=optional)


def _is_group(annotation: Any) -> bool:
    return isinstance(annotation, type) and dataclasses.is_dataclass(annotation)


def inputs_of(target: Callable[..., Any]) -> dict[str, Input]:
    """The inputs that a signature declares, groups flattened. Other parameters are passed over."""
    return _inputs_of(target)  # `cache` hides a signature, and mypy then refuses a class as unhashable


@cache
def _inputs_of(target: Callable[..., Any]) -> dict[str, Input]:
    found: dict[str, Input] = {}
    for name, annotation, default in _parameters(target):
        if _is_group(annotation):
            found |= inputs_of(annotation)
        elif declared := _as_input(name, annotation, default):
            found[name] = declared
    return found


def other_parameters(target: Callable[..., Any]) -> dict[str, Any]:
    """Name and annotation of each parameter that is no input, such as a procedure's instruments."""
    return {
        name: annotation
        for name, annotation, _ in _parameters(target)
        if not _is_group(annotation) and name not in inputs_of(target)
    }


def resolve(inputs: Mapping[str, Input], values: Mapping[str, Any], kind: str = "input") -> dict[str, Any]:
    """Every input's checked value, defaults filled in. An unknown name is refused with its near match."""
    for name in values:
        if name not in inputs:
            raise unknown_name(kind, name, inputs)
    return {
        name: declared.read(values[name]) if name in values else declared.default_value
        for name, declared in inputs.items()
    }


def warnings(resolved: Mapping[str, Any]) -> list[str]:
    """How the values were read, where there was room for doubt."""
    return [value.warning for value in resolved.values() if isinstance(value, _DoubtfulList)]


def accepted(stored: Any) -> Any:
    """A run's stored settings, marked so that stricter rules for typing never keep it from resuming."""
    if isinstance(stored, dict):
        return {key: accepted(value) for key, value in stored.items()}
    if isinstance(stored, list):
        return [accepted(value) for value in stored]
    return _Accepted(stored) if isinstance(stored, str) else stored


def arguments(target: Callable[..., Any], resolved: Mapping[str, Any]) -> dict[str, Any]:
    """Keyword arguments for `target` from resolved values, with each group built."""
    found = {}
    for name, annotation, _ in _parameters(target):
        if _is_group(annotation):
            found[name] = annotation(**arguments(annotation, resolved))
        elif name in inputs_of(target):
            found[name] = resolved[name]
    return found


def build(target: Callable[..., Any], values: Mapping[str, Any] | None = None, /, **others: Any) -> Any:
    """Call `target` with its inputs read from `values` or defaulted; `others` are passed as they are."""
    return target(**arguments(target, resolve(inputs_of(target), values or {})), **others)


def assignments(words: Iterable[str]) -> dict[str, str]:
    """['load=60 lbf'] gives {'load': '60 lbf'}."""
    found: dict[str, str] = {}
    for word in words:
        name, equals, value = word.partition("=")
        name = name.strip().replace("-", "_")
        if not equals or not name:
            raise InputError(
                f"'{word}' is not NAME=VALUE. Quote a value with a space in it: load=\"60 lbf\"."
            )
        if name in found:
            raise InputError(f"{name} is given twice. Keep one.")
        found[name] = value
    return found
