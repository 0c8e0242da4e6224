"""A solver over a grid of one or two inputs. A point with no solution keeps its reason."""

import itertools
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from models import inputs, units
from models.chart import Axis, Chart, Floats
from models.errors import InputError, unknown_name
from models.inputs import Input
from models.quantity import Quantity
from models.solvers import Solver
from models.solvers.solver import QuantityList, series_with_gaps, unwrapped
from rig.api.solving_measured import Measured

if TYPE_CHECKING:
    import pyarrow as pa

# By input: "FROM:TO:COUNT", or (from, to, count)
Ranges = Mapping[str, str | tuple[float | str, float | str, int]]

_MOST_POINTS = 100_000
_MOST_SERIES = 6


@dataclass(frozen=True)
class Point:
    inputs: dict[str, Quantity]  # the swept ones
    results: dict[str, Quantity | QuantityList]
    warnings: list[str]
    refusal: str | None = None


@dataclass(frozen=True)
class Sweep:
    solver: Solver
    inputs: dict[str, Any]  # the SI values of those that are not swept
    grid: dict[str, list[Quantity]]
    points: list[Point]  # the last swept input changes fastest
    warnings: list[str]
    source: Mapping[str, Any] | None = None  # the run that inputs were taken from

    def __repr__(self) -> str:
        return f"<sweep of {self.solver.name} over {' and '.join(self.grid)}: {len(self.points)} points>"

    @property
    def outputs(self) -> dict[str, Quantity]:
        """One value of each single-valued output that any point has, for its unit."""
        seen = {name: result for point in self.points for name, result in point.results.items()}
        return {
            name: result for name in self.solver.outputs if isinstance(result := seen.get(name), Quantity)
        }

    @property
    def changing(self) -> list[str]:
        """The outputs that the sweep affects, or else all of them."""
        columns = {name: self.column(name) for name in self.outputs}
        moved = [n for n, c in columns.items() if np.nanmax(c) - np.nanmin(c) > 1e-7 * np.nanmax(np.abs(c))]
        return [name for name in moved or columns if name not in self.grid]

    def column(self, output: str, part: str = "value") -> Floats:
        """An output's value, or its uncertainty, at every point; NaN where it has none."""
        if output not in self.solver.outputs:
            raise unknown_name("output", output, self.solver.outputs)
        results = (point.results.get(output) for point in self.points)
        return np.array([getattr(r, part) if isinstance(r, Quantity) else None for r in results], dtype=float)

    def chart(self, output: str, system: units.System = "si") -> Chart:
        """An output against the first swept input, with a line for each of a few values of the second."""
        (name, along), *others = self.grid.items()
        x = np.array([quantity.value for quantity in along])
        lines = self.column(output).reshape(len(x), -1).T
        labels = [f"{other}={value.format(system)}" for other, values in others for value in values] or [
            output
        ]
        chosen = np.unique(np.linspace(0, len(lines) - 1, _MOST_SERIES).round().astype(int))
        sample = self.outputs.get(output, Quantity(math.nan))
        return Chart(
            "Sweep",
            Axis(name, along[0].unit, along[0].shown),
            Axis(output, sample.unit, sample.shown),
            tuple(series_with_gaps(labels[index], x, lines[index]) for index in chosen),
        )

    def table(self) -> "pa.Table":
        """A row for each point, in SI units. Where there is no solution the outputs are null."""
        import pyarrow as pa

        columns: dict[str, tuple[Any, str | None]] = {
            name: ([point.inputs[name].value for point in self.points], values[0].unit)
            for name, values in self.grid.items()
        }
        for name, sample in self.outputs.items():
            columns.setdefault(name, (pa.array(self.column(name), from_pandas=True), sample.unit))
            if not np.isnan(spread := self.column(name, "uncertainty")).all():
                columns[f"{name}_uncertainty"] = pa.array(spread, from_pandas=True), sample.unit
        for name in self.solver.outputs:
            lists = [point.results.get(name) for point in self.points]
            if one := next((each for each in lists if isinstance(each, QuantityList)), None):
                columns[name] = [each and each.to_json()["value"] for each in lists], one.unit
        columns["warnings"] = [" ".join(point.warnings) for point in self.points], None
        columns["no_solution"] = [point.refusal or "" for point in self.points], None
        if self.source:
            columns["simulated"] = [self.source["simulated"]] * len(self.points), None
        arrays = [pa.array(values) for values, _ in columns.values()]
        fields = [
            pa.field(name, array.type, metadata=unit and {"unit": unit})
            for (name, (_, unit)), array in zip(columns.items(), arrays, strict=True)
        ]
        return pa.table(arrays, schema=pa.schema(fields, {"rig": json.dumps(self._about())}))

    def save(self, path: str | Path) -> None:
        """Write the table as .csv or .parquet."""
        from logs.export import write_table

        write_table(self.table(), Path(path))

    def to_json(self) -> dict[str, Any]:
        """`results` holds a column for each output, and `points` the same numbers as rows."""
        results = {
            name: replace(sample, stderr=None, uncertainty=None).to_json()
            | {"value": [None if math.isnan(value) else value for value in self.column(name).tolist()]}
            for name, sample in self.outputs.items()
        }
        points = [
            {
                "inputs": {name: value.to_json() for name, value in point.inputs.items()},
                "results": {name: result.to_json() for name, result in point.results.items()},
                "warnings": point.warnings,
                "no_solution": point.refusal,
            }
            for point in self.points
        ]
        return self._about() | {"results": results, "points": points, "warnings": self.warnings}

    def _about(self) -> dict[str, Any]:
        inputs = {name: self.solver.inputs[name].to_json(value) for name, value in self.inputs.items()}
        return {"solver": self.solver.name, "inputs": inputs, "swept": list(self.grid), **(self.source or {})}


