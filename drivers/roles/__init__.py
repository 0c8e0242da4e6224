"""What a procedure may ask of an instrument, in the bench's terms and SI units."""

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
    sensors.Sensor,
    sensors.StreamingTransducer,
    sensors.Thermometer,
]

# Sensors look alike, so their unit tells which of these roles they can fill.
_UNITS: dict[type, tuple[str, ...]] = {
    sensors.DisplacementTransducer: ("m", "rad"),
    sensors.ForceGauge: ("N",),
    sensors.Thermometer: ("K",),
}


def fills(driver: object, role: type) -> bool:
    unit = getattr(driver, "unit", None)
    return isinstance(driver, role) and (unit is None or unit in _UNITS.get(role, (unit,)))


def roles_of(driver: object) -> list[str]:
    """The names of the roles that a driver fills, leaving out those that another implies.

    Of a class, the roles that it may fill: its unit can depend on the bench file.
    """
    found = [
        role
        for role in ROLES
        if (may_fill(driver, role) if isinstance(driver, type) else fills(driver, role))
    ]
    return [role.__name__ for role in found if not any(role in other.__mro__[1:] for other in found)]


def may_fill(driver: type, role: type) -> bool:
    methods = [
        n for base in role.__mro__ for n, member in vars(base).items() if callable(member) and n[0] != "_"
    ]
    unit = getattr(driver, "unit", None)
    unit_suits = not isinstance(unit, str) or unit in _UNITS.get(role, (unit,))
    return unit_suits and all(hasattr(driver, method) for method in methods)
