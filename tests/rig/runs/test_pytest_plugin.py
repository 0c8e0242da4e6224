import subprocess
import sys
from pathlib import Path

from logs.store import StoredRun, run_folders
from tests.support import served

SUITE = """
import pytest, rig

def test_fails_with_the_relay_on(bench):
    bench.catch.set(True)
    bench.sleep(0.3)
    assert not bench.catch.is_on()

def test_finds_it_off(bench):
    assert not bench["catch"].is_on()
    bench.check("force", 1, "N", at_most="2 N")

def test_misses_a_limit(bench):
    bench.check("force", 3, "N", at_most="2 N")

def test_is_stopped(bench):
    bench.catch.set(True)
    (bench.folder / "live" / "1.stop").touch()
    while True:
        bench.sleep(1)

def test_never_starts(bench):
    pass
"""


def run_pytest(suite, *options):
    Path("test_suite.py").write_text(suite)
    others = ["-p", "no:hypothesispytest", "-p", "no:textual-snapshot", "-p", "no:syrupy", "-p", "no:asyncio"]
    command = [sys.executable, "-m", "pytest", "-v", "--basetemp=scratch", *others, *options]
    return subprocess.run(command, capture_output=True, text=True).stdout


def check_the_suite(output, runs):
    for outcome in (
        "relay_on FAILED",
        "finds_it_off PASSED",
        "misses_a_limit FAILED",
        "force is 3 N, at most 2 N",
    ):
        assert outcome in output
    assert "test_never_starts" not in output
    assert [run.verdict or run.status for run in runs] == ["fail", "pass", "fail", "stopped"]
    assert all(run.manifest.safe and run.simulated for run in runs)


def test_each_test_ends_safe_and_a_stop_ends_the_session():
    output = run_pytest(SUITE, "--rig-sim")
    folders = {path.resolve() for path in Path("scratch").glob("*/runs/*")}
    check_the_suite(output, [StoredRun(folder) for folder in sorted(folders, key=lambda f: f.name)])


def test_the_same_suite_runs_on_a_bench_file():
    with served("basket-release"):
        output = run_pytest(SUITE, "--rig-bench", "bench.toml")
    check_the_suite(output, [StoredRun(folder) for folder in run_folders()])


def test_a_suite_that_does_not_use_it_loads_nothing_even_with_a_models_module():
    Path("models.py").write_text("MINE = True")
    suite = """
import sys, models
def test_untouched():
    assert models.MINE and "pytest_mechrig" in sys.modules
    assert not {"rig", "drivers", "numpy"} & set(sys.modules)
def test_no_bench_chosen(bench):
    pass
"""
    output = run_pytest(suite)
    assert "test_untouched PASSED" in output
    assert "needs either --rig-sim or --rig-bench" in output
