"""A solver's inputs as the parameters of a procedure or of a simulated bench, without declaring them again."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

from models.errors import InputError, unknown_name
from models.inputs import Input, inputs_of
from models.solvers import find_solver


class Design:
    """A group of parameters, one for each input of a solver. Further keywords replace their defaults.

        class Rod(Design, solver="rod-temperature", without=["time"], length="0.3 m"): ...

    Several solvers may be named. An input that they share, but with different defaults, is None until given.
    """

    def __init_subclass__(
        cls, solver: str | Sequence[str], without: Collection[str] = (), **defaults: Any
    ) -> None:
        names = [solver] if isinstance(solver, str) else solver
        found: dict[str, Input] = {}
        for each in map(find_solver, names):
            for name, declared in each.inputs.items():
                declared = replace(declared, help=f"{each.name}: {declared.help}", takes_arrays=False)
                if (first := found.get(name)) and name not in defaults and first.default != declared.default:
                    both = f"{first.help} ({first.default_text}); {declared.help} ({declared.default_text})"
                    found[name] = replace(first, default=None, stated_unit=first.typed_unit, help=both)
                found.setdefault(name, declared)
        for name in (*without, *defaults):
            if name not in found:
                raise unknown_name("input", name, found)
        cls.__annotations__ = {}
        for name, declared in found.items():
            if name in defaults:
                unit = declared.stated_unit or declared.typed_unit or None
                text = declared.help.replace(" (assumed)", "")
                declared = replace(declared, default=defaults[name], stated_unit=unit, help=text)
            if name not in without:
                kind: Any = Literal[declared.choices] if declared.choices else declared.kind
                cls.__annotations__[name] = kind | None if declared.optional else kind
                setattr(cls, name, declared)
        dataclass(frozen=True)(cls)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def values(self, solver: str | None = None) -> dict[str, Any]:
        """In SI. Naming one of several solvers gives its inputs only, and refuses a change to the others'."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        if solver is None:
            return given
        own, declared = find_solver(solver).inputs, inputs_of(type(self))
        for name, value in given.items():
            if name not in own and value != declared[name].default_value:
                raise InputError(f"{name} is no input of {solver}. Leave it out, or choose the other model.")
        return {name: value for name, value in given.items() if name in own}
