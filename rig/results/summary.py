"""A stored run in words and charts. The console, the TUI and reports all show these."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from logs.provisional import LOWER_BOUND, NOT_FINAL, remark
from logs.store import StoredRun
from models.quantity import Quantity
from models.units import System
from rig.results.blocks import Table
from rig.text import limit_text

if TYPE_CHECKING:
    import pyarrow as pa

    from logs.journal import Column
    from models.chart import Chart, Floats

Event = dict[str, Any]  # time, kind, text


def outcome(run: StoredRun) -> str:
    """'PASS', 'FAIL', or else the status."""
    return run.verdict.upper() if run.verdict else run.status


def started(run: StoredRun) -> str:
    """'2031-05-06 14:02:11', in UTC."""
    return run.manifest.started[:19].replace("T", " ")


def specimen(run: StoredRun) -> str:
    return str(run.manifest.parameters.get("specimen") or "")


def headline(run: StoredRun) -> tuple[str, Quantity] | None:
    """The first result that was fitted, or else the first. Of a run that died, only a count will do."""
    if run.status == "running":
        return None
    current = [(name, result) for name, result in run.results.items() if remark(result) != NOT_FINAL]
    return max(current, key=lambda result: result[1].stderr is not None, default=None)


def lower_bounds(run: StoredRun) -> dict[str, Quantity]:
    """What the log of a run that died tells of its counts."""
    results = {} if run.status in ("running", "done") else run.results
    return {name: result for name, result in results.items() if remark(result) == LOWER_BOUND}


def can_resume(run: StoredRun) -> bool:
    return run.status not in ("running", "done") and run.manifest.resumable


def next_step(run: StoredRun) -> str:
    steps = []
    if run.status != "running" and not run.manifest.safe:
        steps.append(f"'rig stop {run.argument}' makes sure that its bench is safe")
    if can_resume(run):
        steps.append(f"'rig resume {run.argument}' carries on")
    return f"{'; '.join(steps)}." if steps else ""


def parameter_text(stored: Any, system: System) -> str:
    if isinstance(stored, list):
        return ", ".join(parameter_text(item, system) for item in stored)
    if isinstance(stored, dict):
        return Quantity.from_json(stored).format(system)
    return "" if stored is None else stored if isinstance(stored, str) else Quantity(stored).format(system)


def parameter_rows(run: StoredRun, system: System) -> list[tuple[str, str]]:
    texts = ((name, parameter_text(value, system)) for name, value in run.manifest.parameters.items())
    return [(name, text) for name, text in texts if text]


def result_rows(run: StoredRun, system: System) -> list[tuple[str, str, str]]:
    """Each result's name, its value, and its limit or the published value."""
    rows = []
    for name, value in run.results.items():
        beside = []
        if limit := run.manifest.limits.get(name):
            measured = Quantity.from_json(limit["measured"])
            if remark(value):
                beside.append(f"{limit_text(limit, system)} when it was {measured.format(system)}")
            else:
                value = measured
                beside.append(limit_text(limit, system))
        if published := run.manifest.published.get(name):
            beside.append(f"published {Quantity.from_json(published).format(system)}")
        rows.append((name, value.format(system), "; ".join(beside)))
    return rows


def step_rows(run: StoredRun) -> list[tuple[str, str, str]]:
    """Of a sequence: each step's name, outcome and run."""
    steps = run.step_runs().items()
    return [(name, outcome(step), step.name) if step else (name, "not begun", "") for name, step in steps]


def setup_tables(run: StoredRun, rows: Mapping[str, int], system: System) -> list[Table]:
    """Those that are not empty. `rows` is the number in each of the run's tables."""
    parts = {
        "Parameters": parameter_rows(run, system),
        "Instruments": list(run.manifest.identities.items()),
        "Tables": [(name, f"{count:,} rows") for name, count in rows.items()],
    }
    return [Table((), listed, title, strong=()) for title, listed in parts.items() if listed]


def time_charts(table: "pa.Table", title: str) -> "dict[str, Chart]":
    """Each numeric column against time."""
    from logs.tables import columns_of

    time = table["time"].to_numpy()
    return {
        name: time_chart(title, name, column, time, table[name].to_numpy().astype(float))
        for name, column in columns_of(table.schema).items()
        if name != "time" and column.kind in ("float", "int")
    }


def time_chart(title: str, name: str, column: "Column", time: "Floats", values: "Floats") -> "Chart":
    """Where time starts again, as in repeated captures, a line would cross the chart: points are drawn."""
    from models.chart import Axis, Chart, Series

    return Chart(
        title,
        Axis("time", "s", "h" if len(time) and time[-1] - time[0] > 7200 else None),
        Axis(name, column.unit or "1", column.shown),
        (Series(name, time, values, "points" if (time[1:] < time[:-1]).any() else "line"),),
    )
