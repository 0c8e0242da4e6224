import pytest

from rig.tui import preferences


def test_topics_and_choices_are_kept_apart():
    preferences.remember("procedure a", {"load": "60 lbf"})
    preferences.choose(units="us")
    preferences.choose(theme="rig-light")
    assert preferences.recall("procedure a") == {"load": "60 lbf"}
    assert (preferences.choice("units"), preferences.choice("other", "none")) == ("us", "none")


@pytest.mark.parametrize("content", [b"{", b"[1]", b"\xff", b'{"choices": 3}', b'{"choices": {"units": 3}}'])
def test_a_damaged_file_is_as_good_as_none(content):
    preferences._path().parent.mkdir()
    (preferences._path().parent / "preferences.json").write_bytes(content)
    assert preferences.choice("units") == ""
    preferences.choose(units="us")
    assert preferences.choice("units") == "us"


def test_a_folder_that_cannot_be_written_is_no_error():
    preferences._path().parent.touch()
    preferences.choose(units="us")
    assert preferences.choice("units") == ""
