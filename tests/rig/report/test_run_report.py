import re
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest

from logs.journal import Column
from logs.manifest import Manifest
from logs.store import StoredRun
from logs.writer import RunWriter
from models.quantity import Quantity
from procedures.catalog import procedure_names
from procedures.engine.table import EVENT_COLUMNS
from rig.results.blocks import Plot
from rig.results.run_page import run_page
from tests.rig import made_runs
from tests.rig.report.reading import Written

TIME = {"time": Column("float", "s")}


@contextmanager
def own_run(**fields):
    manifest = Manifest("pull", **{"status": "done", "safe": True, "verdict": "pass"} | fields)
    with closing(RunWriter.create(Path("runs"), manifest)) as writer:
        yield writer
        writer.seal()


@pytest.fixture
def report(cli):
    def write(*words):
        outcome = cli("report", "latest", "-o", "page.html", *words)
        assert (outcome.status, outcome.err) == (0, "")
        return Written("page.html")

    return write


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_release_has_every_part_and_needs_no_other_file(cli):
    folder = Path(cli("run", "basket-release", "--sim", "--yes", "--json").json["run"])
    before = contents(folder)
    found = cli("report", "latest", "--units", "us", "--json").json
    assert found["output"] == f"{folder.name}.html"
    assert contents(folder) == before
    page = Written(found["output"])
    assert page.headings == [
        "basket-release",
        *("Results", "Parameters", "Fit of angle", "Theory beside measurement"),
        *("Data", "Instruments and calibration", "Events"),
    ]
    assert "PASSEvery limit was met." in page.text
    assert page.row("torque") == ["torque", "66.2 in·lbf"]
    assert page.row("inertia")[2] == "published 2.197 in·lbf·s²"
    assert page.row("two-mass")[-1] == "best"
    assert "DS1054Z" in page.row("scope")[1]
    assert {"data", "angle (deg)", "data − fit (deg)"} <= set(page.plot("two-mass"))
    assert "off the track, left out" in page.plot("Calibration")
    assert all("SIMULATED" in texts for texts in page.plots)
    compared = cli("compare", "latest", "--units", "us").out
    row = next(row for row in page.rows if row[0].startswith("angle, worst"))
    assert all(cell in compared for cell in row)
    links = [value for name, value in page.attributes if name.endswith(("href", "src"))]
    assert links and all(link.startswith(("#", "data:")) for link in links)
    assert not re.search(r"https?:|@import|<script|<link", page.source)
    assert len(page.source) < 800_000


def test_a_sequence_of_fatigue_tests_has_each_ones_sittings_and_sag(cli, report):
    Path("plan.csv").write_text("load (lbf),cycles\n60,100\n70,50\n")
    step = '[[step]]\nprocedure = "hinge-fatigue"\n'
    Path("two.toml").write_text(f'{step}schedule = "plan.csv"\nspecimen = "A7"\nstop_on_fail = true\n{step}')
    folder = cli("run", "two.toml", "--sim", "--yes", "--json").json["run"]
    assert cli("report", folder, "-o", "page.html", "--units", "us").status == 0
    page = Written("page.html")
    assert "Outside limits: 1 A7: cycles." in page.text
    assert page.row("2 hinge-fatigue")[1] == "not begun"
    assert "Step 1 A7" in page.headings
    assert [page.row(number)[2:4] for number in "12"] == [["60", "100"], ["70", "50"]]
    assert {"sag (in)", "cycles"} <= set(page.plot("samples against cycles"))
    assert "delta-ms300" in page.row("crank.drive")[2]


def test_a_live_run_is_reported_as_far_as_it_has_come_and_then_as_dead():
    with made_runs.running() as writer:
        page = run_page(StoredRun(writer.folder), "si")
        assert (page.verdict.label, page.verdict.tone) == ("RUNNING", "caution")
        assert "at: sitting 1" in page.verdict.text
        assert page.plots[0].charts[0].series[0].x[-1] == 999 * 250
    verdict = run_page(StoredRun(writer.folder), "si").verdict
    assert (verdict.label, verdict.tone) == ("INTERRUPTED", "bad")
    assert "not confirmed safe" in verdict.text


@pytest.mark.parametrize("status", ["stopped", "fault", "error"])
def test_a_run_that_ended_before_it_logged_anything_says_why(report, status):
    with own_run(status=status, verdict=None, message="The guard {opened}."):
        pass
    text = report().text
    assert status.upper() in text and "no verdict. The guard {opened}." in text
    assert "PASS" not in text and "simulated" not in text.lower()


def test_users_text_stays_text(report):
    markup, column = '<script>x</script>"&{{7*7}}', r"_F $\frac{a$ <b> 力"
    odd = {"specimen": markup, "notes": "one\r\ntwo\x1b[31m\u202e\udcff", "side": "a*b^2"}
    with own_run(parameters=odd, identities={"gauge": markup}, warnings=[markup]) as writer:
        writer.journal("events", EVENT_COLUMNS).append([3725.0, "note", markup])
        writer.journal("load", TIME | {column: Column("float", "N")}).extend([np.arange(30.0)] * 2)
    if sys.platform != "win32":
        writer.folder.rename(writer.folder.with_name('a"<style>;}'))
    page = report()
    assert not {"script", "b"} & set(page.tags)
    assert page.source.count("<style") == 1 + len(page.plots)
    assert page.row("1:02:05") == ["1:02:05", "note", markup]
    assert page.row("gauge") == ["gauge", markup]
    assert page.row("side") == ["side", "a*b^2"]
    assert "one\ntwo\\x1b[31m\\u202e\\udcff" in page.text
    assert f"{column} (N)" in " ".join(page.plots[0])


