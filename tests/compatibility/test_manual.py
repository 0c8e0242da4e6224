"""The commands and Python blocks of every release's manual still run as shown, on that release's examples."""

import json
import shutil

import pytest

from tests.compatibility.sessions import RELEASES
from tests.test_docs import run_blocks

PAGES = [
    pytest.param(release, page, blocks, id=f"{release.name}-{page}")
    for release in sorted(RELEASES.iterdir())
    for page, blocks in json.loads((release / "manual.json").read_text(encoding="utf-8")).items()
]


@pytest.mark.slow
@pytest.mark.parametrize(("release", "page", "blocks"), PAGES)
def test_the_commands_work_as_shown(release, page, blocks, cli):
    shutil.copytree(release / "examples", "examples")
    run_blocks(blocks, page, cli)
