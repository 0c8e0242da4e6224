"""Calibrating the potentiometer, or checking a calibration that an earlier run made."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from drivers.errors import InstrumentError
from logs.store import open_run
from models.calibration import fit_calibration
from models.errors import InputError
from models.inputs import given
from procedures.engine.run import Run
from procedures.release.recorder import Recorder

if TYPE_CHECKING:
    from logs.store import StoredRun
    from models.calibration import AngleCalibration
    from models.chart import Floats

_MOST_DRIFT = 0.03  # of the span: more than a supply or a scope's gain can explain


@dataclass(frozen=True)
class Potentiometer:
    calibration: str | None = given(None, "An earlier run whose calibration to use, or latest")
    calibration_step: float = given(
        "10 deg", "Between calibration points", at_least="1 deg", at_most="45 deg"
    )
    calibration_order: int = given(1, "Of the fitted curve: 1 is a line", at_least=1, at_most=3)
    supply: float = given("5 V", "Across the potentiometer", above=0)
    max_linearity: float = given("0.25 %", "Limit on the departure from a straight line", above=0)


def calibrate(run: Run, recorder: Recorder, settings: Potentiometer) -> "AngleCalibration":
    table = run.table("calibration", angle="rad", voltage="V")
    if settings.calibration:
        angles, volts = _renewed(run, recorder, _stored_run(run, settings.calibration))
        table.append(angle=angles, voltage=volts)
    else:
        angles = np.arange(0, math.tau + 1e-9, settings.calibration_step)
        volts = np.empty(len(angles))
        for index, angle in enumerate(angles):
            run.progress(index / len(angles))
            volts[index] = _volts_at(run, recorder, angle)
            table.append(angle=angle, voltage=volts[index])
        run.progress(None)
    try:
        found = fit_calibration(angles, volts, settings.calibration_order)
    except InputError as error:
        raise InstrumentError(str(error)) from None
    first, last = np.degrees(found.angles[[0, -1]])
    run.event("info", f"Calibrated from {first:.0f}° to {last:.0f}°, at {len(found.angles)} points.")
    if found.linearity > settings.max_linearity:
        worst = math.degrees(found.angles[np.abs(found.departures).argmax()])
        run.warn(
            f"The calibration departs most from a line at {worst:.0f}°. Check that setting, and the track."
        )
    return found


def steady_volts(run: Run, recorder: Recorder) -> float:
    trace = recorder.level()
    if trace.clipped.any() or not len(trace.volts):
        raise InstrumentError(
            "The potentiometer's voltage is clipped at rest. "
            "Check its wiring, the supply parameter, and the probe in the bench file."
        )
    if trace.volts.std() < 0.3 * trace.step:
        run.warn(
            "The signal is too quiet for averaging to resolve the scope's steps, so they count as "
            "non-linearity. A scope with more bits, or a streaming transducer, would do better."
        )
    return float(trace.volts.mean())


def _volts_at(run: Run, recorder: Recorder, angle: float) -> float:
    run.ask(f"Turn the basket to {math.degrees(angle):.4g}° and hold it there.", "turn", angle=float(angle))
    return steady_volts(run, recorder)


def _stored_run(run: Run, name: str) -> "StoredRun":
    this = open_run(run.folder)
    kind = "simulated" if this.simulated else "real"

    def suits(one: "StoredRun") -> bool:
        return one.simulated == this.simulated and "linearity" in one.results and "calibration" in one.tables

    try:
        stored = open_run(Path(name).expanduser(), run.folder.parent, where=suits)
    except InputError as error:
        raise InputError(f"calibration needs a {kind} run that has a calibration. {error}") from None
    then, now = (one.manifest.simulation or {} for one in (stored, this))
    if any(then.get(key) != now.get(key) for key in ("bench", "seed", "settings")):
        run.warn(
            f"The calibration of {stored.name} was made with another seed or other sim. settings. "
            "If the potentiometer differs, the linearity and the uncertainties do not describe this one."
        )
    return stored


def _renewed(run: Run, recorder: Recorder, stored: "StoredRun") -> "tuple[Floats, Floats]":
    """The stored points, with zero and span read afresh, since supplies drift. The middle is a check."""
    table = stored.table("calibration")
    angles, volts = table["angle"].to_numpy(), table["voltage"].to_numpy()
    old = fit_calibration(angles, volts)
    places = [0, len(old.angles) // 2, -1]
    then = old.volts[places]
    now = np.array([_volts_at(run, recorder, angle) for angle in old.angles[places]])
    renew = np.polynomial.Polynomial.fit(then[::2], now[::2], 1)
    drift = float(np.abs(now - then).max() / np.ptp(then))
    bend = abs((renew(then[1]) - now[1]) / old.sensitivity)
    if drift > _MOST_DRIFT or bend > 8 * old.scatter + 2e-4 * old.span:
        raise InstrumentError(
            f"The potentiometer disagrees with the calibration of {stored.name}: it is off by "
            f"{drift:.2%} of its span, and bent by {math.degrees(bend):.2g}°. Run without calibration=."
        )
    run.event("info", f"Using the calibration of {stored.name}, which has drifted by {drift:.2%}.")
    return angles, np.asarray(renew(volts), dtype=float)
