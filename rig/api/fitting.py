"""`rig.fit`."""

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from logs.readers.options import ReadOptions
from logs.store import StoredRun
from models.fitting import Fit
from models.fitting.analysis import Analysis, read_start, read_window
from rig.api.fitting_sources import load

if TYPE_CHECKING:
    from concurrent.futures import Executor

_READ_OPTIONS = ReadOptions.__dataclass_fields__.keys()


def fit(
    source: Any,
    model: str | Callable[..., Any] | None = None,
    *,
    formula: str | None = None,
    start: Mapping[str, float | str] | None = None,
    signal: str | int | None = None,
    signal_unit: str | None = None,
    window: tuple[float | str | None, float | str | None] = (None, None),
    robust: bool = False,
    skip_missing: bool = False,
    sort_time: bool = False,
    runs: str | Path | None = None,
    executor: "Executor | None" = None,
    progress: Callable[[int, int], None] | None = None,
    **values: Any,
) -> list[Fit]:
    """Fit models to data, and return the fits, best first. Their numbers are SI.

    source: a run, its name or a file; a pyarrow Table; `(time, signal)` arrays; or a list of runs and files.
    model: the name of a model or a family, or your own `function(time, a, b, …)`. By default it is the
        run's own family, or else every family that applies.
    formula: a model in terms of the columns, like "a*exp(-t/tau)".
    start: where each parameter of a formula or a function starts.
    signal: the column to fit, by name or by number from 1. signal_unit: its unit, or one count: "3.6deg".
    window: the first and the last time to fit, in seconds or like "20ms".
    robust: leave spikes out. skip_missing: leave out empty cells. sort_time: put the rows in order of time.
    runs: the folder in which a run's name is looked up.
    executor, progress: a list is fitted on all cores, or on this executor; `progress(done, total)` is called.
    values: known inputs (`torque="66.2 in*lbf"`), parameters to hold (`delay=0`), and options of `rig.read`.

    Raises `InputError` if the data cannot be read or fitted, or an argument is wrong. In a list, a source
    that fails only gives a warning, and the result also has `.failures` and `.table()`.
    """
    options = ReadOptions(**{name: values.pop(name) for name in _READ_OPTIONS & values.keys()})
    analysis = Analysis(
        model,
        signal,
        values,
        read_window(*window),
        formula,
        read_start(start),
        signal_unit,
        robust,
        skip_missing,
        sort_time,
    )
    home = None if runs is None else Path(runs)
    if hasattr(source, "__next__"):  # such as Path.glob()
        source = list(source)
    if isinstance(source, list | tuple) and all(isinstance(one, str | Path | StoredRun) for one in source):
        from rig.api.fitting_batch import fit_many

        batch = fit_many(source, analysis, options, home, executor, progress)
        for message in batch.failures.values():
            warnings.warn(message, stacklevel=2)
        return batch
    return [fit for dataset in load(source, analysis, options, home) for fit in dataset.fit()]
