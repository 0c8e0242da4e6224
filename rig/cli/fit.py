"""`rig fit`."""

import glob
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from models.errors import InputError, as_flags
from rig.cli import options, output, read_flags
from rig.text import console

if TYPE_CHECKING:
    from models.chart import Chart
    from models.fitting import Fit
    from models.units import System
    from rig.api.fitting_batch import Batch

Charts = Callable[["Fit"], "list[Chart]"]

_FLAGS = {
    "--model": ("MODEL|FAMILY", "See 'rig list models' [the run's own family, or all that apply]."),
    "--formula": ("EXPR", "A model of your own, in terms of the columns: 'a*exp(-t/tau)'."),
    "--start": ("NAME=VALUE", "Where a formula's parameter starts. Give one for each."),
    "--signal": ("COLUMN", "The column to fit: a name, or a number from 1."),
    "--signal-unit": ("UNIT", "The signal's unit, or what one count is: 3.6deg."),
    "--from": ("T", "Leave out what is earlier."),
    "--to": ("T", "Leave out what is later."),
}


def _flag(name: str) -> object:
    return typer.Option(name, metavar=_FLAGS[name][0], help=_FLAGS[name][1])


def register(app: typer.Typer) -> None:
    app.command("fit")(fit)


def fit(
    words: Annotated[list[str], typer.Argument(metavar="RUN|FILE... [NAME=VALUE]...", show_default=False)],
    model: Annotated[str | None, _flag("--model")] = None,
    formula: Annotated[str | None, _flag("--formula")] = None,
    start: Annotated[list[str] | None, _flag("--start")] = None,
    signal: Annotated[str | None, _flag("--signal")] = None,
    signal_unit: Annotated[str | None, _flag("--signal-unit")] = None,
    first: Annotated[str | None, _flag("--from")] = None,
    last: Annotated[str | None, _flag("--to")] = None,
    robust: Annotated[bool, typer.Option("--robust", help="Find spikes and leave them out.")] = False,
    skip_missing: Annotated[bool, typer.Option("--skip-missing", help="Leave out empty cells.")] = False,
    sort_time: Annotated[bool, typer.Option("--sort-time", help="Put rows in order of time.")] = False,
    out: options.ReportOrTable = None,
    time: read_flags.Time = None,
    time_unit: read_flags.TimeUnit = None,
    interval: read_flags.Interval = None,
    part: read_flags.Part = None,
    sheet: read_flags.Sheet = None,
    separator: read_flags.Separator = None,
    decimal: read_flags.Decimal = None,
    date_order: read_flags.DateOrder = None,
    encoding: read_flags.Encoding = None,
    runs: options.Runs = None,
    system: options.Units = "si",
    as_json: options.Json = False,
) -> int:
    """Fit models to runs or files, with no starting guess, and rank them.

    NAME=VALUE gives a known input (torque="66.2 in*lbf") or holds a parameter fixed (delay=0).
    """
    from logs.readers import ReadOptions
    from models.fitting.analysis import Analysis, read_start, read_window
    from models.inputs import assignments
    from rig.api.fitting_batch import Batch, fit_many
    from rig.api.fitting_sources import load
    from rig.report import files

    sources, given = _sources_and_values(words)
    starts = read_start(assignments(item for items in start or [] for item in items.split(",")))
    analysis = Analysis(
        model,
        signal,
        assignments(given),
        read_window(first, last),
        formula,
        starts,
        signal_unit,
        robust,
        skip_missing,
        sort_time,
    )
    reading = ReadOptions(time, time_unit, interval, part, sheet, separator, decimal, date_order, encoding)
    datasets = load(sources[0], analysis, reading, runs) if len(sources) == 1 else []
    if out:
        files.check(out, *map(Path, sources), *(Path(one.name or "") for one in datasets), or_table=True)
    if datasets:
        fits = Batch([one for dataset in datasets for one in dataset.fit()])
    else:
        with _progress(len(sources)) as advance:
            fits = fit_many(sources, analysis, reading, runs, progress=advance)

    def charts(one: "Fit") -> "list[Chart]":
        """Of many sources, the few that are drawn are read again."""
        own = [dataset for dataset in datasets if dataset.name == one.source]
        return (own or load(one.source, analysis, reading, runs))[0].charts(one)

    written = out and _write(out, fits, charts, system)
    _show(fits, charts if datasets else None, written, system, as_json)
    return InputError.exit_status if fits.failures else 0


def _sources_and_values(words: list[str]) -> tuple[list[str], list[str]]:
    given = [
        word for word in words if word.partition("=")[0].replace("-", "_").isidentifier() and "=" in word
    ]
    given = [word for word in given if not os.path.exists(word)]  # noqa: PTH110  (no error for a name too long)
    sources = [source for word in words if word not in given for source in _expanded(word)]
    if not sources:
        raise InputError("There is nothing to fit. Name a run or a file: rig fit latest.")
    return sources, given


def _expanded(word: str) -> list[str]:
    """A folder stands for its runs and files, and a pattern for its matches: not every shell expands one."""
    from logs.store import is_run

    path = Path(word)
    if path.is_dir() and not is_run(path):
        found = [one for one in path.iterdir() if one.name[0] != "." and (one.is_file() or is_run(one))]
    elif not path.exists() and glob.has_magic(word):
        found = list(map(Path, glob.glob(word, recursive=True)))  # noqa: PTH207  (the pattern may be absolute)
    else:
        return [word]
    if not found:
        raise InputError(f"There are no files in {word}. Check the name.")
    return sorted(map(str, found))


@contextmanager
def _progress(total: int) -> Iterator[Callable[[int, int], None]]:
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(
        *columns, console=console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task("Fitting", total=total)
        told = 0

        def advance(done: int, total: int) -> None:
            nonlocal told
            bar.update(task, completed=done, total=total)
            if bar.disable and total >= 100 and 10 * done // total > told:  # a log gets a line for each tenth
                told = 10 * done // total
                output.say(f"Fitted {done:,} of {total:,}", stderr=True)

        yield advance


def _write(out: Path, fits: "Batch", charts: Charts, system: "System") -> Path | None:
    from logs.export import write_table
    from rig.report import files
    from rig.results.fits import fit_page

    if not files.is_report(out):
        spelt = [replace(fit, warnings=tuple(map(as_flags, fit.warnings))) for fit in fits]
        failures = {name: as_flags(message) for name, message in fits.failures.items()}
        write_table(type(fits)(spelt, failures).table(), out)
    elif fits:
        files.write(fit_page(fits, charts, fits.failures, system), out, system)
    else:
        return None  # each source's error is all that there is to tell
    return out


def _show(
    fits: "Batch", charts: Charts | None, written: Path | None, system: "System", as_json: bool
) -> None:
    from rig.cli import fit_view

    if as_json:
        output.print_json(
            {
                "fits": [one.to_json() for one in fits],
                "failures": [{"source": name, "error": error} for name, error in fits.failures.items()],
                "simulated": any(one.simulated for one in fits),
                "output": written and str(written),
            }
        )
    elif charts:
        fit_view.show_fits(fits, system, charts(fits[0]))
    else:
        fit_view.show_summary(fits, system)
    for message in fits.failures.values():
        output.say(f"Error: {message}", stderr=True)
    if written and not as_json:
        output.say(f"Wrote {written}")
