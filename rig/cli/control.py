"""rig stop, rig pause, rig answer, rig note."""

from contextlib import suppress
from typing import Annotated

import typer

from drivers.errors import NOT_MADE_SAFE, InstrumentError
from logs.store import StoredRun, argument_for, find_run, find_run_folder
from models.errors import InputError
from rig.cli import options, output
from rig.runs import control, stopping


def stop(
    name: options.RunName,
    bench: options.Bench = None,
    runs: options.Runs = None,
    as_json: options.Json = False,
) -> None:
    try:
        folder = find_run_folder(name, control.runs_folder(runs, bench))
        stopping.stop(folder, bench)
    except OSError as error:
        raise InstrumentError(f"The bench is not confirmed safe; use the emergency stop. {error}") from None
    manifest = stopping.readable_manifest(folder)
    ended = f"{folder.name} is {StoredRun(folder).status if manifest else 'damaged'}"
    text = f"{ended}. Its bench is safe."
    if exceptions := [each for each in (manifest.warnings if manifest else []) if NOT_MADE_SAFE in each]:
        text = " ".join([f"{ended}. Its known actuators are safe.", *exceptions])
    # The latest is not always the one that turns: an older run may have been resumed.
    for other in stopping.others_going(folder):
        news = f"another run is going: 'rig stop {argument_for(other)}' ends it."
        if stopping.may_share_a_port(folder, other):
            raise InstrumentError(f"{ended}, but on its bench {news}")
        text += f"\nElsewhere, {news}"
    content = {"run": str(folder), "status": manifest.status if manifest else "interrupted"}
    if as_json:
        with suppress(InputError, OSError):  # a damaged table must not hide that the bench is safe
            content = StoredRun(folder).to_json()
    output.report(text, lambda: content | {"safe": True}, as_json=as_json)


def pause(name: options.RunName, runs: options.Runs = None, as_json: options.Json = False) -> None:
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
    prompt = control.answer(run := find_run(name, runs), value)
    output.report(f"Answered '{value}' to: {prompt}", run.to_json, as_json=as_json)


def note(
    name: options.RunName,
    text: Annotated[str, typer.Argument(metavar="TEXT")],
    runs: options.Runs = None,
    as_json: options.Json = False,
) -> None:
    control.note(run := find_run(name, runs), text)
    output.report(f"Noted in {run.name}.", run.to_json, as_json=as_json)
