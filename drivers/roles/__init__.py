"""What a procedure may ask of an instrument, in the bench's terms and SI units."""

from functools import cache
from typing import Any

from drivers.roles import actuators, crank, operator, oscilloscope, sensors

ROLES: list[type] = [
    actuators.MotorController,
    actuators.PowerSupply,
    actuators.ServoMotor,
    actuators.Switch,
    crank.FatigueCrank,
    operator.Operator,
    oscilloscope.Oscilloscope,
    sensors.DisplacementTransducer,
    sensors.ForceGauge,
    sensors.Input,
    sensors.Sensor,
    sensors.StreamingTransducer,
    sensors.Thermometer,
]


@cache
def members(role: type) -> dict[str, Any]:
    """The methods and properties that a role declares."""
    return {n: member for base in role.__mro__[::-1] for n, member in vars(base).items() if n[0] != "_"}


def mismatch(driver: object, role: type) -> str:
    """Why a driver cannot fill a role, in words that follow "it"; empty if it can."""
    if not isinstance(driver, role):
        lacking = [name for name in members(role) if not hasattr(driver, name)]
        own = [name for name in lacking if name not in members(actuators.Actuator)]
        is_protocol = getattr(role, "_is_protocol", False)
        return f"lacks {', '.join(own or lacking)}" if lacking and is_protocol else "is another driver"
    unit, suitable = getattr(driver, "unit", None), sensors.UNITS.get(role)
    if suitable and unit not in (None, *suitable):
        return f"reads in {unit}, not in {' or '.join(suitable)}"
    return ""


def fills(driver: object, role: type) -> bool:
    return not mismatch(driver, role)


def may_fill(driver: type, role: type) -> bool:
    """Of a class, whose unit can depend on the bench file, and whose safe state may be derived."""
    derived = {} if role is actuators.Actuator else members(actuators.Actuator)
    methods = [name for name, member in members(role).items() if callable(member) and name not in derived]
    unit = getattr(driver, "unit", None)
    unit_suits = not isinstance(unit, str) or unit in sensors.UNITS.get(role, (unit,))
    return unit_suits and all(hasattr(driver, method) for method in methods)


def roles_of(driver: object) -> list[str]:
    """The names of the roles that a driver fills, or a class may fill, without those that another implies."""
    found = [
        role
        for role in ROLES
        if (may_fill(driver, role) if isinstance(driver, type) else fills(driver, role))
    ]
    return [role.__name__ for role in found if not any(role in other.__mro__[1:] for other in found)]
