"""The front end that is the `rig` command.

It may import every folder of `rig`, and starts the other two front ends. A command's module is loaded only
when that command is typed, so `rig --help` and `rig stop` wait for no heavy library.
"""

import os
import sys
from collections.abc import Container, Sequence
from pkgutil import resolve_name
from typing import Annotated, Any, Literal

import typer
from typer.core import TyperGroup

from models.errors import InputError, RigError
from rig.cli import options, output
from rig.cli.screen import open_screen

# Each command's module and function, and its help, in the order in which `rig --help` lists them.
_COMMANDS = {
    "run": ("run:run", "Run a procedure, your own FILE.py, or a sequence in FILE.toml."),
    "resume": ("run:resume", "Carry on after a pause, a stop, a fault or a crash."),
    "stop": (
        "control:stop",
        "Stop a run, and wait for a confirmed standstill. If a dead run is damaged, also give --bench.",
    ),
    "pause": ("control:pause", "Bring a run to rest until 'rig resume'."),
    "answer": ("control:answer", "Answer the prompt that a run is waiting at."),
    "note": ("control:note", "Add a note to a run's events."),
    "runs": ("runs:list_runs", "List the runs, oldest first."),
    "show": ("runs:show", "Show a run: what it was, how it stands and what it found."),
    "report": ("runs:report", "Write a run's report as one HTML file that prints well."),
    "list": (
        "listing:list_names",
        "List the procedures, solvers, fit models, drivers and simulated benches.",
    ),
    "init": ("setup:init", "Write a commented bench file for a procedure, and list this computer's ports."),
    "check": ("setup:check", "Try each instrument of a bench file, without moving anything."),
    "fit": (
        "fit:fit",
        "Fit models to runs or files, with no starting guess, and rank them.\n\n"
        'NAME=VALUE gives a known input (torque="66.2 in*lbf") or holds a parameter fixed (delay=0).',
    ),
    "solve": ("solve:solve", "Solve an analytical model. With no name, list the solvers."),
    "verify": (
        "solve:verify",
        "Compute each figure that the source reports print, and set it beside theirs.",
    ),
    "compare": (
        "compare:compare",
        "Set a run beside the prediction from its design. NAME=VALUE changes that design.",
    ),
    "life": (
        "life:life",
        "Fit Weibull and lognormal lives with run-outs, and an S-N line where loads differ.",
    ),
    "import": ("files:import_", "Show what a file from any scope or logger holds."),
    "export": ("files:export", "Write a run's tables and results as CSV, for a spreadsheet."),
    "sim": ("sim:commands", "Serve a simulated bench."),
}
_OWN_HELP = ("run", "solve")  # their --help also describes a procedure or a solver
_FREE_TEXT = ("answer", "note")  # their text may begin with a minus sign


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            raise typer.Abort from None  # Typer would make it a bare exit status, with no JSON


def _app(loaded: Container[str] = _COMMANDS) -> typer.Typer:
    """A command that is not among `loaded` is only listed."""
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
        sim: options.Sim = False,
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

    for name, (place, about) in _COMMANDS.items():
        command = resolve_name(f"rig.cli.{place}") if name in loaded else lambda: None
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name, help=about)
        else:
            app.command(
                name,
                help=about,
                add_help_option=name not in _OWN_HELP,
                context_settings={"ignore_unknown_options": name in _FREE_TEXT},
            )(command)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    typed = [word for word in words if word in _COMMANDS][:1]
    output.prepare_streams()
    try:
        status = _app(typed)(words, prog_name="rig", standalone_mode=False)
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
