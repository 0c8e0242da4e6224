"""Mechanical tests on a real or simulated bench. A float is SI; a string carries its unit.

Names load on first use, so that importing `rig` costs almost nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rig._shadowing import refuse_hidden_packages

refuse_hidden_packages()

if TYPE_CHECKING:
    from drivers.driver import Driver as Driver
    from drivers.errors import BadReply as BadReply
    from drivers.errors import InstrumentError as InstrumentError
    from drivers.errors import SafetyFault as SafetyFault
    from drivers.roles.actuators import MotorController as MotorController
    from drivers.roles.actuators import PowerSupply as PowerSupply
    from drivers.roles.actuators import ServoMotor as ServoMotor
    from drivers.roles.actuators import Switch as Switch
    from drivers.roles.crank import FatigueCrank as FatigueCrank
    from drivers.roles.oscilloscope import Oscilloscope as Oscilloscope
    from drivers.roles.oscilloscope import Window as Window
    from drivers.roles.sensors import DisplacementTransducer as DisplacementTransducer
    from drivers.roles.sensors import ForceGauge as ForceGauge
    from drivers.roles.sensors import Input as Input
    from drivers.roles.sensors import Sensor as Sensor
    from drivers.roles.sensors import StreamingTransducer as StreamingTransducer
    from drivers.roles.sensors import Thermometer as Thermometer
    from drivers.transport.link import Link as Link
    from drivers.transport.serial_port import SerialSettings as SerialSettings
    from logs.store import open_run as open_run
    from models.calibration import fit_calibration as fit_calibration
    from models.comparison import Theory as Theory
    from models.design import Design as Design
    from models.errors import InputError as InputError
    from models.errors import RigError as RigError
    from models.inputs import given as given
    from models.quantity import Quantity as Quantity
    from procedures.blocks.heater import Heater as Heater
    from procedures.blocks.limits import Limit as Limit
    from procedures.blocks.motion import Stage as Stage
    from procedures.blocks.motion import sweep as sweep
    from procedures.blocks.recording import Stream as Stream
    from procedures.blocks.recording import record as record
    from procedures.blocks.schedule import read_schedule as read_schedule
    from procedures.engine.definition import procedure as procedure
    from procedures.engine.run import Run as Run
    from rig.api.comparing import compare as compare
    from rig.api.fitting import fit as fit
    from rig.api.lifetimes import life as life
    from rig.api.reading import read as read
    from rig.api.running import run as run
    from rig.api.solving import solve as solve

# Every name here is kept for good.
_HOMES = {
    # Running and analysing
    "run": "rig.api.running",
    "open_run": "logs.store",
    "read": "rig.api.reading",
    "fit": "rig.api.fitting",
    "life": "rig.api.lifetimes",
    "solve": "rig.api.solving",
    "compare": "rig.api.comparing",
    "Quantity": "models.quantity",
    # Errors
    "RigError": "models.errors",
    "InputError": "models.errors",
    "InstrumentError": "drivers.errors",
    "SafetyFault": "drivers.errors",
    # Writing a procedure
    "procedure": "procedures.engine.definition",
    "given": "models.inputs",
    "Run": "procedures.engine.run",
    "Limit": "procedures.blocks.limits",
    "Stage": "procedures.blocks.motion",
    "sweep": "procedures.blocks.motion",
    "record": "procedures.blocks.recording",
    "Stream": "procedures.blocks.recording",
    "Heater": "procedures.blocks.heater",
    "read_schedule": "procedures.blocks.schedule",
    "fit_calibration": "models.calibration",
    "Theory": "models.comparison",
    "Design": "models.design",
    # Roles
    "Sensor": "drivers.roles.sensors",
    "DisplacementTransducer": "drivers.roles.sensors",
    "StreamingTransducer": "drivers.roles.sensors",
    "ForceGauge": "drivers.roles.sensors",
    "Thermometer": "drivers.roles.sensors",
    "Oscilloscope": "drivers.roles.oscilloscope",
    "Window": "drivers.roles.oscilloscope",
    "Input": "drivers.roles.sensors",
    "Switch": "drivers.roles.actuators",
    "MotorController": "drivers.roles.actuators",
    "ServoMotor": "drivers.roles.actuators",
    "FatigueCrank": "drivers.roles.crank",
    "PowerSupply": "drivers.roles.actuators",
    # Writing a driver
    "Driver": "drivers.driver",
    "Link": "drivers.transport.link",
    "SerialSettings": "drivers.transport.serial_port",
    "BadReply": "drivers.errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rig' has no attribute '{name}'")
    globals()[name] = getattr(import_module(_HOMES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
