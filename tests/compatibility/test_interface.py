"""Every release's commands, names, declared inputs, bench files and JSON still hold.

`releases/` is written by freeze.py and never edited. If a test here fails, a user's program would too.
"""

import json
import math
import re
import sys
import tomllib
import types
from unittest.mock import ANY

import pytest

from tests.compatibility import interface
from tests.compatibility.sessions import RELEASES, SESSIONS, keys_of, lay_out, values_of
from tests.support import ScriptedPort

pytestmark = pytest.mark.parametrize("release", sorted(RELEASES.iterdir()), ids=lambda folder: folder.name)

# Correcting a wrong result is no break. List each one here as (command or thing, path or fact): reason.
CORRECTED = {
    ("show 174435", "results.cycles.value"): "a killed run showed 0 cycles, though its log has 212",
}


def frozen(file):
    return json.loads(file.read_text(encoding="utf-8"))


@pytest.mark.parametrize("part", ["commands", "exported_names", "results", "declarations"])
def test_nothing_is_taken_away_and_nothing_more_is_required(release, part):
    lay_out(release)
    today, breaks = getattr(interface, part)(), []
    for name, then in frozen(release / f"{part}.json").items():
        if (now := today.get(name)) is None:
            breaks.append(f"{name} is gone")
            continue
        lost = [fact for fact in then["offers"] if fact not in now["offers"]]
        breaks += [f"{name} has lost: {fact}" for fact in lost if (name, fact) not in CORRECTED]
        breaks += [f"{name} requires: {need}" for need in now["requires"] if need not in then["requires"]]
    assert not breaks, "\n".join(breaks)


def test_the_bench_files_build_their_drivers(release, tmp_path, monkeypatch):
    package = release / "examples" / "qsb-encoder"
    offered = tomllib.loads((package / "pyproject.toml").read_text())["project"]["entry-points"][
        "rig.drivers"
    ]
    (info := tmp_path / "rig_qsb-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: rig-qsb\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[rig.drivers]\n" + "".join(f"{k} = {v}\n" for k, v in offered.items())
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "rig_qsb", load(package / "rig_qsb.py"))

    files = sorted(release.glob("benches/*.toml"))
    assert files
    for file in files:
        text = file.read_text(encoding="utf-8")
        for number in range(text.count('address = ""')):  # as `rig init` asks
            text = text.replace('address = ""', f'address = "COM{number + 1}"', 1)
        (filled := tmp_path / file.name).write_text(text, encoding="utf-8")
        assert interface.sections_built_from(filled) == set(re.findall(r"(?m)^\[(.+?)\]", text)), file.name


def test_the_driver_package_reads_its_instrument(release):
    port = ScriptedPort(*[(b"R0E\n", b"r0E000003E8!")] * 3)
    with port as link:
        assert load(release / "examples/qsb-encoder/rig_qsb.py").Qsb(link, 1000).read() == math.pi / 2


def load(file):
    module = types.ModuleType(file.stem)
    exec(compile(file.read_text(encoding="utf-8"), file, "exec"), vars(module))
    return module


FAST = ("stored", "quick")


@pytest.mark.parametrize(
    "session", [s if s in FAST else pytest.param(s, marks=pytest.mark.slow) for s in SESSIONS]
)
def test_the_json_keeps_its_keys_and_its_numbers(release, session):
    if not (file := release / "json" / f"{session}.json").exists():
        pytest.skip("the series is newer than the release")
    lay_out(release)
    today, breaks = {line: printed for line, *printed in SESSIONS[session]()}, []
    for line, then in frozen(file).items():
        status, content = today[line]
        assert status == then["status"], f"rig {line}: {content}"
        keys, values = keys_of(content), values_of(content)
        changes = {key: "is gone" for key in then["keys"] if key not in keys} | {
            path: f"was {value} and is {values.get(path)}"
            for path, value in then["values"].items()
            if values.get(path) != allowed(path, then["values"])
        }
        breaks += [f"rig {line}: {key} {how}" for key, how in changes.items() if (line, key) not in CORRECTED]
    assert not breaks, "\n".join(breaks)


def allowed(path, values):
    """Another processor ends a fit elsewhere, by a small share of the standard error."""
    value, (owner, _, last) = values[path], path.rpartition(".")
    if last == "steps":
        return ANY
    if not isinstance(value, float):
        return value
    if "correlations" in path:
        return pytest.approx(value, abs=0.002)
    if last in ("stderr", "uncertainty"):
        return pytest.approx(value, rel=0.005, abs=0)
    return pytest.approx(value, rel=1e-5, abs=0.005 * values.get(f"{owner}.stderr", 0))
