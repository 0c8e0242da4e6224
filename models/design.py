"""A solver's inputs as the parameters of a procedure or a simulated bench, without declaring them again."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from models.errors import InputError, unknown_name
from models.inputs import Input, inputs_of
from models.solvers import find_solver


class Design:
    """A group of parameters, one for each input of a solver. Annotate a procedure's argument with a subclass.

        class Rod(rig.Design, solver="rod-temperature", without=["time"], length="0.3 m"): ...

    An instance has each input as an attribute, in SI units.

    Args:
        solver: One name or several. An input that they share, but with different defaults, is None until
            given. With no solver, a subclass has its parent's inputs.
        without: The inputs to leave out.
        only: The inputs to keep, if not all.
        **defaults: New defaults, each text with a unit or an SI number.

    Raises:
        InputError: The class names a solver or an input that does not exist.
    """

    def __init_subclass__(
        cls,
        solver: str | Sequence[str] = (),
        without: Collection[str] = (),
        only: Collection[str] = (),
        **defaults: Any,
    ) -> None:
        found = _declared([solver] if isinstance(solver, str) else solver) or inputs_of(cls.__mro__[1])
        for name in (*without, *only, *defaults):
            if name not in found:
                raise unknown_name("input", name, found)
        cls.__annotations__ = {}
        for name, declared in found.items():
            if name in defaults:
                unit = declared.stated_unit or declared.typed_unit or None
                declared = replace(declared, default=defaults[name], stated_unit=unit)
            if name not in without and (name in only or not only):
                kind: Any = Literal[declared.choices] if declared.choices else declared.kind
                cls.__annotations__[name] = kind | None if declared.optional else kind
                setattr(cls, name, declared)
        dataclass(frozen=True)(cls)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def changed(self) -> list[str]:
        """The inputs that differ from their defaults."""
        group: Any = type(self)
        return [n for n, declared in inputs_of(group).items() if getattr(self, n) != declared.default_value]

    def values(self, solver: str | None = None) -> dict[str, Any]:
        """In SI. Naming one of several solvers gives its inputs only, and refuses a change to the others'."""
        own = find_solver(solver).inputs if solver else vars(self)
        for name in self.changed():
            if name not in own:
                raise InputError(f"{name} is no input of {solver}. Leave it out, or choose the other model.")
        return {name: value for name, value in vars(self).items() if name in own and value is not None}

    def solve(self, solver: str, /, **inputs: Any) -> dict[str, Any]:
        """The solver's outputs, in SI. Keywords add or replace inputs, and `time` may be an array.

        Raises InputError for a design that the solver refuses, so call it before anything moves.
        """
        found = find_solver(solver)
        takers = [name for name, declared in found.inputs.items() if declared.takes_arrays]
        arrays = {name: inputs[name] for name in takers if isinstance(inputs.get(name), np.ndarray)}
        numbers = {name: value for name, value in inputs.items() if name not in arrays}
        answer = found.evaluate(found.resolve(self.values(solver) | numbers) | arrays)
        return {name: getattr(answer, name) for name in found.outputs}


def _declared(solvers: Sequence[str]) -> dict[str, Input]:
    found: dict[str, Input] = {}
    for solver in map(find_solver, solvers):
        for name, declared in solver.inputs.items():
            text = f"{solver.name}: {declared.help.replace(' (assumed)', '')}"
            if (first := found.get(name)) and first.default != declared.default:
                both = f"{first.help}; {text}. By default, that solver's own"
                found[name] = replace(first, default=None, stated_unit=first.typed_unit, help=both)
            found.setdefault(name, replace(declared, help=text, takes_arrays=False))
    return found
