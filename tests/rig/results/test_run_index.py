import shutil

from rig.results import run_index
from tests.rig.made_runs import RUNS, release, running


def all_rows():
    return [row for page, _ in run_index.pages(RUNS) for row in page]


def test_the_newest_come_first_and_none_is_missed():
    first = release()
    for number in range(120):
        shutil.copytree(first, RUNS / f"2032-{number:03}")
    page, left = next(run_index.pages(RUNS))
    assert (page[0].folder.name, len(page) + left) == ("2032-119", 121)
    assert left > 0
    assert len({row.folder for row in all_rows()}) == 121


def test_a_damaged_run_is_listed_and_a_stray_folder_is_not():
    assert all_rows() == []
    (release() / "run.json").write_text("{")
    (RUNS / "photos").mkdir()
    assert [row.outcome for row in all_rows()] == ["damaged"]


def test_filtering_wants_every_word_and_results_sort_as_numbers():
    release(1, inertia=10.0)
    release(2, inertia=9.0, verdict="fail")
    with running("Hinge [7]"):
        rows = all_rows()
    assert [row.outcome for row in run_index.arranged(rows, "BASKET fail", "started", True)] == ["FAIL"]
    assert [row.outcome for row in run_index.arranged(rows, "[7]", "started", True)] == ["running"]
    assert [row.result[1].value for row in run_index.arranged(rows, "basket", "result", False)] == [9, 10]
