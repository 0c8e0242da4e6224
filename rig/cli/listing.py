"""rig list: what there is to choose from."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any, Literal

import typer

from drivers.registry import driver_class, driver_names
from drivers.roles import roles_of
from models.errors import InputError
from models.fitting import registry
from models.solvers import all_solvers
from procedures.catalog import find_procedure, procedure_names
from rig.bench.simulation import bench_names, instruments_of
from rig.cli import options, output

Kind = Literal["procedures", "solvers", "models", "drivers", "benches"]
Entries = list[dict[str, Any]]


def list_names(
    kind: Annotated[Kind | None, typer.Argument(show_default=False)] = None, as_json: options.Json = False
) -> None:
    lists = {
        "procedures": _procedures,
        "solvers": _solvers,
        "models": _models,
        "drivers": _drivers,
        "benches": _benches,
    }
    found = {name: entries() for name, entries in lists.items() if kind in (None, name)}
    if as_json:
        output.print_json(found)
        return
    for name, entries in found.items():
        output.say(name.capitalize(), "bold")
        output.table(None, [[v if isinstance(v, str) else ", ".join(v) for v in e.values()] for e in entries])
        output.say()


def _procedures() -> Entries:
    return [
        _entry(name, lambda name: {"summary": find_procedure(name).summary}) for name in procedure_names()
    ]


def _solvers() -> Entries:
    return [{"name": name, "summary": solver.summary} for name, solver in all_solvers().items()]


def _models() -> Entries:
    return [{"name": name, "family": m.family, "summary": m.summary} for name, m in registry.models().items()]


def _drivers() -> Entries:
    def describe(name: str) -> dict[str, Any]:
        driver = driver_class(name)
        return {"roles": roles_of(driver), "summary": (inspect.getdoc(driver) or "").partition("\n")[0]}

    return [_entry(name, describe) for name in driver_names()]


def _benches() -> Entries:
    return [
        {
            "name": name,
            "instruments": [f"{n} ({'/'.join(roles_of(d))})" for n, d in instruments_of(name).items()],
        }
        for name in bench_names()
    ]


def _entry(name: str, describe: Callable[[str], dict[str, Any]]) -> dict[str, Any]:
    """Another package's broken entry point must not hide the rest."""
    try:
        return {"name": name, **describe(name)}
    except InputError as error:
        return {"name": name, "summary": str(error)}
