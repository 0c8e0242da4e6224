from pathlib import Path
from xml.etree import ElementTree

import pytest

import rig
from tests.support import spawn, wait_for

SCRIPT = """
from pathlib import Path
import rig

@rig.procedure(resumable=True)
def weigh(run: rig.Run, catch: rig.Switch, load: float = rig.given("1 N"), needs="", wait=0.0):
    run.save_checkpoint(begun=True)
    run.log("samples", load=load)
    if needs and not Path(needs).exists():
        run.sleep(wait)
        raise rig.SafetyFault("The guard is <open>\\x07.")
    run.check("load", load, "N", at_most="2 N")
"""


@pytest.fixture
def plan():
    Path("tests").mkdir()
    Path("tests/weigh.py").write_text(SCRIPT)

    def write(*steps, top=""):
        text = f'procedure = "weigh.py"\n{top}\n' + "".join(f"[[step]]\n{step}\n" for step in steps)
        Path("tests/plan.toml").write_text(text, encoding="utf-16")
        return "tests/plan.toml"

    return write


def junit_cases():
    cases = ElementTree.parse("out.xml").iter("testcase")
    return [(case.get("classname"), case.get("name"), case[0].tag) for case in cases]


def test_steps_run_in_order_with_one_summary_and_one_junit_file(cli, plan):
    file = plan('name = "[b]light"', 'load = "3 N"\nask = "Mount B."', "")
    ran = cli("run", file, "--sim", "--junit", "out.xml")
    assert ran.status == 1
    assert all(text in ran.out for text in ("[b]light: load", "2 weigh: load", "FAIL (SIMULATED)"))
    assert [case for case in junit_cases() if case[1] == "load"] == [
        ("[b]light", "load", "system-out"),
        ("2 weigh", "load", "failure"),
        ("3 weigh", "load", "system-out"),
    ]
    assert "Mount B." in rig.open_run("sequence").step_runs()["2 weigh"].table("events")["text"].to_pylist()


def test_a_failure_can_end_the_sequence(cli, plan):
    ran = cli("run", plan('load = "3 N"', "", top="stop_on_fail = true"), "--sim", "--json")
    assert (ran.status, [bool(step["run"]) for step in ran.json["steps"]]) == (1, [True, False])


def test_a_fault_ends_it_and_resuming_repeats_no_finished_step(cli, plan):
    ran = cli("run", plan("", 'needs = "guard"', ""), "--sim", "--junit", "out.xml")
    assert ran.status == 3
    assert {("2 weigh", "finishes", "error"), ("3 weigh", "finishes", "skipped")} <= set(junit_cases())
    Path("guard").touch()
    resumed = cli("resume", "latest", "--json")
    assert (resumed.status, resumed.json["verdict"]) == (0, "pass")
    assert [run.tables["samples"] for run in rig.open_run("sequence").step_runs().values()] == [1, 2, 1]


@pytest.mark.parametrize("end", ["stop", "kill"])
def test_a_sequence_that_is_stopped_or_killed_resumes(cli, plan, end):
    with spawn("run", plan("", 'needs = "guard"\nwait = 600', ""), "--sim", "--speed", 1) as process:
        wait_for(lambda: len(list(Path("runs").glob("*/samples.parquet"))) == 1)
        wait_for(lambda: list(Path("runs").glob("*/live/state.json")) and cli("show", "latest").status == 0)
        wait_for(lambda: rig.open_run().status == "running" and rig.open_run().tables.get("samples"))
        if end == "stop":
            assert cli("stop", "sequence").status == 0
            assert process.wait(60) == 130
    assert rig.open_run("sequence").status == {"stop": "stopped", "kill": "interrupted"}[end]
    Path("guard").touch()
    assert cli("resume", "sequence").status == 0
    assert len(list(Path("runs").iterdir())) == 4


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ('lode = "1 N"', "step 2: Unknown parameter 'lode'. Did you mean 'load'?"),
        ("load = 3", "step 2: load: '3' needs a unit"),
        ('sim.falt = "x"', "Did you mean 'fault'"),
        ('name = "1 weigh"', "Another step is named"),
        ("load = 3 N", "not valid TOML"),
    ],
)
def test_a_slip_in_a_late_step_is_found_before_the_first_runs(cli, plan, step, message):
    ran = cli("run", plan("", step), "--sim")
    assert (ran.status, message in ran.err, Path("runs").exists()) == (2, True, False)


def test_junit_for_one_run_has_a_case_for_each_limit(cli, plan):
    assert cli("run", "tests/weigh.py", "load=5N", "--sim", "--junit", "out.xml").status == 1
    assert junit_cases() == [("weigh", "load", "failure"), ("weigh", "finishes", "system-out")]
    assert ElementTree.parse("out.xml").find("testsuite").get("failures") == "1"
    assert cli("run", "tests/weigh.py", "--sim", "--junit", "tests/weigh.py").status == 2
