"""rig stop, rig pause, rig answer, rig note."""

from typing import Annotated

import typer

from rig.cli import options, output


def register(app: typer.Typer) -> None:
    for command in (stop, pause):
        app.command()(command)
    for with_text in (answer, note):  # whose text may begin with a minus sign
        app.command(context_settings={"ignore_unknown_options": True})(with_text)


def stop(
    name: options.RunName,
    bench: options.Bench = None,
    runs: options.Runs = None,
    as_json: options.Json = False,
) -> None:
    """Stop a run, and wait for a confirmed standstill."""
    from drivers.errors import InstrumentError
    from logs.manifest import DamagedRun
    from logs.store import find_run
    from rig.running import control

    try:
        run = control.stop(find_run(name, control.runs_folder(runs, bench)), bench)
    except (DamagedRun, OSError) as error:
        raise InstrumentError(f"The bench is not confirmed safe; use the emergency stop. {error}") from None
    text = f"{run.name} is {run.status}. Its bench is safe."
    # The latest is not always the one that turns: an older run may have been resumed.
    for other in control.others_going(run):
        news = f"another run is going: 'rig stop {other.argument}' ends it."
        if control.share_a_port(run, other):
            raise InstrumentError(f"{run.name} is {run.status}, but on its bench {news}")
        text += f"\nElsewhere, {news}"
    output.report(text, run.to_json, as_json=as_json)


def pause(name: options.RunName, runs: options.Runs = None, as_json: options.Json = False) -> None:
    """Bring a run to rest until 'rig resume'."""
    from logs.store import find_run
    from rig.running import control

    control.pause(run := find_run(name, runs))
    output.report(
        f"{run.name} pauses as soon as it can. 'rig resume {run.argument}' carries on.",
        run.to_json,
        as_json=as_json,
    )


def answer(
    name: options.RunName,
    value: Annotated[
        str, typer.Argument(metavar="[VALUE]", help="yes, no, or a value with its unit.")
    ] = "yes",
    runs: options.Runs = None,
    as_json: options.Json = False,
) -> None:
    """Answer the prompt that a run is waiting at."""
    from logs.store import find_run
    from rig.running import control

    prompt = control.answer(run := find_run(name, runs), value)
    output.report(f"Answered '{value}' to: {prompt}", run.to_json, as_json=as_json)


def note(
    name: options.RunName,
    text: Annotated[str, typer.Argument(metavar="TEXT")],
    runs: options.Runs = None,
    as_json: options.Json = False,
) -> None:
    """Add a note to a run's events."""
    from logs.store import find_run
    from rig.running import control

    control.note(run := find_run(name, runs), text)
    output.report(f"Noted in {run.name}.", run.to_json, as_json=as_json)
