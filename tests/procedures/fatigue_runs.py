"""Fatigue runs on the simulated bench, in this process, with a view of what the plant did."""

import os
from pathlib import Path

from rig.bench.simulation import Simulation
from rig.runs.launch import launch
from rig.runs.requests import ResumeRequest, RunRequest

LBF = 4.4482216152605
SHORT_LIFE = {"load": "150 lbf", "required_cycles": 100}  # specimen 2 breaks on cycle 648


def fatigue(sim=(), seed=0, **values):
    settings = {f"sim.{name}": value for name, value in dict(sim).items()}
    return launch(RunRequest("hinge-fatigue", values | settings, sim=True, seed=seed))


def resume(folder):
    return launch(ResumeRequest(folder, yes=True))


def start_or_resume(folder):
    """In a process of its own: the run of the folder's plan.csv."""
    os.chdir(folder)
    if begun := list(Path("runs").glob("*")):
        resume(begun[0])
    else:
        fatigue(schedule="plan.csv")


def results(run):
    return {name: quantity.value for name, quantity in run.results.items()}


def events(run, kind):
    return [event for event in run.table("events").to_pylist() if event["kind"] == kind]


def sittings(run):
    return [(round(row["load"] / LBF), row["cycles"]) for row in run.table("sittings").to_pylist()]


def watch_worlds(monkeypatch, prepare=lambda world: None):
    """Each world that is built from now on. Its `heard` is (time, text) of all that it announced."""
    worlds, build = [], Simulation.world

    def spy(*arguments):
        world = build(*arguments)
        world.heard = []
        world.announce = lambda text: world.heard.append((world.time, text))
        prepare(world)
        worlds.append(world)
        return world

    monkeypatch.setattr(Simulation, "world", spy)
    return worlds


def times_of(world, start):
    return [time for time, text in world.heard if text.startswith(start)]
