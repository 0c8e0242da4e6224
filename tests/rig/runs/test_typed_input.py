"""Counts, lists and empty values, by each way that they reach the program."""

import json
from pathlib import Path

import pytest

import rig
from procedures.blocks.schedule import read_schedule
from procedures.engine.dialogue import read_answer
from rig.bench.spec import load_bench

LISTED = """
import rig

@rig.procedure(resumable=True)
def listed(
    run,
    loads: tuple[float, ...] = rig.given("1, 2 N"),
    times: int = 1,
    limit: float | None = rig.given(None, unit="N"),
):
    run.result("times", times)
"""
DOUBT = "was read as 4 values: 1 N; 200 N; 1 N; 500 N"
SENSOR = '[gauge]\ndriver = "text-sensor"\naddress = "loop://"\nunit = "N"\n'


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return Path(name)


@pytest.mark.parametrize(
    "words",
    [
        ["run", "hinge-fatigue", "--sim", "required_cycles=2.000"],
        ["run", "hinge-fatigue", "--sim", "sim.reference_cycles=2.000"],
        ["solve", "hinge-life", "prior_cycles=2.000"],
        ["solve", "hinge-life", "--sweep", "prior_cycles=0:2.000:3"],
    ],
)
def test_a_count_with_a_mark_is_refused_on_the_command_line(cli, words):
    ran = cli(*words)
    assert (ran.status, "could mean 2 or 2000" in ran.err) == (2, True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("required_cycles = 2.000", "could mean 2 or 2000"),
        ('required_cycles = "2.000"', "could mean 2 or 2000"),
        ("required_cycles = 2,000", "no mark between thousands"),
        ("sim.reference_cycles = 2.000", "could mean 2 or 2000"),
        ('load = ""', "load is empty"),
        ("load = []", "load is empty"),
        ('schedule = " "', "schedule is empty"),
        ('replay = ""', "replay is empty"),
    ],
)
def test_a_sequence_is_refused_before_it_starts(line, message):
    with pytest.raises(rig.InputError, match=message):
        rig.run(write("s.toml", f'[[step]]\nprocedure = "hinge-fatigue"\n{line}'), sim=True)
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SENSOR + "field = 2.000", "2 or 2000"),
        (SENSOR + 'timeout = ""', "timeout is empty"),
        ('[motor]\ndriver = "roboclaw"\naddress = "COM3"\ncounts_per_turn = 1.024', "Write 1024"),
    ],
)
def test_a_bench_file_is_refused(text, message):
    with pytest.raises(rig.InputError, match=message):
        load_bench(write("b.toml", text))


def test_a_key_with_no_default_may_stay_empty_as_init_writes_it():
    assert load_bench(write("b.toml", SENSOR + 'maximum = ""')).sections["gauge"].options["maximum"] is None


@pytest.mark.parametrize("text", ["load (N),cycles\n60,2.000\n", "load (N);cycles\n60,5;2,000\n"])
def test_a_schedule_is_refused(text):
    with pytest.raises(rig.InputError, match=r"line 2: .* could mean 2 or 2000"):
        read_schedule(write("s.csv", text), 26.0)


def test_a_life_that_was_read_with_decimals_is_noted(cli):
    write("lives.csv", "cycles\n120.000\n98.500\n210.000\n")
    assert "'120.000' (line 2) was read as 120 cycles" in cli("life", "lives.csv").out
    assert "was read as" not in cli("life", "lives.csv", "--decimal", "comma").out


def test_an_answer_is_refused_only_where_it_may_be_a_count():
    assert (read_answer("2.000 mm", "m"), read_answer("1.125", "1")) == (0.002, 1.125)
    with pytest.raises(rig.InputError, match="could mean 2 or 2000"):
        read_answer("2.000", "1")


def test_a_doubtful_list_is_among_the_run_s_warnings(cli):
    write("listed.py", LISTED)
    assert DOUBT in " ".join(cli("run", "listed.py", "--sim", "loads=1,200, 1,500 N").out.split())
    assert DOUBT in cli("show", "latest", "--json").json["warnings"][0]
    sequence = write("s.toml", '[[step]]\nprocedure = "listed.py"\nloads = "1,200, 1,500 N"')
    assert DOUBT in rig.run(sequence, sim=True).manifest.warnings[0]


def test_a_doubtful_list_is_among_a_solution_s_warnings(cli):
    words = ("solve", "joint-friction", "joint_force=1,200, 1,500 N", "pin_radius=1, 1, 1, 1 mm")
    words += ("joint_rotation=1, 1, 1, 1 deg",)
    assert DOUBT in cli(*words, "--json").json["warnings"][0]
    assert DOUBT in cli(*words, "--sweep", "friction_coefficient=0.1:0.2:2", "--json").json["warnings"][0]


def test_a_bench_file_s_doubtful_list_is_warned_of(cli):
    write("b.toml", SENSOR + "timeout = 0.05\nraw_points = [0, 1, 2]\npoints = [0, 1,500,\n]  # N")
    (gauge,) = cli("check", "--bench", "b.toml", "--json").json["instruments"]
    assert "was read as 3 values: 0; 1; 500" in gauge["warnings"][0]


def test_what_an_older_run_was_started_with_keeps_its_meaning(cli):
    write("listed.py", LISTED)
    stored = rig.run(write("s.toml", '[[step]]\nprocedure = "listed.py"'), sim=True).folder / "run.json"
    manifest = json.loads(stored.read_text()) | {"status": "stopped", "results": {}}
    manifest["steps"][0] |= {"run": None, "values": {"times": "2.000", "limit": ""}}
    stored.write_text(json.dumps(manifest))
    assert cli("resume", str(stored.parent), "--json").json["results"]["1 listed: times"]["value"] == 2
    (stored.parent / "inputs").mkdir()
    copy = write(stored.parent / "inputs" / "schedule.csv", "load (N),cycles\n60,2.000\n")
    assert read_schedule(copy, 26.0) == ([(60, 2)], ("'2.000' was read as 2 cycles.",))
