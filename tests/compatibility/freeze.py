"""Freezes the installed `rig` as a release: python -m tests.compatibility.freeze VERSION

Run it once, on the released commit. It adds a folder to `releases`, whose files are never edited afterwards.
"""

import json
import os
import re
import shutil
import sys
import tempfile
from contextlib import chdir, contextmanager
from pathlib import Path

import rig
from tests.compatibility import interface
from tests.compatibility.sessions import RELEASES, SESSIONS, call, keys_of, lay_out, values_of

CHECKOUT = Path(rig.__file__).parents[1]
PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def freeze(release):
    release.mkdir(parents=True)
    shutil.copytree(CHECKOUT / "examples", release / "examples", ignore=shutil.ignore_patterns("__pycache__"))
    pages = {page.stem: page.read_text(encoding="utf-8") for page in PAGES}
    blocks = {page: BLOCK.findall(text) for page, text in pages.items()}
    runnable = {page: [b for b in found if b[0] in ("sh", "python")] for page, found in blocks.items()}
    write(release / "manual.json", {page: found for page, found in runnable.items() if found})
    with scratch(release):
        write_benches(release / "benches", blocks)
        for part in (interface.commands, interface.exported_names, interface.declarations):
            write(release / f"{part.__name__}.json", part())
        write(release / "results.json", shown_in("\n".join(pages.values()), interface.results()))
    for name, session in SESSIONS.items():
        with scratch(release):
            printed = {line: frozen(status, content, name == "stored") for line, status, content in session()}
        write(release / "json" / f"{name}.json", printed)


@contextmanager
def scratch(release):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        os.environ["RIG_HOME"] = str(Path(folder, ".rig-home"))
        lay_out(release)
        yield


def write_benches(folder, blocks):
    folder.mkdir()
    for page, found in blocks.items():
        benches = [text for language, text in found if language == "toml" and "driver = " in text]
        for number, text in enumerate(benches, 1):
            (folder / f"manual-{page}-{number}.toml").write_text(text, encoding="utf-8")
    wanted = [procedure["name"] for procedure in call("list procedures")[1]["procedures"]]
    scopes = [each["name"] for each in call("list drivers")[1]["drivers"] if "Oscilloscope" in each["roles"]]
    for words in (*wanted, *(f"basket-release scope={scope}" for scope in scopes)):
        name = f"init-{words.replace(' scope=', '-')}.toml"
        assert call(f"init {words} -o {name}")[0] == 0
        shutil.copy(name, folder)


def shown_in(manual, results):
    """The results' classes are not exported, so only the members that the manual names are promised."""
    code = [text for _, text in BLOCK.findall(manual)] + re.findall(r"`([^`\n]+)`", BLOCK.sub("", manual))
    words = set(re.findall(r"\w+", " ".join(code)))
    kept = {}
    for name, entry in results.items():
        if "." not in name:
            kept[name] = interface.entry(each for each in entry["offers"] if each.split()[-1] in words)
        elif name.rpartition(".")[2] in words:
            kept[name] = entry
    return kept


def frozen(status, content, with_values):
    keys = keys_of(content)
    implied = {key[: end.start()] for key in keys for end in re.finditer(r"[.:\[]", key)}
    return {
        "status": status,
        "keys": sorted(keys - implied),
        "values": values_of(content) if with_values else {},
    }


def write(file, content):
    """One line for each thing."""
    lines = (f"{json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}" for key, value in content.items())
    file.parent.mkdir(exist_ok=True)
    file.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    freeze(RELEASES / sys.argv[1])
