"""The built-in models."""

from functools import cache
from importlib import import_module

from models.errors import unknown_name
from models.fitting.model import Model

# Each module in `families` has a tuple `MODELS`.
_MODULES = [
    "release",
    "ring_down",
    "step",
]


@cache
def models() -> dict[str, Model]:
    modules = (import_module(f"models.fitting.families.{name}") for name in _MODULES)
    return {model.name: model for module in modules for model in module.MODELS}


def families() -> list[str]:
    return list(dict.fromkeys(model.family for model in models().values()))


def named(name: str) -> list[Model]:
    """The model of this name, or the members of this family."""
    wanted = name.strip().lower().replace("_", "-")
    if wanted in models():
        return [models()[wanted]]
    if members := [model for model in models().values() if model.family == wanted]:
        return members
    raise unknown_name("model or family", name, [*families(), *models()])
