"""Driver names as bench files give them. Other packages add theirs by the entry point `rig.drivers`."""

from importlib.metadata import EntryPoint, entry_points

from drivers.driver import Driver
from models.errors import InputError, unknown_name

_BUILT_IN = {
    "dataq-di2108": "drivers.instruments.dataq_di2108:DI2108",
    "delta-ms300": "drivers.instruments.delta_ms300:DeltaDrive",
    "fatigue-crank": "drivers.instruments.fatigue_crank:Crank",
    "icp-i7060": "drivers.instruments.icp_i7060:I7060",
    "icp-i7080": "drivers.instruments.icp_i7080:I7080",
    "keysight-34970a": "drivers.instruments.keysight_34970a:Keysight34970A",
    "keysight-infiniivision": "drivers.instruments.keysight_infiniivision:InfiniiVision",
    "mark10": "drivers.instruments.mark10:Mark10",
    "mitutoyo-it007r": "drivers.instruments.mitutoyo_it007r:IT007R",
    "modbus-sensor": "drivers.instruments.modbus_sensor:ModbusSensor",
    "python-sensor": "drivers.instruments.python_sensor:PythonSensor",
    "rigol-dho": "drivers.instruments.rigol_dho:DHO",
    "rigol-dp832": "drivers.instruments.rigol_dp832:DP832",
    "rigol-ds1000z": "drivers.instruments.rigol_ds1000z:DS1000Z",
    "roboclaw": "drivers.instruments.roboclaw:RoboClaw",
    "scpi-sensor": "drivers.instruments.scpi_sensor:ScpiSensor",
    "siglent-sds1000x-e": "drivers.instruments.siglent_sds1000x_e:SDS1000XE",
    "simulated-operator": "drivers.sim.operator:SimulatedOperator",
    "tektronix": "drivers.instruments.tektronix:Tektronix",
    "text-sensor": "drivers.instruments.text_sensor:TextSensor",
}


def built_in_names() -> list[str]:
    return list(_BUILT_IN)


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
