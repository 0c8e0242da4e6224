"""rig run, rig resume."""

import math
import sys
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Annotated

import typer

from logs import live
from logs.store import find_run
from models.errors import InputError
from models.inputs import assignments
from models.units import System
from procedures.catalog import find_procedure
from rig.bench import simulation
from rig.cli import options, output
from rig.cli.runs import show_results
from rig.results import summary
from rig.runs import control
from rig.runs.console import RunConsole
from rig.runs.detach import detach
from rig.runs.launch import launch
from rig.runs.requests import ResumeRequest, RunRequest

Yes = Annotated[bool, typer.Option("--yes", help="Answer the prompts that need no hands.")]
Junit = Annotated[Path | None, typer.Option(metavar="FILE", help="Write each limit as a JUnit test case.")]
Detach = Annotated[bool, typer.Option("--detach", help="Leave the run going in a process of its own.")]


def run(
    context: typer.Context,
    procedure: Annotated[str | None, typer.Argument(metavar="PROCEDURE|FILE", show_default=False)] = None,
    values: options.Assignments = None,
    sim: options.Sim = False,
    bench: options.Bench = None,
    runs: options.Runs = None,
    seed: options.Seed = None,
    speed: Annotated[
        str, typer.Option(metavar="FACTOR|max", help="How much faster than real time --sim runs.")
    ] = "max",
    yes: Yes = False,
    detach: Detach = False,
    junit: Junit = None,
    trace: options.Trace = False,
    units: options.Units = "si",
    as_json: options.Json = False,
    show_help: Annotated[
        bool, typer.Option("--help", help="Show this, or a procedure's parameters.")
    ] = False,
) -> int:
    if show_help:
        if procedure is None or procedure.lower().endswith(".toml"):
            output.say(context.get_help())
        else:
            _describe(procedure)
        return 0
    if procedure is None:
        raise InputError("Name a procedure, like: rig run basket-release --sim. 'rig list' shows them all.")
    request = RunRequest(
        procedure, assignments(values or []), sim, bench, runs, seed, _speed(speed), yes, junit, trace
    )
    return _carry_out(request, detach, units, as_json)


def resume(
    name: options.RunName,
    yes: Yes = False,
    detach: Detach = False,
    junit: Junit = None,
    trace: options.Trace = False,
    bench: options.Bench = None,
    runs: options.Runs = None,
    units: options.Units = "si",
    as_json: options.Json = False,
) -> int:
    found = find_run(name, control.runs_folder(runs, bench))
    state = live.read_state(control.acting(found).folder)
    if found.status == "running" and state and state.pause_requested:
        control.carry_on(found)
        output.report(f"{found.name} carries on.", found.to_json, as_json=as_json)
        return 0
    return _carry_out(ResumeRequest(found.folder, bench, yes, junit, trace), detach, units, as_json)


def _carry_out(request: RunRequest | ResumeRequest, detached: bool, units: System, as_json: bool) -> int:
    if detached:
        begun = detach(request)
        mark = " (SIMULATED)" if begun.simulated else ""
        text = f"Running{mark}: {begun.folder}\n"
        text += f"'rig show {begun.argument}' follows it; 'rig stop {begun.argument}' ends it."
        output.report(text, begun.to_json, as_json=as_json)
        return 0
    # What a script prints must not spoil the JSON.
    with RunConsole(units) as console, redirect_stdout(sys.stderr if as_json else sys.stdout):
        finished = launch(request, console.follow)
    with suppress(OSError):  # the terminal may have gone
        if as_json:
            output.print_json(finished.to_json())
        else:
            show_results(finished, units)
            if request.trace:
                output.say(f"The wire trace is in {finished.folder}.")
    with suppress(OSError):
        if finished.status != "done":
            label = "" if finished.status == "stopped" else "Error: "
            output.say(
                f"{label}{finished.manifest.message} {summary.next_step(finished)}".strip(), stderr=True
            )
    output.flush()
    return finished.exit_status


def _speed(text: str) -> float | None:
    if text.lower() == "max":
        return None
    try:
        factor = float(text.lower().removesuffix("x"))
    except ValueError:
        factor = math.nan
    if not 0 < factor < math.inf:
        raise InputError(f"--speed is a factor above 0, like 60, or max; not '{text}'.")
    return factor


def _describe(name: str) -> None:
    procedure = find_procedure(name)
    output.say(f"rig run {name} [NAME=VALUE]... (--sim | --bench FILE)\n\n{procedure.description}")
    output.say("\nInstruments, by section of the bench file", "bold")
    needs = procedure.needs.items()
    output.table(None, [(f"[{n}]", need.role.__name__, "optional" * need.optional) for n, need in needs])
    groups = {"Parameters": ("", procedure.inputs)}
    with suppress(InputError):  # someone's own procedure may suit no simulated bench
        bench = simulation.simulation_for(procedure, {}).bench
        groups[f"The simulated bench, {bench}"] = (simulation.PREFIX, simulation.settings_of(bench))
    for heading, (prefix, declared) in groups.items():
        output.say(f"\n{heading}", "bold")
        rows = [
            (
                prefix + i.name,
                "(required)" if i.required else i.default_text,
                "; ".join(filter(None, [i.help, i.limits_text])),
            )
            for i in declared.values()
        ]
        output.table(None, rows)
