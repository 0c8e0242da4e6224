"""rig list."""

from typing import Annotated, Literal

import typer

from rig.cli import options, output

Kind = Literal["procedures", "solvers", "models", "drivers", "benches"]


def register(app: typer.Typer) -> None:
    app.command("list")(list_names)


def list_names(
    kind: Annotated[Kind | None, typer.Argument(show_default=False)] = None, as_json: options.Json = False
) -> None:
    """List the procedures, solvers, fit models, drivers and simulated benches."""
    from rig.results.listing import LISTS

    found = {name: entries() for name, entries in LISTS.items() if kind in (None, name)}
    if as_json:
        output.print_json(found)
        return
    for name, entries in found.items():
        output.say(name.capitalize(), "bold")
        output.table(None, [[v if isinstance(v, str) else ", ".join(v) for v in e.values()] for e in entries])
        output.say()
