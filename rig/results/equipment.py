"""A run's instruments and their calibration, on a page."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from logs.manifest import Manifest
from models.calibration import FEWEST_POINTS, AngleCalibration, fit_calibration
from models.chart import Axis, Chart, Floats, Series
from models.errors import InputError
from models.units import System
from rig.results.blocks import Block, Plot, Table
from rig.results.logged import printed, table_blocks

_MOST_POINTS = 361  # one for each degree


def instruments(manifest: Manifest) -> Table:
    settings = dict(_settings(manifest.bench))
    names = settings | manifest.identities
    rows = [(name, manifest.identities.get(name, ""), settings.get(name, "")) for name in names]
    return Table(("role", "identity", "set-up"), rows)


def instrument_settings(manifest: Manifest) -> Table:
    rows = [(name, *setting) for name, found in manifest.settings.items() for setting in found.items()]
    return Table(("role", "setting", "at the start of the run"), rows)


def _settings(sections: Mapping[str, Any], owner: str = "") -> Iterator[tuple[str, str]]:
    """A composite's parts follow it, named as their identities are: crank.drive."""
    for name, section in sections.items():
        if isinstance(section, dict):  # and not a key such as `runs`, or one of its owner's settings
            own = (f"{key}={value}" for key, value in section.items() if not isinstance(value, dict))
            yield owner + name, ", ".join(own)
            yield from _settings(section, f"{owner}{name}.")


def calibration_blocks(table: pa.Table, system: System) -> list[Block]:
    """A potentiometer's points with their line. One that is unfinished, or of another kind, is any table."""
    if table.column_names != ["time", "angle", "voltage"] or not FEWEST_POINTS <= len(table) <= _MOST_POINTS:
        return table_blocks("calibration", table, system)
    angles, volts = table["angle"].to_numpy(), table["voltage"].to_numpy()
    try:
        found = (
            fit_calibration(angles, volts)
            if (np.diff(angles) > 0).all() and np.isfinite(volts).all()
            else None
        )
    except InputError:
        found = None
    if found is None:
        return table_blocks("calibration", table, system)
    remark = (
        f"Sensitivity {np.radians(found.sensitivity) * 1000:.5g} mV/deg. The largest departure from the line "
        f"is {found.linearity * 100:.2g} % of the span, over {len(found.angles)} points."
    )
    return [_plot(found, angles, volts), remark, *printed("", table.drop_columns("time"), system)]


def _plot(found: AngleCalibration, angles: Floats, volts: Floats) -> Plot:
    line = found.volts.mean() + found.sensitivity * (found.angles - found.angles.mean())
    series = [Series("points", found.angles, found.volts, "points"), Series("line", found.angles, line)]
    if (off_track := ~np.isin(angles, found.angles)).any():
        series.append(Series("off the track, left out", angles[off_track], volts[off_track], "points"))
    across, departures = Axis("angle", "rad"), Series("", found.angles, found.departures, "points")
    charts = (
        Chart("Calibration", across, Axis("voltage", "V"), tuple(series)),
        Chart("", across, Axis("departure", "rad"), (departures,)),
    )
    return Plot(charts, (1.4, 1.0))
