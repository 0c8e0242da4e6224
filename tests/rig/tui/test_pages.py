"""Real keys on the pages that need no run's process."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from rig.tui import preferences, text
from rig.tui.widgets.chart import ChartView
from tests.rig.made_runs import RUNS, release, running
from tests.rig.tui.driving import offer_own_procedure, operating


def test_without_a_terminal_it_says_so(cli):
    outcome = cli()
    assert (outcome.status, outcome.out) == (2, "")
    assert "needs a terminal" in outcome.err


def test_an_option_before_a_command_is_not_ignored(cli):
    assert "after the command" in cli("--runs", "elsewhere", "runs").err


def test_other_commands_do_not_load_textual():
    script = "import sys, rig.cli; rig.cli.main(['runs']); sys.exit('textual' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


async def test_the_form_checks_as_one_types_and_does_not_start_on_a_mistake():
    offer_own_procedure()
    async with operating() as operator:
        await operator.sees("= 266.893 N")
        await operator.fill(load="3kg")
        await operator.sees("✗ load", "cannot be converted", "Hung [on] the hook")
        await operator.press("ctrl+r")
        assert not operator.app.controller.starting and not RUNS.exists()
        await operator.press("ctrl+t")
        await operator.until(lambda: "✗" not in operator.screen)


async def test_runs_are_filtered_sorted_opened_overlaid_refitted_and_reported():
    release(1)
    release(2, damping=4.0, verdict="fail")
    async with operating() as operator:
        await operator.press("f4")
        await operator.sees("2 runs")
        table = operator.app.screen.table
        await operator.press("S")
        assert [row.outcome for row in table.rows] == ["PASS", "FAIL"]
        await operator.press("o", "down", "o")
        await operator.sees("Two runs", "━ A", "━ B", "4.000 ± 0.040")
        await operator.press("escape", "slash", *"fail", "enter")
        await operator.sees("1 of 2 runs")
        await operator.press("enter")
        await operator.sees("✗ FAIL", "kg*m^2")
        await operator.press("f7")
        await operator.sees("in*lbf*s^2", " US ")
        await operator.press("f")
        await operator.sees("capture.angle")
        await operator.press("down", "down", "1", "down", "0", "enter")
        await operator.sees("must be earlier")
        await operator.press("up", *"0.301", "down", "backspace", "enter")
        await operator.sees("Refit: the run keeps", "200 points")
        await operator.press("w")
        await operator.sees("Where to write it")
        await operator.press(*"r.html", "enter")
        await operator.sees("Report written")
    assert "basket-release" in Path("r.html").read_text(encoding="utf-8")
    assert preferences.choice("units") == "us"


async def test_zooming_draws_the_rows_that_thinning_had_left_out():
    with running():
        pass
    async with operating(leave_going=True) as operator:
        await operator.sees("INTERRUPTED", "[b]A-7[/b]", "249,750")
        await operator.press("3")
        await operator.sees("Oiled the [red]cam[/] at [3]")
        await operator.press("2")
        await operator.until(lambda: isinstance(operator.app.focused, ChartView))
        view = operator.app.focused
        await operator.press(*"+++", "right")
        await operator.until(lambda: view.window == (59940 * 15 / 32, 59940 * 19 / 32))
        await operator.sees("zoomed")
        assert np.diff(view.query_one("Plot")._datasets[0].y).tolist() == [250] * 124


async def test_a_solver_answers_each_change_and_refuses_with_its_reason():
    release(inertia=0.5)
    async with operating(size=(160, 48)) as operator:
        await operator.press("f6")
        await operator.sees("68.1589 deg", "angle (deg)")
        await operator.fill(time="0")
        await operator.until(lambda: operator.app.screen.solution.results["angle"].value == 0)
        await operator.press("x")
        await operator.sees("No solution", "not a unit")
        await operator.press("backspace", ".", "7", "escape")
        await operator.fill(from__run="latest")
        await operator.sees("±", "not the form")
        assert operator.app.screen.solution.inputs["inertia"] == 0.5


async def test_a_form_refuses_a_doubtful_count_and_warns_of_a_doubtful_list():
    preferences.choose(solver="joint-friction")
    preferences.remember("solver joint-friction", {"joint_multiplicity": "2.000", "pin_radius": "1,200 mm"})
    async with operating(size=(160, 48)) as operator:
        await operator.press("f6")
        await operator.sees("No solution", "could mean 2 or 2000", "was read as 2 values: 1 mm; 200 mm")


def test_a_parameter_is_called_by_its_field_or_else_by_its_flag():
    assert text.plain("‹window[0]›, ‹using=› or ‹runs=›") == '"from", "from run" or --runs'


@pytest.mark.slow
@pytest.mark.parametrize("key", ["f2", "f6"])
async def test_every_procedure_and_solver_has_a_form_that_accepts_its_defaults(key):
    async with operating() as operator:
        await operator.press(key)
        page = operator.app.screen
        await operator.until(lambda: page.picked)
        for name in [option.id for option in page.picker.options]:
            await operator.until(lambda name=name: page.picked == name)
            await operator.picture()
            assert page.form.fields and "✗" not in operator.screen, operator.screen
            await operator.press("down")


@pytest.mark.slow
async def test_the_mouse_changes_page_sorts_and_opens_a_run():
    release(1)
    release(2, verdict="fail")
    async with operating() as operator:
        await operator.sees("Procedures")
        await operator.pilot.click("#to-runs")
        await operator.sees("2 runs")
        await operator.pilot.click("RunTable", offset=(42, 1))
        await operator.sees("outcome ▲")
        await operator.pilot.double_click("RunTable", offset=(10, 3))
        await operator.sees("✓ PASS", "1 Result")


@pytest.mark.slow
async def test_a_real_bench_is_set_up_and_a_mistake_in_it_is_not_saved():
    async with operating(sim=False) as operator:
        await operator.sees("Which bench?")
        await operator.press("down", "enter")
        await operator.sees("bench.toml")
        await operator.press("enter")
        await operator.sees("Ports here")
        await operator.press(*"./a", "ctrl+s")
        await operator.sees("[scope] needs an address")
        assert "./a" not in Path("bench.toml").read_text(encoding="utf-8")
        await operator.press(*"./b", "ctrl+s")
        await operator.sees("REAL", "Instruments of bench.toml", "! failed", "catch at ./a")


async def test_a_motor_is_jogged_and_stopped_and_a_transducer_zeroed():
    async with operating() as operator:
        await operator.press("f5")
        await operator.sees("FatigueCrank", "j k Jog", "weight_held")
        await operator.press("j")
        await operator.sees("▶ jogging")
        await operator.press("f12", "end")
        await operator.sees("z Zero")
        await operator.press("z")
        await operator.sees("Zeroed")
        assert "jogging" not in operator.screen


async def test_the_palette_runs_a_keys_command():
    async with operating() as operator:
        await operator.sees("Procedures")
        await operator.press("ctrl+p", *"theme")
        await operator.until(
            lambda: "Light or dark" in operator.screen and "Start a test" not in operator.screen
        )
        await operator.press("enter")
        await operator.until(lambda: preferences.choice("theme") == "rig-light")
