"""Loading a Python file of the user's own, such as a procedure or an instrument's class."""

import ast
import re
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from models.errors import InputError

_HOME = Path(__file__).resolve().parent.parent
_OUR_PACKAGES = ("procedures", "drivers", "logs", "models")


def load_file(path: Path, kind: str, *, reuse: bool = False) -> ModuleType:
    """Run the file as a module, or with `reuse` return the module that it made before."""
    name = f"rig_{kind}_{zlib.crc32(bytes(path)):08x}"
    if reuse and name in sys.modules:
        return sys.modules[name]
    code = compile(path.read_bytes(), str(path), "exec")
    _refuse_hidden_imports(path, path.parent, set())
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # last, so that its neighbours import but hide nothing
    sys.modules[name] = module = ModuleType(name)
    module.__file__ = str(path)
    try:
        exec(code, vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    return module


def _refuse_hidden_imports(file: Path, folder: Path, seen: set[Path]) -> None:
    """From the source, so that an import inside a function is found before anything moves."""
    seen.add(file)
    for line, parts in _imports(file):
        neighbours = _sources(folder, parts)
        if parts[0] not in _OUR_PACKAGES:
            for neighbour in neighbours:
                if neighbour not in seen:
                    _refuse_hidden_imports(neighbour, folder, seen)
        elif neighbours and file not in neighbours and not _means_ours(parts, folder):
            name = parts[0]
            own = f"{name}.py" if neighbours[0].parent == folder else f"folder {name}"
            raise InputError(
                f"'{name}' in line {line} of {file.name} would import rig's own package, not your {own}. "
                f"Rename yours, such as to my_{name}, and import that."
            )


def _imports(file: Path) -> Iterator[tuple[int, list[str]]]:
    """The line and the dotted name of each import. `from a import b` counts as a.b."""
    try:
        tree = ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError):  # Python says so itself, if the file is ever imported
        return
    for node in ast.walk(tree):
        match node:
            case ast.Import(names=names):
                yield from ((node.lineno, alias.name.split(".")) for alias in names)
            case ast.ImportFrom(module=str(module), names=names, level=0):
                yield from ((node.lineno, [*module.split("."), alias.name]) for alias in names)
            case ast.Call(func=called, args=[ast.Constant(value=str(module)), *_]):
                if ast.unparse(called).endswith(("import_module", "__import__")):
                    yield node.lineno, module.split(".")


def _sources(folder: Path, parts: list[str]) -> list[Path]:
    """The files under `folder` that an import of this dotted name would run."""
    places = (folder.joinpath(*parts[:depth]) for depth in range(1, len(parts) + 1))
    return [
        file for place in places for file in (place / "__init__.py", Path(f"{place}.py")) if file.is_file()
    ]


def _means_ours(parts: list[str], folder: Path) -> bool:
    """Whether it names a module that we have and the user has not, as `models.fitting` does."""
    if folder.resolve() == _HOME:
        return True
    if len(parts) < 2 or len(_sources(_HOME, parts[:2])) < 2:
        return False
    package = _sources(folder, parts[:1])
    defined = rf"(?m)^(def |class |(from|import) .*\b)?{parts[1]}\b".encode()
    return _sources(folder, parts[:2]) == package and not re.search(defined, package[0].read_bytes())
