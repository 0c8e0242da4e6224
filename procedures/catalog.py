"""Finding a procedure: built in, from another package's `rig.procedures` entry point, or in a file."""

import os
from dataclasses import replace
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path

from drivers.user_file import load_file
from models.errors import InputError, unknown_name
from procedures.engine.definition import Procedure
from procedures.engine.failures import describe_failure

# Each is the function of that name, in the module of that name.
_BUILT_IN: list[str] = [
    "basket-release",
    "hinge-fatigue",
    "basket-agitation",
    "linkage-sweep",
    "ring-down",
    "array-deployment",
    "load-deflection",
    "heater-step",
    "coning-calibration",
]


def procedure_names() -> list[str]:
    return [*_BUILT_IN, *sorted(entry_points(group="rig.procedures").names - set(_BUILT_IN))]


def built_in(name: str) -> Procedure | None:
    """It loads none of a user's code, so `name` may come from any run."""
    module = name.replace("-", "_")
    return getattr(import_module(f"procedures.{module}"), module) if name in _BUILT_IN else None


def find_procedure(name: str | Path | Procedure) -> Procedure:
    if isinstance(name, Procedure):
        return name
    if str(name).lower().endswith(".py"):
        return _from_file(Path(name).absolute())
    if found := built_in(str(name)):
        return found
    for entry in entry_points(group="rig.procedures", name=str(name)):
        try:
            loaded = entry.load()
        except Exception as error:
            raise InputError(
                f"The procedure '{name}' fails to load ({error!r}). Reinstall its package."
            ) from None
        if isinstance(loaded, Procedure):
            return loaded
        raise InputError(f"The procedure '{name}' ({entry.value}) must be marked with @rig.procedure.")
    if os.path.isfile(f"{name}.py"):  # noqa: PTH113  (false, not an error, for a name too long)
        raise InputError(f"Unknown procedure '{name}'. For your own file, write {name}.py.")
    raise unknown_name("procedure", str(name), procedure_names())


def _from_file(path: Path) -> Procedure:
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check its name and folder.")
    try:
        module = load_file(path, "procedure")
        found = [
            value
            for value in vars(module).values()
            if isinstance(value, Procedure) and value.script.__module__ == module.__name__
        ]
        for procedure in found:
            _ = procedure.needs  # a bad annotation is this file's mistake too
    except (Exception, SystemExit) as error:
        raise InputError(f"{describe_failure(error, path)} Correct the file and run it again.") from None
    if len(found) != 1:
        raise InputError(
            f"{path.name} has {len(found)} functions marked @rig.procedure. It needs exactly one."
        )
    return replace(found[0], file=path)
