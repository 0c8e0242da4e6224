"""rig sim serve."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli import options, output


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="Serve a simulated bench.", rich_markup_mode=None)
    group.command()(serve)
    app.add_typer(group, name="sim")


def serve(
    procedure: Annotated[str, typer.Argument(metavar="PROCEDURE")],
    bench: Annotated[Path, typer.Option(metavar="FILE", help="The bench file to write.")],
    values: options.Assignments = None,
    seed: options.Seed = None,
    as_json: options.Json = False,
) -> None:
    """Put a procedure's simulated instruments on ports of this computer, in real time, until stopped."""
    import sys

    from models.inputs import assignments
    from procedures.catalog import find_procedure
    from rig.bench import serving, simulation

    def ready() -> None:
        output.report("ready", lambda: {"status": "ready", "bench": str(bench)}, as_json=as_json)
        sys.stdout.flush()

    found = find_procedure(procedure)
    parameters, settings = simulation.split_settings(assignments(values or []))
    if parameters:
        found.resolve(parameters)
    chosen = simulation.simulation_for(found, settings, seed or 0).set_up(parameters)
    serving.serve(chosen, bench, ready, lambda text: output.say(text, stderr=True))
