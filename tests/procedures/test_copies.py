"""Nothing is special about a built-in experiment: a user's copy of its script does all that it does."""

import ast
import json
import shutil
import sys
from pathlib import Path

import pytest

import rig
from procedures.catalog import _BUILT_IN
from rig.results.blocks import Plot
from rig.results.run_page import run_page
from tests.procedures.experiment_runs import QUICK, experiment
from tests.procedures.fatigue_runs import SHORT_LIFE, results, resume

ROOT = Path(rig.__file__).parents[1]
OWN_FOLDERS = {"basket-release": "release", "hinge-fatigue": "fatigue"}
SETTINGS = {
    "basket-release": ({"scope": "dataq-di2108"}, {"calibration_step": "45 deg"}),
    "hinge-fatigue": ({}, SHORT_LIFE | {"poll": "1 s"}),
}
# These name a simulated bench, which has its experiment's name, as the one to use by default.
BENCH_DEFAULTS = {"fixture.py": "basket-release", "bench.py": "hinge-fatigue"}


def script_of(name):
    return ROOT / "procedures" / f"{name.replace('-', '_')}.py"


def files_of(name):
    beside = (ROOT / "procedures" / OWN_FOLDERS[name]).glob("*.py") if name in OWN_FOLDERS else ()
    return [script_of(name), *beside]


def module_of(file):
    return ".".join(file.relative_to(ROOT).with_suffix("").parts)


def imports_in(node):
    """(module, name) of each import, but for those that only annotate what a script is handed."""
    if isinstance(node, ast.Import):
        yield from ((alias.name, None) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from ((node.module, alias.name) for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports_in(child)


def copy_of(name):
    text = script_of(name).read_text(encoding="utf-8")
    renamed = text.replace(f"def {script_of(name).stem}(", "def my_test(")
    assert renamed != text
    Path("mine.py").write_text(renamed, encoding="utf-8")
    return "mine.py"


def comparison_of(run, **changes):
    return rig.compare(run, **changes).to_json() | {"run": None}


def report_of(run):
    """Each section with its blocks; of a plot, the titles of its charts."""
    return {
        section.title: [
            [chart.title for chart in block.charts] if isinstance(block, Plot) else block
            for block in section.blocks
        ]
        for section in run_page(run, "si").sections
    }


@pytest.mark.parametrize("name", _BUILT_IN)
def test_it_imports_only_what_a_users_script_has(name):
    own = {module_of(file) for file in files_of(name)}
    for file in files_of(name):
        for module, member in imports_in(ast.parse(file.read_bytes())):
            is_library = module.partition(".")[0] in {*sys.stdlib_module_names, "numpy"}
            is_public = rig._HOMES.get(member) == module or module.startswith("drivers.roles.")
            assert is_library or is_public or module in own, f"{file.name}: {module}.{member}"


def test_only_the_catalogue_knows_them_by_name():
    theirs = {file for name in _BUILT_IN for file in files_of(name)}
    modules = {module_of(file) for file in theirs}
    # A solver or a family of models may share a name with an experiment.
    generic = ["rig", "procedures", "logs", "drivers", "models/comparison", "models/life"]
    for file in {file for folder in generic for file in (ROOT / folder).rglob("*.py")} - theirs:
        tree = ast.parse(file.read_bytes())
        assert not modules & {module for module, _ in imports_in(tree)}, file
        texts = {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)}
        assert file.name == "catalog.py" or texts & set(_BUILT_IN) <= {BENCH_DEFAULTS.get(file.name)}, file


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.slow) if name in QUICK else name for name in _BUILT_IN]
)
def test_a_copy_runs_compares_and_reports_the_same(name):
    sim, values = SETTINGS.get(name) or ({}, QUICK[name])
    original, copy = (experiment(script, sim, **values) for script in (name, copy_of(name)))
    Path("mine.py").write_text("raise SystemExit('Reading a run must not run its script.')")
    assert (copy.manifest.procedure, copy.verdict) == ("my-test", "pass")
    assert copy.results == original.results
    assert comparison_of(copy) == comparison_of(original)
    assert report_of(copy) == report_of(original)
    assert report_of(copy)["Theory beside measurement"]
    if name == "basket-release":
        drives = [rig.solve("basket-cycle", using=run).results for run in (original, copy)]
        assert drives[0] == drives[1]


def test_a_copy_of_the_fatigue_test_is_compared_while_unfinished_and_resumes_the_same():
    Path("plan.csv").write_text("load (lbf),cycles\n170,120\n200,\n")
    original, copy = (
        experiment(script, {"fault": "guard@15s"}, schedule="plan.csv", poll="1 s")
        for script in ("hinge-fatigue", copy_of("hinge-fatigue"))
    )
    assert (copy.status, rig.compare(copy).verdict) == ("fault", "open")
    original, copy = resume(original.folder), resume(copy.folder)
    assert (results(copy)["broke"], len(copy.manifest.theories)) == (True, 1)
    assert copy.results == original.results
    assert comparison_of(copy, basquin_exponent=6) == comparison_of(original, basquin_exponent=6)


def test_a_file_that_a_run_names_is_never_loaded_to_find_its_theory(cli):
    (stored,) = (ROOT / "tests/fixtures/format-1").glob("*174432*")
    folder = Path(shutil.copytree(stored, "old"))
    Path("mine.py").write_text("open('loaded', 'w').close()")
    manifest = json.loads((folder / "run.json").read_text())
    for changes in ({"procedure_file": str(Path("mine.py").absolute())}, {"procedure": "mine.py"}):
        (folder / "run.json").write_text(json.dumps(manifest | changes))
        assert "has no comparison" in cli("compare", folder).err
    assert not Path("loaded").exists()
