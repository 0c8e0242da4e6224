"""The front end that is the `rig` command.

It may import every folder of `rig`, and starts the other two front ends. Its modules import only what
`--help` needs; the rest loads inside each command.
"""

import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any, Literal

import typer
from typer.core import TyperGroup

from models.errors import InputError, RigError
from rig.cli import options, output
from rig.cli.screen import open_screen

# Each module has `register(app)`. The order is that of the help.
_COMMAND_MODULES: list[str] = [
    # one module a line
    "run",
    "control",
    "runs",
    "report",
    "listing",
    "setup",
    "sim",
    "fit",
    "solve",
    "compare",
    "life",
    "files",
]


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            raise typer.Abort from None  # Typer would make it a bare exit status, with no JSON


def _app() -> typer.Typer:
    app = typer.Typer(
        context_settings={"max_content_width": 110},
        cls=_Commands,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )

    @app.callback(invoke_without_command=True)
    def rig(
        context: typer.Context,
        bench: options.Bench = None,
        sim: Annotated[bool, typer.Option("--sim", help="Use the simulated bench.")] = False,
        runs: options.Runs = None,
        units: Annotated[Literal["si", "us"] | None, typer.Option(help="The units to show.")] = None,
    ) -> int:
        """Run mechanical tests on a real or simulated bench, fit what was measured and set it beside theory.

        With no command, opens the operator's screen. Try: rig run basket-release --sim
        """
        if (command := context.invoked_subcommand) is None:
            return open_screen(bench, sim, runs, units)
        if bench or sim or runs or units:
            raise InputError(f"Put the options after the command: rig {command} …")
        return 0

    for name in _COMMAND_MODULES:
        import_module(f"rig.cli.{name}").register(app)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    output.prepare_streams()
    try:
        status = _app()(words, prog_name="rig", standalone_mode=False)
    except RigError as error:
        return output.fail(str(error), error.exit_status, as_json="--json" in words)
    except typer.TyperException as error:
        return output.fail(f"{error.format_message()} See: rig --help", 2, as_json="--json" in words)
    except (typer.Abort, KeyboardInterrupt):
        return output.fail("Stopped by Ctrl-C.", 130, as_json=True) if "--json" in words else 130
    except BrokenPipeError:  # as in `rig runs | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        message = f"{where}{error.strerror or error}. Check the path, its permissions and the free space."
        return output.fail(message, 2, as_json="--json" in words)
    return status if isinstance(status, int) else 0
