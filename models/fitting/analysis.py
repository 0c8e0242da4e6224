"""What to fit, and how: the one options object, which every front end fills in and the fitter reads."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from models import units
from models.errors import InputError
from models.fitting import registry
from models.fitting.custom import function_model
from models.fitting.formula import formula_model
from models.fitting.model import Given, Model, refuse_unknown
from models.fitting.samples import SignalError
from models.quantity import Quantity

Window = tuple[float | None, float | None]

_STORED_AS_THEY_ARE = ("signal", "repeats", "clipped", "robust", "skip_missing", "formula", "start")


@dataclass(slots=True)
class Analysis:
    """A run stores this in its table's metadata, so that the file alone can be fitted."""

    model: str | Callable[..., Any] | None = None  # or a family; None for every family that applies
    signal: str | int | None = None  # the column's name or number; None if there is only one
    known: Given = field(default_factory=dict)  # inputs such as torque, and parameters that are held
    window: Window = (None, None)  # the first and last time, both included
    formula: str | None = None
    start: Mapping[str, float] = field(default_factory=dict)  # for a formula or a function
    signal_unit: str | None = None  # or what one count is
    robust: bool = False  # leave spikes out
    skip_missing: bool = False  # leave out empty cells instead of refusing them
    sort_time: bool = False  # accept a file whose rows had to be put in order
    repeats: str | None = None  # a column of whole numbers; the rows of each number are fitted on their own
    clipped: str | None = None  # a column that is true where the signal was out of range
    signal_error: SignalError | None = None  # from calibration
    function: str | None = None  # the name of a run's own function, which is all that can be stored of it

    def __post_init__(self) -> None:
        if not (self.model is None or isinstance(self.model, str) or callable(self.model)):
            raise InputError("‹model=› takes the name of a model or a family, or a function.")
        if self.formula is not None and self.model is not None:
            raise InputError("‹formula=› and ‹model=› both say what to fit. Keep one.")
        if self.start and self.formula is None and not callable(self.model) and not self.function:
            raise InputError("‹start=› is for a ‹formula=›; the built-in models find their own start.")

    def models(self) -> list[Model]:
        if self.formula is not None:
            return [formula_model(self.formula, self.start, self.known)]
        if callable(self.model):
            return [function_model(self.model, self.start, self.known)]
        if self.model is not None:
            return registry.named(self.model)
        return _models_that_take(self.known)

    def over(self, stored: "Analysis") -> "Analysis":
        """This, with whatever it leaves unsaid taken from a run's own analysis."""
        own = self.model is not None or self.formula is not None or stored.function
        base, known = self if own else stored, stored.known
        if stored.function and stored.function == _function_name(self.model):
            base = replace(self, start={**stored.start, **self.start})
        elif own:
            models = registry.named(self.model) if isinstance(self.model, str) else []
            known = {name: known[name] for name in known if any(name in one.accepted for one in models)}
        calibrated = self.signal in (None, stored.signal) and not self.signal_unit
        first, last = (
            old if new is None else new for new, old in zip(self.window, stored.window, strict=True)
        )
        return replace(
            base,
            signal=self.signal or stored.signal,
            known={**known, **self.known},
            window=(first, last),
            signal_unit=self.signal_unit,
            robust=self.robust or stored.robust,
            skip_missing=self.skip_missing or stored.skip_missing,
            repeats=stored.repeats,
            clipped=stored.clipped,
            signal_error=stored.signal_error if calibrated else None,
        )

    def to_json(self) -> dict[str, Any]:
        error, function = self.signal_error, _function_name(self.model) or self.function
        return {name: getattr(self, name) for name in _STORED_AS_THEY_ARE} | {
            "family": None if function else self.model,
            "known": {name: v.to_json() if isinstance(v, Quantity) else v for name, v in self.known.items()},
            "fixed": {},
            "window": list(self.window),
            "signal_error": error and {"levels": list(error.levels), "shapes": list(map(list, error.shapes))},
            **({"function": function} if function else {}),
        }

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Analysis":
        given = fields.get("known", {}) | fields.get("fixed", {})
        first, last = fields.get("window", (None, None))
        return cls(
            fields.get("family"),
            known={name: Quantity.from_json(v) if isinstance(v, Mapping) else v for name, v in given.items()},
            window=(first, last),
            signal_error=SignalError(**fields["signal_error"]) if fields.get("signal_error") else None,
            **{name: fields[name] for name in (*_STORED_AS_THEY_ARE, "function") if name in fields},
        )


def _function_name(model: object) -> str | None:
    return getattr(model, "__name__", "function").strip("<>") if callable(model) else None


def _models_that_take(given: Given) -> list[Model]:
    every = list(registry.models().values())
    possible = [model for model in every if all(known.name in given for known in model.required)]
    # Values that only some families take say which families are meant.
    meant = {model.family for model in possible if given.keys() <= model.accepted.keys()}
    if not meant and (asked := [model for model in every if given.keys() <= model.accepted.keys()]):
        return asked  # they will say which input they lack
    refuse_unknown(given, every)
    return [model for model in possible if model.family in meant] or possible


def read_start(start: Mapping[str, float | str] | None) -> dict[str, float]:
    numbers = {}
    for name, value in (start or {}).items():
        try:
            numbers[name] = units.parse(value, "1") if isinstance(value, str) else float(value)
        except (TypeError, ValueError):
            numbers[name] = math.nan
        if not math.isfinite(numbers[name]):
            raise InputError(f"The start of {name} must be a plain number, not '{value}'.")
    return numbers


def read_window(first: float | str | None, last: float | str | None) -> Window:
    try:
        start, end = (units.parse(time, "s") if isinstance(time, str) else time for time in (first, last))
    except InputError as error:
        raise InputError(f"‹window[0]› and ‹window[1]› take times, like 0.5 or 20ms. {error}") from None
    if start is not None and end is not None and start >= end:
        raise InputError(f"‹window[0]› ({start:g} s) must be earlier than ‹window[1]› ({end:g} s).")
    return start, end
