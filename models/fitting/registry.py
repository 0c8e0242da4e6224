"""The built-in models."""

from functools import cache

from models.errors import unknown_name
from models.fitting.families import release, ring_down, step
from models.fitting.model import Model


@cache
def models() -> dict[str, Model]:
    return {model.name: model for family in (release, ring_down, step) for model in family.MODELS}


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
