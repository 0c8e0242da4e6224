"""Driver names as bench files give them. Other packages add theirs by the entry point `rig.drivers`."""

from importlib.metadata import EntryPoint, entry_points

from drivers.driver import Driver
from models.errors import InputError, unknown_name

_BUILT_IN = {
    "icp-i7060": "drivers.instruments.icp_i7060:I7060",
    "simulated-operator": "drivers.sim.operator:SimulatedOperator",
}


def driver_names() -> list[str]:
    return sorted({*_BUILT_IN, *entry_points(group="rig.drivers").names})


def driver_class(name: str) -> type[Driver]:
    if name in _BUILT_IN:
        return EntryPoint(name, _BUILT_IN[name], "").load()  # type: ignore[no-any-return]
    for entry in entry_points(group="rig.drivers", name=name):
        try:
            loaded = entry.load()
        except Exception as error:
            raise InputError(
                f"The driver '{name}' fails to load ({error!r}). Reinstall its package."
            ) from None
        if isinstance(loaded, type) and issubclass(loaded, Driver):
            return loaded
        raise InputError(f"The driver '{name}' ({entry.value}) must be a subclass of rig.Driver.")
    raise unknown_name("driver", name, driver_names())