def test_a_million_rows_and_thousands_of_events_keep_the_spike_and_the_fault(report):
    time = np.arange(1e6)
    force = np.sin(time / 9e4)
    force[[5, 7, 333_333]] = np.nan, np.inf, 40.0
    with own_run(warnings=[f"Wobble {n}" for n in range(500)]) as writer:
        writer.journal("load", TIME | {"force": Column("float", "N")}).extend([time, force])
        events = writer.journal("events", EVENT_COLUMNS)
        for n in range(5000):
            events.append([float(n), "fault" if n == 2500 else ("step", "warning")[n % 2], f"At {n}"])
    page = report()
    assert len(page.source) < 200_000
    assert "40" in page.plots[0] and "close up" in " ".join(page.plots[0])
    assert page.row("force (N)")[3:] == ["-1", "inf"]
    assert ["0:41:40", "fault", "At 2500"] in page.rows
    shown = [row for row in page.rows if len(row) == 3 and row[2].startswith("At ")]
    gaps = [int(row[0].split()[0].replace(",", "")) for row in page.rows if len(row) == 1]
    assert len(shown) + sum(gaps) == 5000
    assert f"{len(shown)} of 5,000 are shown" in page.text
    assert "Wobble 499" in page.text and "488 more warnings" in page.text


def test_a_short_table_is_printed_whole_in_the_units_asked_for(report):
    columns = {"heat": Column("float", "K"), "who": Column("text"), "ok": Column("bool")}
    columns |= {f"c{n}": Column("int", "1") for n in range(9)}
    with own_run() as writer:
        writer.journal("checks", TIME | columns).append([9000.0, 373.15, "Q", True, *range(1000, 1009)])
        writer.journal("unused", TIME)
    page = report("--units", "us")
    assert not page.plots
    assert page.rows[0][:5] == ["row", "time (h)", "heat (°F)", "who", "ok"]
    assert page.rows[1][:5] == ["1", "2.5", "212", "Q", "yes"]
    assert page.rows[3][-1] == "1,008"


def test_a_calibration_that_gives_no_line_is_shown_as_any_table():
    with own_run() as writer:
        columns = TIME | {"angle": Column("float", "rad"), "voltage": Column("float", "V")}
        writer.journal("calibration", columns).extend([np.arange(9.0), np.arange(9.0), np.ones(9)])
    (section,) = [s for s in run_page(StoredRun(writer.folder), "si").sections if "calibration" in s.title]
    (table,) = section.filled
    assert not isinstance(table, Plot) and len(table.rows) == 9


def test_a_damaged_table_is_named_and_the_rest_is_written(report):
    (made_runs.release(verdict="fail") / "capture.parquet").write_bytes(b"lost")
    page = report()
    assert "The table 'capture'" in page.text and "Not compared" in page.text
    assert page.row("inertia")[1] == "0.2500 ± 0.0030 kg·m²"


def test_a_failed_limit_stands_out(report):
    peak = Quantity(40.0, "N").to_json()
    limit = {"measured": peak, "passed": False, "at_most": Quantity(5.0, "N").to_json()}
    with own_run(verdict="fail", results={"peak": peak}, limits={"peak": limit}):
        pass
    page = report()
    assert "FAILOutside limits: peak." in page.text
    assert '<tr class="alarming"><td>peak</td><td>40 N</td><td>at most 5 N: FAIL</td>' in page.source


@pytest.mark.parametrize(
    ("target", "said"),
    [
        ("{run}/run.json", "End its name in .html, .png or .svg"),
        ("{run}/inputs/drawing.svg", "a run's own files"),
        ("nowhere/page.html", "does not exist"),
        ("folder.html", "folder.html"),
        ("plot.png", "nothing to plot"),
    ],
)
def test_a_bad_target_is_refused_and_nothing_is_touched(cli, target, said):
    with own_run() as writer:
        (writer.folder / "inputs").mkdir(exist_ok=True)
        (writer.folder / "inputs/drawing.svg").write_text("mine")
    Path("folder.html").mkdir()
    before = contents(Path())
    outcome = cli("report", "latest", "-o", target.format(run=writer.folder))
    assert outcome.status == 2 and said in outcome.err
    assert contents(Path()) == before


@pytest.mark.slow
@pytest.mark.parametrize("procedure", procedure_names())
def test_every_procedure_has_a_report_with_its_comparison(cli, report, procedure):
    cli("run", procedure, "--sim", "--yes", *["cycles=3000"] * (procedure == "hinge-fatigue"))
    page = report()
    assert page.plots and "Theory beside measurement" in page.headings
    assert "Not compared" not in page.text


def test_the_bench_file_s_own_keys_are_no_instruments_and_its_command_is_not_given_away(report):
    bench = {"runs": "kept", "on_end": ["notify", "s3cret"], "simulated": True, "gauge": {"address": "COM3"}}
    with own_run(bench=bench):
        pass
    page = report()
    assert (page.row("gauge"), "s3cret" in page.source) == (["gauge", "address=COM3"], False)


def test_warnings_come_before_the_results_and_the_verdict_counts_them(report):
    with own_run(
        warnings=["The relay has no time-out.", "It is cold."], results={"x": Quantity(1).to_json()}
    ):
        pass
    page = report()
    assert page.headings[1:3] == ["Warnings", "Results"]
    assert "It has 2 warnings." in page.text
    assert "Warning The relay has no time-out." in page.text