def run_sweep(
    solver: Solver, typed: Mapping[str, Any], ranges: Ranges, measured: Measured | None = None
) -> Sweep:
    if not isinstance(ranges, Mapping) or len(ranges) not in (1, 2):
        raise InputError("A sweep takes one or two inputs, each with its range. Hold the others at a value.")
    for name in ranges:
        if name not in solver.inputs:
            raise unknown_name("input", name, solver.inputs)
        if name in typed:
            raise InputError(f"{name} is both given and swept. Keep one.")
    grid = {name: _steps(solver.inputs[name], span) for name, span in ranges.items()}
    if math.prod(map(len, grid.values())) > _MOST_POINTS:
        raise InputError(f"That is over {_MOST_POINTS:,} points. Use smaller counts.")
    taken = {**measured.absent, **measured.values} if measured else {}
    held = solver.resolve({**taken, **typed})
    common = measured.warnings if measured else []

    def solve_at(swept: dict[str, Quantity]) -> Point:
        values = {name: held[name] for name in typed} | swept
        try:
            solution = measured.solve(solver, values) if measured else solver(values)
        except InputError as refusal:
            return Point(swept, {}, [], str(refusal))
        return Point(swept, dict(solution.results), solution.warnings[len(common) :])

    points = [solve_at(dict(zip(grid, values, strict=True))) for values in itertools.product(*grid.values())]
    counts = {
        "no solution": sum(point.refusal is not None for point in points),
        "a warning": sum(bool(point.warnings) for point in points),
    }
    totals = [f"There is {what} at {n} of the {len(points)} points." for what, n in counts.items() if n]
    sweep = Sweep(
        solver,
        {name: value for name, value in held.items() if name not in grid},
        grid,
        points,
        inputs.warnings(held) + common + totals,
        measured.source({**typed, **grid}) if measured else None,
    )
    for name in sweep.outputs:
        if solver.outputs[name].wraps:
            _unwrap(sweep, name)
    return sweep


def _steps(declared: Input, span: str | Sequence[Any]) -> list[Quantity]:
    parts = span.split(":") if isinstance(span, str) else list(span)
    count = str(parts[-1]).strip() if len(parts) == 3 else ""
    if not (count.isdecimal() and len(count) < 10 and 2 <= int(count) <= _MOST_POINTS):
        unit = f" {declared.typed_unit}".rstrip()
        raise InputError(
            f"A sweep is NAME=FROM:TO:COUNT, with a count from 2 to {_MOST_POINTS:,}. "
            f"Write the range of {declared.name} like '1:2{unit}:11'."
        )
    start, stop, shown = _ends(declared, parts[:2])
    values = np.linspace(start, stop, int(count))
    if declared.kind is int:
        if not np.allclose(values, values.round(), rtol=0, atol=1e-9):
            raise InputError(
                f"{declared.name} is a whole number. Choose a count that steps through whole numbers."
            )
        values = values.round()
    return [Quantity(value, declared.unit_of(start), shown=shown) for value in values.tolist()]


def _ends(declared: Input, ends: Sequence[Any]) -> tuple[float, float, str | None]:
    """The SI values of a range's ends, and the unit to show them in. A unit on one end serves both."""
    try:
        for end in ends:
            if isinstance(end, str) and end.strip():
                declared.refuse_unclear(end)
        stated = [units.split(end)[1] if isinstance(end, str) else None for end in ends]
    except InputError as error:
        raise InputError(f"The sweep of {declared.name}: {error}") from None
    shared = stated[1] or stated[0] or ""
    # An end beyond the input's limits is only a point with no solution.
    unlimited = replace(declared, kind=float, limits={}, choices=(), optional=False)
    start, stop = (
        unlimited.read(f"{end} {shared}".strip() if unit == "" else end)
        for end, unit in zip(ends, stated, strict=True)
    )
    if declared.unit_of(stop) != declared.unit_of(start) or not math.isfinite(stop - start):
        raise InputError(f"The two ends of the sweep of {declared.name} do not match. Check their units.")
    is_count = declared.unit == "1" and "cycle" in shared.lower()
    return start, stop, None if is_count else shared or None


def _unwrap(sweep: Sweep, output: str) -> None:
    angles = sweep.column(output).reshape([len(values) for values in sweep.grid.values()])
    for axis in range(angles.ndim):
        angles = np.apply_along_axis(unwrapped, axis, angles)
    for point, angle in zip(sweep.points, angles.ravel().tolist(), strict=True):
        if isinstance(result := point.results.get(output), Quantity):
            point.results[output] = replace(result, value=angle)
