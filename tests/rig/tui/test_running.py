"""Real keys, and real runs in processes of their own."""

import os
import signal

import pytest

import rig
from logs import live
from rig.tui import preferences
from tests.rig.made_runs import RUNS, own_procedure, running
from tests.rig.tui.driving import offer_own_procedure, operating
from tests.support import wait_for


def events(kind):
    return [row["text"] for row in rig.open_run().table("events").to_pylist() if row["kind"] == kind]


async def test_basket_release_from_first_start_to_its_result():
    async with operating(sim=False) as operator:
        await operator.sees("Use the simulated bench", "Set up a real bench", "NO BENCH")
        await operator.press("enter")
        await operator.sees("SIMULATED", "clock")
        await operator.fill(clock=["right"] * 3, torque="7 N*m")
        await operator.press("ctrl+r")
        await operator.sees("✓ PASS", "inertia", "━ two-mass", "data − fit", "SIMULATED")
        await operator.press("5")
        await operator.sees("Comparison with basket-release", "predicted")
    manifest = rig.open_run().manifest
    assert (manifest.parameters["torque"]["value"], manifest.simulation["speed"]) == (7, None)
    assert preferences.recall("procedure basket-release") == {"--speed": "max", "torque": "7 N*m"}


async def test_hinge_fatigue_from_the_form_to_its_result():
    async with operating() as operator:
        await operator.sees("hinge-fatigue")
        await operator.press("down")
        await operator.until(lambda: operator.app.screen.picked == "hinge-fatigue")
        await operator.fill(clock=["right"], cycles="2500")
        await operator.press("ctrl+r")
        await operator.sees("✓ PASS", "broke")
    assert rig.open_run().results["cycles"].value == pytest.approx(2500, abs=2)


async def test_a_prompt_is_answered_and_the_run_paused_noted_and_stopped_from_a_dialog():
    offer_own_procedure(**{"--speed": "1×", "sim.ask": "yes", "gauge": "yes"})
    async with operating() as operator:
        await operator.until(lambda: operator.app.screen.picked)
        await operator.press("ctrl+r")
        await operator.sees("Read the [dial] gauge.", "Go on", "F12 STOP")
        await operator.press("2", "enter")
        await operator.sees("needs a unit")
        await operator.press("m", "m", "enter")
        await operator.sees("▶ RUNNING")
        await operator.press("p")
        await operator.sees("PAUSED")
        await operator.press("r")
        await operator.sees("▶ RUNNING")
        await operator.press("n")
        await operator.sees("Add a note")
        await operator.press(*"[/b]", "enter")
        await operator.until(lambda: "Add a note" not in operator.screen)
        await operator.press("n")
        await operator.sees("Add a note")
        await operator.press("x", "f12")
        await operator.sees("The bench is safe")
    run = rig.open_run()
    assert (run.status, run.manifest.safe, run.results["travel"].value) == ("stopped", True, 0.002)
    assert events("note") == ["[/b]"]


async def test_quit_reattach_and_resume_after_a_death():
    offer_own_procedure(**{"--speed": "1×", "sim.ask": "yes"})
    async with operating(leave_going=True) as operator:
        await operator.until(lambda: operator.app.screen.picked)
        await operator.press("ctrl+r")
        await operator.sees("▶ RUNNING")
        await operator.press("ctrl+q")
        await operator.sees("Leave it going")
        await operator.press("enter")
        await operator.until(lambda: operator.app.return_code == 0)
    async with operating(sim=False) as operator:
        await operator.sees("▶ RUNNING", "hold-catch", "SIMULATED")
        state = wait_for(lambda: live.read_state(rig.open_run().folder))
        os.kill(state.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        await operator.sees("INTERRUPTED", "r Resume")
        await operator.press("r")
        await operator.sees("Is the bench clear", "Go on")
        await operator.press("enter")
        await operator.sees("▶ RUNNING")
        await operator.press("ctrl+q")
        await operator.sees("Stop it, then quit")
        await operator.press("right", "enter")
        await operator.until(lambda: operator.app.return_code == 0)
        assert rig.open_run().status == "stopped"
    assert len(list(RUNS.iterdir())) == 1


@pytest.mark.slow
async def test_stop_straight_after_start_leaves_nothing_going():
    async with operating() as operator:
        await operator.sees("torque")
        await operator.press("ctrl+o")
        await operator.sees("Your own procedure", "required")
        own_procedure()
        await operator.press(*"hold.py", "enter")
        await operator.sees("hold-catch", "gauge")
        await operator.until(lambda: operator.app.screen.picked)
        await operator.press("ctrl+r", "f12")
        await operator.until(
            lambda: not operator.app.controller.starting and not operator.app.controller.live_runs()
        )
        assert not RUNS.exists() or rig.open_run().status == "stopped"


async def test_stop_is_shown_and_heard_everywhere(monkeypatch):
    monkeypatch.setattr("rig.runs.stopping.stop", lambda run: run)  # this process holds the run itself
    places = [
        ("f2", "Procedures"),
        ("f4", "1 run"),
        ("slash", "/ to filter"),
        ("f3", "RUNNING"),
        ("n", "Add a note"),
        ("f1", "Everywhere"),
        ("ctrl+p", "Search for commands"),
        ("ctrl+q", "Leave it going"),
    ]
    with running() as writer:
        async with operating(leave_going=True) as operator:
            await operator.sees("RUNNING")
            for key, words in places:
                if operator.app.screen.is_modal:
                    await operator.press("escape")
                    await operator.until(lambda: not operator.app.screen.is_modal)
                await operator.press(key)
                await operator.sees(words, "F12 STOP", "SIMULATED")
                await operator.press("f12")
                assert live.take_requests(writer.folder) == [live.Request("stop")], words
                operator.app.clear_notifications()
            await operator.pilot.click(offset=(75, 0))
            assert live.take_requests(writer.folder) == [live.Request("stop")]


async def test_a_prompt_that_interrupts_other_work_is_not_answered_by_a_stray_enter():
    with running() as writer:
        async with operating(leave_going=True) as operator:
            await operator.sees("RUNNING")
            await operator.press("f4")
            prompt = {"number": 1, "text": "Hands clear?", "unit": None}
            live.publish(writer.folder, live.LiveState(activity="waiting", prompt=prompt))
            await operator.sees("Hands clear?")
            await operator.press("enter")
            await operator.until(lambda: not operator.app.screen.is_modal)
            await operator.press("f3")
            await operator.sees("Press a to answer")
            await operator.press("a")
            await operator.sees("Go on")
            live.publish(writer.folder, live.LiveState())
            await operator.sees("▶ RUNNING")
            assert live.take_requests(writer.folder) == []
