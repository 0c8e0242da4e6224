"""A sequence file: `[[step]]` sections, each with a procedure and its parameters."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from drivers.clock import VirtualClock
from models.errors import InputError, suggestion, unknown_name
from procedures.catalog import find_procedure
from rig.bench.simulation import PREFIX, simulation_for, split_settings
from rig.bench.spec import BenchSpec
from rig.bench.toml_file import as_typed, read_toml

Step = dict[str, Any]  # name, procedure, values, ask, stop_on_fail, and its run's name once it has one

_STEP_KEYS = ("name", "procedure", "ask", "stop_on_fail")


def read_steps(path: Path, overrides: Mapping[str, Any], bench: BenchSpec | None) -> list[Step]:
    """Every step is checked now, so that a slip in the last does not come to light on the third day."""
    if not path.is_file():
        raise InputError(f"There is no sequence file {path}. Check its name and folder.")
    content = read_toml(path)
    tables = content.pop("step", None)
    if not tables or not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f'{path} has no [[step]] sections. Give each run one, with procedure = "NAME".')
    steps: list[Step] = []
    for number, table in enumerate(tables, 1):
        try:
            steps.append(_step(number, _flat(content) | _flat(table) | dict(overrides), path.parent, bench))
            if steps[-1]["name"] in [step["name"] for step in steps[:-1]]:
                raise InputError(f"Another step is named '{steps[-1]['name']}'. Give each its own name.")
        except InputError as error:
            raise InputError(f"{path}, step {number}: {error}") from None
    return steps


def _flat(table: Mapping[str, Any]) -> dict[str, str]:
    """TOML reads sim.strength as a table within the step."""
    found: dict[str, str] = {}
    for key, value in table.items():
        inner = {f"{key}.{k}": v for k, v in value.items()} if isinstance(value, dict) else {key: value}
        found |= {name: as_typed(item) for name, item in inner.items()}
    return found


def _step(number: int, table: dict[str, Any], folder: Path, bench: BenchSpec | None) -> Step:
    if "procedure" not in table:
        near = next((key for key in table if suggestion(key, ["procedure"]).startswith("Did")), None)
        raise unknown_name("key", near, ["procedure"]) if near else InputError('Add procedure = "NAME".')
    source = table["procedure"]
    if source.lower().endswith(".py"):
        source = str((folder / source).absolute())
    procedure = find_procedure(source)
    values, settings = split_settings({key: v for key, v in table.items() if key not in _STEP_KEYS})
    for name, declared in procedure.inputs.items():
        if declared.kind is Path and str(values.get(name) or "").strip():
            values[name] = str((folder / Path(values[name]).expanduser()).absolute())
    procedure.resolve(values)
    if bench is None:
        simulation_for(procedure, settings).world(VirtualClock())
        values |= {PREFIX + name: value for name, value in settings.items()}
    else:  # the sim settings are left out, so that one file serves for the rehearsal and the test
        procedure.require_sections(bench.sections)
    stop_on_fail = str(table.get("stop_on_fail", False)).lower()
    if stop_on_fail not in ("true", "false"):
        raise InputError(f"stop_on_fail is true or false, not '{stop_on_fail}'.")
    return {
        "name": table.get("name") or f"{number} {values.get('specimen') or procedure.name}",
        "procedure": source,
        "values": values,
        "ask": table.get("ask", ""),
        "stop_on_fail": stop_on_fail == "true",
        "run": None,
    }
