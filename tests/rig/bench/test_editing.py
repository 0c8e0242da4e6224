from pathlib import Path

import pytest

from models.errors import InputError
from rig.bench.editing import BenchDraft

GOOD = '[catch]\ndriver = "icp-i7060"\naddress = "COM3"\nrelay = 1\n'


@pytest.mark.parametrize(("text", "words"), [("[catch", "not valid TOML"), (GOOD + "relais = 1", "relay")])
def test_text_that_is_no_bench_is_not_saved(text, words):
    (path := Path("b.toml")).write_text(GOOD)
    with pytest.raises(InputError, match=words):
        BenchDraft(path).save(text)
    assert path.read_text() == GOOD


def test_a_broken_file_opens_to_be_mended():
    (path := Path("b.toml")).write_text(GOOD.replace("i7060", "i7066"), encoding="utf-16")
    draft = BenchDraft(path)
    assert "icp-i7060" in draft.problem
    draft.save(GOOD)
    assert BenchDraft(path).problem == ""


def test_someone_elses_change_is_not_overwritten():
    (path := Path("b.toml")).write_text(GOOD)
    draft = BenchDraft(path)
    path.write_text(GOOD + "# theirs")
    with pytest.raises(InputError, match="changed elsewhere"):
        draft.save(GOOD + "# mine")
    assert path.read_text().endswith("theirs")
