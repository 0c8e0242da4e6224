"""Every `sh` and `python` block of the manual runs as shown, page by page, in an empty folder."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parent.parent
PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(text_of(p))], ids=lambda page: page.name)
def test_the_commands_work_as_shown(page, cli):
    shutil.copytree(CHECKOUT / "examples", "examples")
    run_blocks(BLOCK.findall(text_of(page)), page.name, cli)


def run_blocks(blocks, page, cli):
    names = {"__name__": "__main__"}
    for language, block in blocks:
        if language == "python":
            exec(compile(block, page, "exec"), names)
            continue
        for line in block.replace("\\\n", " ").splitlines():
            stated = re.search(r"#.*exits (\d+)", line)
            status, said = run_line(line, cli)
            assert status == (int(stated[1]) if stated else 0), f"{line}\n{said}"


def run_line(line, cli):
    words = shlex.split(line, comments=True)
    if words[:1] == ["rig"] and not re.search(r"[|<>&$]|/\*", line):
        outcome = cli(*words[1:])
        return outcome.status, outcome.err
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    ran = subprocess.run(line, shell=True, capture_output=True, text=True, env=os.environ | {"PATH": path})
    return ran.returncode, ran.stdout + ran.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)", BLOCK.sub("", text_of(page)))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_anchors_name_a_heading(page):
    def anchors(of):
        headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(of)), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    links = re.findall(r"\]\((?!https?:)([^)#\s]*)#([^)\s]+)\)", text_of(page))
    assert [link for link in links if link[1] not in anchors(page.parent / (link[0] or page.name))] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text_of(PAGES[0])] == []
