"""Drivers and procedures that come from an installed distribution, with examples/qsb-encoder as one."""

import ast
import json
import math
import shutil
import sys
import tomllib
from pathlib import Path

import pytest

from drivers.errors import BadReply
from drivers.roles import roles_of
from tests.drivers.instruments.mounting import on_link
from tests.support import ScriptedPort

EXAMPLE = Path(__file__).parents[2] / "examples" / "qsb-encoder"
LAB = '''
import rig

class Brick(rig.Driver):
    """A gauge under a brick."""
    unit = "N"
    def __init__(self, weight: float = rig.given("1 N", "Of the brick")):
        self.weight = weight
    def read(self):
        return self.weight
    def zero(self):
        self.weight = 0.0

@rig.procedure
def weigh(run: rig.Run, gauge: rig.ForceGauge):
    """Weigh what is there."""
    run.result("weight", gauge.read(), "N")
'''


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay a distribution out as an installer does."""
    site = tmp_path / "site"
    site.mkdir()

    def lay_out(name, entry_points):
        info = site / f"{name.replace('-', '_')}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        groups = [
            f"[{group}]\n" + "".join(f"{key} = {value}\n" for key, value in entries.items())
            for group, entries in entry_points.items()
        ]
        (info / "entry_points.txt").write_text("\n".join(groups))
        monkeypatch.syspath_prepend(site)

    (site / "rig_lab.py").write_text(LAB)
    shutil.copy(EXAMPLE / "rig_qsb.py", site)
    yield lay_out
    for module in ("rig_lab", "rig_qsb"):
        sys.modules.pop(module, None)


@pytest.fixture
def example(install):
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]
    install(project["name"], project["entry-points"])


def test_another_packages_procedure_runs_on_its_driver(install, cli):
    install(
        "rig-lab", {"rig.drivers": {"brick": "rig_lab:Brick"}, "rig.procedures": {"weigh": "rig_lab:weigh"}}
    )
    Path("bench.toml").write_text('simulated = true\n[gauge]\ndriver = "brick"\nweight = "2 kN"\n')
    assert "A gauge under a brick." in cli("list", "drivers", "--json").out
    assert "Weigh what is there." in cli("list", "procedures", "--json").out
    assert cli("run", "weigh", "--bench", "bench.toml", "--json").json["results"]["weight"]["value"] == 2000


@pytest.mark.parametrize(
    ("target", "driver_words", "procedure_words"),
    [("rig_absent:Thing", "fails to load", "fails to load"), ("rig_lab:rig", "rig.Driver", "@rig.procedure")],
)
def test_a_broken_entry_point_is_named_and_hides_nothing(install, cli, target, driver_words, procedure_words):
    install("rig-lab", {"rig.drivers": {"broken": target}, "rig.procedures": {"broken": target}})
    Path("bench.toml").write_text('[gauge]\ndriver = "broken"\n')
    checked, run = cli("check", "--bench", "bench.toml"), cli("run", "broken", "--sim")
    assert (checked.status, run.status) == (2, 2)
    assert driver_words in checked.err
    assert procedure_words in run.err
    assert "roboclaw" in cli("list", "drivers").out


def test_another_package_cannot_replace_a_built_in_driver(install):
    install("rig-lab", {"rig.drivers": {"mark10": "rig_lab:Brick"}})
    assert type(on_link(ScriptedPort().link, "mark10")).__name__ == "Mark10"


def test_the_example_is_short_and_needs_only_rig():
    source = (EXAMPLE / "rig_qsb.py").read_text(encoding="utf-8")
    imports = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Import | ast.ImportFrom)]
    names = {getattr(node, "module", None) or alias.name for node in imports for alias in node.names}
    assert names - sys.stdlib_module_names == {"rig"}
    assert len(source.splitlines()) < 60


def test_the_example_on_the_wire(example):
    minus_100, garbled = (b"R0E\n", b"r0EFFFFFF9C00000200!\n"), (b"R0E\n", b"r0EFFF7FF9C00000200!\n")
    script = [
        (b"W155\n", b"w 15 00000005 00000000 !\r\n"),
        (b"W000\n", b"w000000000000000001!\n"),
        (b"W033\n", b"w030000000300000002!\n"),
        (b"W040\n", b"w040000000000000003!\n"),
        (b"R14\n", b"r140001232100000004!\n"),
        *[garbled, minus_100, minus_100],
        *[minus_100] * 3,
        *[(b"R0E\n", b"r0E0000012C00000300!\n")] * 3,
    ]
    with ScriptedPort(*script) as link:
        encoder = on_link(link, "usdigital-qsb", lines=100)
        assert roles_of(encoder) == ["DisplacementTransducer"]
        assert encoder.connect() == "US Digital QSB 00012321"
        assert encoder.readings()["angle"].value == pytest.approx(-math.pi / 2)
        encoder.zero()
        assert encoder.read() == pytest.approx(math.tau)


def test_the_example_refuses_an_error_reply(example):
    with ScriptedPort(*[(b"R0E\n", b"e0E0000000000000000!\n")] * 3) as link, pytest.raises(BadReply):
        on_link(link, "usdigital-qsb").read()


@pytest.mark.parametrize(
    ("body", "recorded"),
    [
        ("return {'filter': '<b>off</b>'}", {"filter": "<b>off</b>"}),
        ("return {1: float('nan'), 'raw': b'x'}", {"1": "nan", "raw": "b'x'"}),
        ("return None", None),
        ("raise rig.InstrumentError('No answer.')", {"not read": "No answer."}),
        ("return 1 / 0", {"not read": "division by zero"}),
    ],
)
def test_a_run_records_the_settings_and_never_fails_by_them(install, cli, tmp_path, body, recorded):
    source = LAB.replace("    def zero(", f"    def settings(self):\n        {body}\n    def zero(")
    (tmp_path / "site" / "rig_lab.py").write_text(source)
    install(
        "rig-lab", {"rig.drivers": {"brick": "rig_lab:Brick"}, "rig.procedures": {"weigh": "rig_lab:weigh"}}
    )
    Path("bench.toml").write_text('[gauge]\ndriver = "brick"\n')
    assert cli("run", "weigh", "--bench", "bench.toml").status == 0
    (stored,) = Path("runs").glob("*/run.json")
    assert json.loads(stored.read_text())["settings"].get("gauge") == recorded
    if recorded and "filter" in recorded:
        assert cli("report", "latest", "--output", "report.html").status == 0
        assert "&lt;b&gt;off&lt;/b&gt;" in Path("report.html").read_text(encoding="utf-8")
