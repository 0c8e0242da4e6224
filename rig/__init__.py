"""Mechanical tests on a real or simulated bench. A float is SI; a string carries its unit.

Names load on first use, so that importing `rig` costs almost nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rig._shadowing import refuse_hidden_packages

refuse_hidden_packages()

if TYPE_CHECKING:
    from models.errors import InputError as InputError
    from models.errors import RigError as RigError
    from models.inputs import given as given
    from models.quantity import Quantity as Quantity
    from rig.reading import read as read

_HOMES = {
    "InputError": "models.errors",
    "Quantity": "models.quantity",
    "RigError": "models.errors",
    "given": "models.inputs",
    "read": "rig.reading",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rig' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
