"""`rig fit`."""

import glob
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer
from rich.progress import MofNCompleteColumn, Progress

from logs.export import write_table
from logs.readers import ReadOptions
from logs.store import is_run
from models.chart import Chart
from models.errors import InputError, as_flags
from models.fitting import Fit
from models.fitting.analysis import Analysis, read_start, read_window
from models.fitting.dataset import best_fits
from models.inputs import assignments
from models.units import System
from rig.api.fitting import fit_many, load
from rig.api.fitting_batch import Batch
from rig.cli import options, output, plot
from rig.report import files
from rig.results.fits import fit_page, heading, parameter_table, ranking_table, rankings, winners_table
from rig.text import console

Charts = Callable[[Fit], list[Chart]]

_FLAGS = {
    "--model": ("MODEL|FAMILY", "See 'rig list models' [the run's own family, or all that apply]."),
    "--formula": ("EXPR", "A model of your own, in terms of the columns: 'a*exp(-t/tau)'."),
    "--start": ("NAME=VALUE", "Where a formula's parameter starts. Give one for each."),
    "--signal": ("COLUMN", "The column to fit: a name, or a number from 1."),
    "--signal-unit": ("UNIT", "The signal's unit, or what one count is: 3.6deg."),
    "--from": ("T", "Leave out what is earlier."),
    "--to": ("T", "Leave out what is later."),
}
_SUMMARY_ROWS = 30


def _flag(name: str) -> object:
    return typer.Option(name, metavar=_FLAGS[name][0], help=_FLAGS[name][1])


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
    time: options.Time = None,
    time_unit: options.TimeUnit = None,
    interval: options.Interval = None,
    part: options.Part = None,
    sheet: options.Sheet = None,
    separator: options.Separator = None,
    decimal: options.Decimal = None,
    date_order: options.DateOrder = None,
    encoding: options.Encoding = None,
    runs: options.Runs = None,
    system: options.Units = "si",
    as_json: options.Json = False,
) -> int:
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

    def charts(one: Fit) -> list[Chart]:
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


def _write(out: Path, fits: Batch, charts: Charts, system: System) -> Path | None:
    if not files.is_report(out):
        spelt = [replace(fit, warnings=tuple(map(as_flags, fit.warnings))) for fit in fits]
        failures = {name: as_flags(message) for name, message in fits.failures.items()}
        write_table(Batch(spelt, failures).table(), out)
    elif fits:
        files.write(fit_page(fits, charts, fits.failures, system), out, system)
    else:
        return None  # each source's error is all that there is to tell
    return out


def _show(fits: Batch, charts: Charts | None, written: Path | None, system: System, as_json: bool) -> None:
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
        show_fits(fits, system, charts(fits[0]))
    else:
        _show_summary(fits, system)
    for message in fits.failures.values():
        output.say(f"Error: {message}", stderr=True)
    if written and not as_json:
        output.say(f"Wrote {written}")


def show_fits(fits: Sequence[Fit], system: System, charts: Sequence[Chart] = ()) -> None:
    """For each source and repeat: the ranking, then the winner's parameters and warnings. Then the charts."""
    for ranking in rankings(fits):
        output.say(heading(ranking[0]), "bold")
        output.show(ranking_table(ranking, system))
        output.say()
        output.show(parameter_table(ranking[0], system))
        output.warn(ranking[0].warnings)
        output.say()
    for index, chart in enumerate(charts):
        plot.show(chart, system, height=5 if index % 2 else 10)


def _show_summary(fits: Sequence[Fit], system: System) -> None:
    """A line for the winner of each source and repeat."""
    best = best_fits(fits)
    output.show(winners_table(best[:_SUMMARY_ROWS], system))
    more = f" The first {_SUMMARY_ROWS} are shown." if len(best) > _SUMMARY_ROWS else ""
    output.say(f"Fitted {len(best):,}.{more} -o FILE.csv and --json give every model, parameter and warning.")
