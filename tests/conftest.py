import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from rig.cli import main

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers have a core each already
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def _own_folders(tmp_path, monkeypatch):
    """Runs, remembered settings and instrument locks all land in the test's own folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RIG_HOME", str(tmp_path / ".rig-home"))


@pytest.fixture
def cli(capsys):
    """Run the command in this process: `cli("solve", "hinge-stress", "--json").json`."""

    def call(*words):
        capsys.readouterr()
        status = main([str(word) for word in words])
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def public_data():
    """Other people's measurements, which are not part of this project."""
    if not (folder := os.environ.get("RIG_PUBLIC_DATA")):
        pytest.skip("RIG_PUBLIC_DATA is not set")
    return Path(folder)
