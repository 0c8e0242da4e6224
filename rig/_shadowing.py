"""The internal packages have common names, so a user's own `models.py` can hide one."""

import sys
from importlib.util import find_spec
from pathlib import Path


def refuse_hidden_packages() -> None:
    home = Path(__file__).resolve().parent.parent
    for name in ("procedures", "drivers", "logs", "models"):
        loaded = sys.modules.get(name)
        spec = find_spec(name) if loaded is None else None
        origin = spec.origin if spec else getattr(loaded, "__file__", None)
        if origin is None or Path(origin).resolve() != home / name / "__init__.py":
            raise ImportError(
                f"{origin or f'Another module named {name}'} hides rig's own package '{name}'. "
                "Rename it, or run from another folder."
            )
