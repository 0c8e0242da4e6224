"""Each way in which the log cannot be written names the path, the cause and the next step."""

import errno
import os
import sys
import tempfile
from pathlib import Path

import pytest

import rig
from tests.support import spawn

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX")
STEPS = {
    errno.ENOSPC: "Free some disk space",
    errno.EDQUOT: "larger quota",
    errno.EFBIG: "ulimit -f",
    errno.EACCES: "Get permission",
    errno.EROFS: "Make the disk writable",
    errno.EIO: "Check the disk",
}


def script(*lines):
    body = "".join(f"    {line}\n" for line in lines)
    Path("mine.py").write_text(f"import os, resource, rig\n@rig.procedure\ndef mine(run):\n{body}")
    return "mine.py"


def failing(number):
    def fail(*_, **__):
        raise OSError(number, os.strerror(number))

    return fail


def run_with(body):
    def mine(run):
        run.log("a", x=1.0)
        body(run)

    return rig.run(rig.procedure(mine), sim=True)


@pytest.mark.parametrize("runs", ["taken", "taken/runs"])
def test_a_file_where_the_runs_folder_should_be(cli, runs):
    Path("taken").touch()
    ran = cli("run", "basket-release", "--sim", "--runs", runs)
    assert (ran.status, f"written to {Path(runs)} (" in ran.err, "Move it" in ran.err) == (2, True, True)


@pytest.mark.parametrize("number", STEPS)
def test_at_the_start(cli, monkeypatch, number):
    monkeypatch.setattr(os, "fsync", failing(number))
    ran = cli("run", "basket-release", "--sim")
    assert (ran.status, list(Path("runs").iterdir())) == (2, [])
    assert f"run.json ({os.strerror(number)})" in ran.err
    assert STEPS[number] in ran.err


@pytest.mark.parametrize("number", STEPS)
@pytest.mark.parametrize(
    ("call", "action", "file"),
    [
        ("write", lambda run: run.log("a", x=2.0), "a.rows"),
        ("write", lambda run: run.log("a", x=[2.0, 3.0]), "a.rows"),
        ("replace", lambda run: run.log("b", x=2.0), ".b.header"),
        ("replace", lambda run: run.save_checkpoint(n=1), "run.json"),
    ],
)
def test_in_mid_run(monkeypatch, number, call, action, file):
    def body(run):
        with monkeypatch.context() as patch:
            patch.setattr(os, call, failing(number))
            action(run)

    with pytest.raises(rig.RigError) as raised:
        run_with(body)
    assert (raised.value.exit_status, rig.open_run().status) == (3, "fault")
    assert f"{file} ({os.strerror(number)})" in str(raised.value)
    assert STEPS[number] in str(raised.value)


@pytest.mark.parametrize("number", STEPS)
def test_at_the_seal(cli, monkeypatch, number):
    with monkeypatch.context() as patch:
        patch.setattr("pyarrow.parquet.ParquetWriter.write_batch", failing(number))
        run = run_with(lambda run: None)
    (warning,) = run.warnings
    assert f"a.parquet ({os.strerror(number)})" in warning
    assert (STEPS[number] in warning, run.tables["a"]) == (True, 1)
    assert cli("stop", "latest").status == 0
    assert rig.open_run().warnings == []


@posix_only
@pytest.mark.slow
def test_a_real_limit_on_the_size_of_a_file():
    limit = "resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))"
    with spawn("run", script(limit, "for n in range(9999): run.log('a', x=n)"), "--sim") as process:
        said = process.communicate(timeout=60)[1]
    assert (process.returncode, "a.rows (File too large). Raise the limit" in said) == (3, True)
    assert rig.open_run().tables["a"] > 2000


@posix_only
@pytest.mark.parametrize("then", ["pass", "run.save_checkpoint(n=1)"])
def test_a_folder_that_really_becomes_read_only(cli, then):
    user = os.geteuid()
    assert cli("run", script("pass"), "--sim").status == 0  # so that all is imported while it can be
    # Root may write anywhere, so the script becomes another user, who can reach this folder.
    with tempfile.TemporaryDirectory() as runs:
        Path(runs).chmod(0o755)
        mine = script("run.folder.chmod(0o555)", f"os.seteuid({user or 65534})", then)
        try:
            ran = cli("run", mine, "--sim", "--runs", runs)
        finally:
            os.seteuid(user)
    assert (ran.status, ran.err.count("run.json (Permission denied). Get permission")) == (3, 1)
    assert "The end of the run is not recorded. The bench is safe." in ran.err
