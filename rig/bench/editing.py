"""Changing a bench file's text without ever leaving one that cannot be used."""

from pathlib import Path

from logs.files import replacing
from logs.readers.text import read_text
from models.errors import InputError
from rig.bench.spec import parse_bench
from rig.bench.toml_file import parse_toml


class BenchDraft:
    def __init__(self, path: Path) -> None:
        if not path.is_file():
            raise InputError(f"There is no bench file {path}. Check its name, or set a bench up.")
        self.path = path
        self._on_disk = path.read_bytes()
        self.text = read_text(path)
        self.problem = _problem(self.text)

    def save(self, text: str) -> None:
        if problem := _problem(text):
            raise InputError(problem)
        if self.path.read_bytes() != self._on_disk:
            raise InputError(f"{self.path} has been changed elsewhere meanwhile. Cancel, and open it again.")
        if text != self.text:
            with replacing(self.path.resolve()) as draft:
                draft.write_bytes(text.encode())


def _problem(text: str) -> str:
    try:
        parse_bench(parse_toml(text))
    except InputError as error:
        return str(error)
    return ""
