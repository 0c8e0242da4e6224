"""Only the front ends know how a parameter is typed."""

import ast
import re
from pathlib import Path

import typer

from models.errors import as_flags
from rig.cli import _app

ROOT = Path(__file__).parents[1]
FRONT_ENDS = ("rig/cli/", "rig/tui/", "rig/report/")
FLAG = re.compile(r"(?<![-\w])--[a-z][-a-z]*")
WHOLE_COMMAND = re.compile(r"(['`])rig [^'`]*\1")  # is typed the same, whoever reads it


def texts(file):
    """Each string but the docstrings, with an x for whatever is put into it."""
    source = file.read_text(encoding="utf-8")
    tree = ast.parse(source if "--" in source or "‹" in source else "")
    skipped = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.JoinedStr):
            skipped.update(node.values)
            yield "".join(part.value if isinstance(part, ast.Constant) else "x" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in skipped:
            yield node.value


def lower_texts():
    for package in ("rig", "procedures", "drivers", "logs", "models"):
        for file in (ROOT / package).rglob("*.py"):
            if not (name := file.relative_to(ROOT).as_posix()).startswith(FRONT_ENDS):
                yield from ((name, text) for text in texts(file))


def test_lower_layers_name_parameters_and_spell_no_flags():
    commands = typer.main.get_command(_app()).commands.values()
    known = {flag for command in commands for parameter in command.params for flag in parameter.opts}
    wrong = []
    for name, text in lower_texts():
        if FLAG.search(WHOLE_COMMAND.sub("", text)) and " " in text:  # a lone flag is an argument, no message
            wrong.append(f"{name} spells a flag: {text}")
        for named in re.findall(r"‹[a-z_]{2,}[=\[][^‹›]*›", text):
            if as_flags(named).split()[0] not in known:
                wrong.append(f"{name} names no parameter: {named}")
    assert not wrong, "\n".join(wrong)
