"""What there is to choose from."""

import inspect
from collections.abc import Callable
from typing import Any

from models.errors import InputError

Entries = list[dict[str, Any]]


def procedures() -> Entries:
    from procedures.catalog import find_procedure, procedure_names

    return [
        _entry(name, lambda name: {"summary": find_procedure(name).summary}) for name in procedure_names()
    ]


def solvers() -> Entries:
    from models.solvers import all_solvers

    return [{"name": name, "summary": solver.summary} for name, solver in all_solvers().items()]


def models() -> Entries:
    from models.fitting import registry

    return [{"name": name, "family": m.family, "summary": m.summary} for name, m in registry.models().items()]


def drivers() -> Entries:
    from drivers.registry import driver_class, driver_names
    from drivers.roles import roles_of

    def describe(name: str) -> dict[str, Any]:
        driver = driver_class(name)
        return {"roles": roles_of(driver), "summary": (inspect.getdoc(driver) or "").partition("\n")[0]}

    return [_entry(name, describe) for name in driver_names()]


def benches() -> Entries:
    from drivers.roles import roles_of
    from rig.bench.simulation import bench_names, instruments_of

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


LISTS = {listing.__name__: listing for listing in (procedures, solvers, models, drivers, benches)}
