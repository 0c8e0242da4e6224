"""rig sim serve."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from models.inputs import assignments
from procedures.catalog import find_procedure
from rig.bench import serving, simulation
from rig.cli import options, output

commands = typer.Typer(rich_markup_mode=None)


@commands.command()
def serve(
    procedure: Annotated[str, typer.Argument(metavar="PROCEDURE")],
    bench: Annotated[Path, typer.Option(metavar="FILE", help="The bench file to write.")],
    values: options.Assignments = None,
    seed: options.Seed = None,
    as_json: options.Json = False,
) -> None:
    """Put a procedure's simulated instruments on ports of this computer, in real time, until stopped."""

    def ready() -> None:
        output.report("ready", lambda: {"status": "ready", "bench": str(bench)}, as_json=as_json)
        sys.stdout.flush()

    found = find_procedure(procedure)
    parameters, settings = simulation.split_settings(assignments(values or []))
    if parameters:
        found.resolve(parameters)
    chosen = simulation.simulation_for(found, settings, seed or 0).set_up(parameters)
    serving.serve(chosen, bench, ready, lambda text: output.say(text, stderr=True))
