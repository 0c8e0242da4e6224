"""A procedure's signature declares what it needs. Help, forms and the manifest all come from it."""

import inspect
import typing
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from drivers.roles import ROLES, mismatch
from models import inputs
from models.errors import InputError

if TYPE_CHECKING:
    from models.comparison import Theory

TheoryOf = Callable[..., "Theory"] | None


@dataclass(frozen=True)
class Need:
    role: type
    optional: bool


@dataclass(frozen=True)
class Procedure:
    script: Callable[..., None]
    resumable: bool = False
    sim_bench: str | None = None
    theory: TheoryOf = None
    file: Path | None = None  # set for a user's own

    def __post_init__(self) -> None:
        deferring = (inspect.iscoroutinefunction, inspect.isgeneratorfunction, inspect.isasyncgenfunction)
        if any(test(self.script) for test in deferring):  # calling it would do nothing, and pass
            raise InputError(f"{self.name} must be a plain function, with no 'async' or 'yield'.")

    @property
    def name(self) -> str:
        return self.script.__name__.replace("_", "-")

    @property
    def description(self) -> str:
        return inspect.getdoc(self.script) or ""

    @property
    def summary(self) -> str:
        return self.description.partition("\n")[0]

    @property
    def inputs(self) -> dict[str, inputs.Input]:
        return inputs.inputs_of(self.script)

    @property
    def needs(self) -> dict[str, Need]:
        """The instruments, by the name of their section in a bench file."""
        found, others = {}, list(inputs.other_parameters(self.script).items())
        if not others or others[0][1] in ROLES:
            raise InputError(f"{self.name}: the first parameter must be the run, as in (run: rig.Run, …).")
        for name, annotation in others[1:]:
            role, optional = inputs.without_none(annotation)
            if not isinstance(role, type) or typing.get_origin(role) or role is type(inputs.REQUIRED):
                raise InputError(
                    f"{self.name}: annotate '{name}' with a role, like rig.ForceGauge, or a type, like float."
                )
            found[name] = Need(role, optional)
        return found

    def resolve(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Every parameter, checked. A settings class checks them against each other as it is built."""
        resolved = inputs.resolve(self.inputs, values, "parameter")
        inputs.arguments(self.script, resolved)
        return {
            name: value.absolute() if isinstance(value, Path) else value for name, value in resolved.items()
        }

    def theories(self, resolved: Mapping[str, Any]) -> list[dict[str, Any]]:
        """What a run with these parameters stores at its start, to be compared with afterwards."""
        if self.theory is None:
            return []
        for name in inputs.inputs_of(self.theory).keys() - resolved.keys():
            raise InputError(f"The theory of {self.name} takes '{name}'. Add it to the procedure too.")
        return [self.theory(**inputs.arguments(self.theory, resolved)).to_json()]

    def require_sections(self, sections: Collection[str]) -> None:
        for name, need in self.needs.items():
            spare = {
                section.lower(): section for section in sections if section not in (*self.needs, "operator")
            }
            # An optional section that is misspelt would otherwise be left out without a word.
            near = get_close_matches(name.lower(), spare, n=1, cutoff=0.8 if need.optional else 0.5)
            if name not in sections and (near or not need.optional):
                raise InputError(
                    f"{self.name} needs a section [{name}] in the bench file, for its {need.role.__name__}. "
                    + (
                        f"Did you mean that by [{spare[near[0]]}]?"
                        if near
                        else "'rig init' writes an example."
                    )
                )

    def cast(self, instruments: Mapping[str, Any]) -> dict[str, Any]:
        """The instrument for each need; None for an optional one that the bench lacks."""
        self.require_sections(instruments)
        for name, need in self.needs.items():
            if name in instruments and (reason := mismatch(instruments[name], need.role)):
                raise InputError(
                    f"[{name}] cannot serve as the {need.role.__name__} of {self.name}: it {reason}. "
                    "'rig list drivers' shows each driver's roles."
                )
        return {name: instruments.get(name) for name in self.needs}


@overload
def procedure(script: Callable[..., None], /) -> Procedure: ...
@overload
def procedure(
    *, resumable: bool = False, sim_bench: str | None = None, theory: TheoryOf = None
) -> Callable[[Callable[..., None]], Procedure]: ...
def procedure(
    script: Callable[..., None] | None = None,
    /,
    *,
    resumable: bool = False,
    sim_bench: str | None = None,
    theory: TheoryOf = None,
) -> Any:
    """Mark a function as a procedure: first the Run, then instruments by role, then its parameters, in SI.

    Args:
        script: The function, where the decorator has no arguments.
        resumable: Whether `rig resume` may call it again. It finds its place from `run.checkpoint`.
        sim_bench: The simulated bench to try it on. By default, the first that has its roles.
        theory: A function that returns a Theory, given any of the script's parameters. It is stored at the
            start, so even an unfinished run can be compared. The run's verdict does not depend on it.

    Raises:
        InputError: The function is `async`, or has a `yield`.
    """
    marked = partial(Procedure, resumable=resumable, sim_bench=sim_bench, theory=theory)
    return marked(script) if script else marked
