"""What a log is to be compared with. It is plain data, so a run stores it and needs no script afterwards."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from models.errors import InputError
from models.fitting import SignalError
from models.fitting.columns import DataColumns
from models.inputs import Input
from models.quantity import Quantity
from models.solvers import Solver, find_solver
from models.solvers.solver import Form


@dataclass(frozen=True)
class Theory:
    """A solver, the nominal design, and how its answer shows in a table. Numbers are SI; text has a unit.

    Besides the solver's inputs, `design`, `free` and `uncertainty` can name the terms of the bench itself,
    such as `zero`, `scale`, `delay` and `backlash`. A wrong name or unit raises InputError on comparing.

    Args:
        solver: Its name. Of several, each takes the earlier ones' outputs as inputs of that name.
        design: Its inputs. One that is left out has its default.
        tolerance: For each signal or output that is judged, a share, or text such as "2 %" or "1 N".
        free: The inputs that are fitted to explain the gap.
        uncertainty: The standard uncertainty of inputs that are not fitted.
        table: The logged table.
        signal: Its measured column or columns.
        output: The solver's name for the signal, if it has another.
        over: The column that was varied.
        into: The solver's inputs that take that column, if they have another name.
        at: Inputs with one value for each signal.
        form: "slope" if the signal is the output times `over`, "life" for a life test, or a solver's own.
    """

    solver: str | Sequence[str]
    design: Mapping[str, Any]
    tolerance: Mapping[str, float | str]
    free: Sequence[str] = ()
    uncertainty: Mapping[str, float] = field(default_factory=dict)
    table: str = ""
    signal: str | Sequence[str] = ()
    output: str = ""
    over: str = "time"
    into: Sequence[str] = ()
    at: Mapping[str, Sequence[float]] = field(default_factory=dict)
    form: str = "output"

    @cached_property
    def solvers(self) -> list[Solver]:
        return [find_solver(name) for name in _listed(self.solver)]

    @cached_property
    def forms(self) -> dict[str, Form]:
        own = {name: form for solver in self.solvers for name, form in solver.forms.items()}
        return {"slope": lambda solve, x, output: solve()[output] * x, **own}

    @property
    def name(self) -> str:
        """The names of its solvers."""
        return " and ".join(solver.name for solver in self.solvers)

    @property
    def signals(self) -> list[str]:
        """`signal` as a list."""
        return _listed(self.signal)

    @cached_property
    def inputs(self) -> dict[str, Input]:
        """Those of all the solvers, less those that one hands to the next."""
        found: dict[str, Input] = {}
        handed: set[str] = set()
        for solver in self.solvers:
            found = {name: each for name, each in solver.inputs.items() if name not in handed} | found
            handed |= solver.outputs.keys()
        return found

    def to_json(self) -> dict[str, Any]:
        """With every default written out, so that a later change of one leaves an old run as it was."""
        design = {n: value if isinstance(value, str) else float(value) for n, value in self._terms().items()}
        for name, each in self.inputs.items():
            design[name] = each.to_json(each.read(self.design.get(name, each.default)))
        return {
            "solver": [solver.name for solver in self.solvers],
            "design": design,
            "tolerance": {n: v if isinstance(v, str) else float(v) for n, v in self.tolerance.items()},
            "free": _listed(self.free),
            "uncertainty": {name: float(value) for name, value in self.uncertainty.items()},
            "signal": self.signals,
            "into": _listed(self.into),
            "at": {name: list(map(float, values)) for name, values in self.at.items()},
            **{name: getattr(self, name) for name in ("table", "output", "over", "form")},
        }

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Theory":
        try:
            theory = cls(**{name: fields[name] for name in cls.__dataclass_fields__ if name in fields})
            return cls(**theory.to_json())
        except (TypeError, ValueError, AttributeError, KeyError) as error:
            raise InputError(f"The stored comparison is damaged ({error}). Restore it from a copy.") from None

    def _terms(self) -> dict[str, Any]:
        return {name: value for name, value in self.design.items() if name not in self.inputs}


@dataclass(frozen=True)
class Evidence:
    """What was measured."""

    columns: DataColumns = field(default_factory=dict)  # of the theory's table
    results: Mapping[str, Quantity] = field(default_factory=dict)  # outputs that were measured directly
    at_least: Collection[str] = ()  # results that are only lower bounds, such as the life of a run-out
    signal_error: SignalError | None = None  # from a calibration
    warnings: Sequence[str] = ()
    scatter_unknown: bool = False  # and far above the results' uncertainties, so fitted inputs are given none


def _listed(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)
