from pathlib import Path

import pytest

import rig
from models.errors import as_flags, as_labels

LABELS = {"signal": "signal", "time_unit": "unit of time", "from": "from", "to": "to"}


@pytest.mark.parametrize(
    ("named", "flag", "label"),
    [
        ("‹signal=›", "--signal", '"signal"'),
        ("‹time_unit='10ms'›", "--time-unit 10ms", '"unit of time" 10ms'),
        ("‹sort_time=True›", "--sort-time", "--sort-time"),
        ("‹start={'a': 1}›", "--start a=1", "--start a=1"),
        ("‹bench=FILE›", "--bench FILE", "--bench FILE"),
        ("‹window[0]› and ‹window[1]›", "--from and --to", '"from" and "to"'),
    ],
)
def test_each_front_end_spells_a_parameter(named, flag, label):
    assert as_flags(f"Give {named}.") == f"Give {flag}."
    assert as_labels(f"Give {named}.", LABELS) == f"Give {label}."


@pytest.mark.parametrize(
    "text", ["--signal", "signal=", "`speed=3`", "«x=0»", "‹x=0›", "‹Kraft›", "{signal}"]
)
def test_a_users_own_text_is_left_alone(text):
    assert as_flags(text) == as_labels(text, LABELS) == text


def test_one_refusal_reaches_python_and_the_command_line(cli):
    Path("two.csv").write_text("time (s),--signal,signal=\n0,1,2\n1,3,4\n")
    with pytest.raises(rig.InputError, match=r"'--signal', 'signal='\. Choose one with ‹signal=›"):
        rig.fit("two.csv")
    outcome = cli("fit", "two.csv", "--json")
    for message in (outcome.err, outcome.json["error"]):
        assert "'--signal', 'signal='. Choose one with --signal." in message


def test_a_stored_warning_is_spelled_where_it_is_shown(cli):
    Path("mine.py").write_text(
        'import rig\n@rig.procedure(sim_bench="load-deflection")\ndef mine(run, gauge: rig.ForceGauge):\n'
        '    run.warn("Start later with ‹window[0]›.")\n',
        encoding="utf-8",
    )
    outcomes = [cli("run", "mine.py", "--sim"), cli("show", "latest"), cli("show", "latest", "--json")]
    cli("report", "latest", "-o", "page.html")
    for text in (*(one.out + one.err for one in outcomes), Path("page.html").read_text(encoding="utf-8")):
        assert "Start later with --from." in text and "window[0]" not in text
    assert rig.open_run("latest").manifest.warnings == ["Start later with ‹window[0]›."]
