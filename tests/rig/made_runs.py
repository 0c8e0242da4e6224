"""Runs with fixed dates and data, written straight to the store. One that is held open counts as running."""

from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from logs import live
from logs.journal import Column
from logs.manifest import Manifest
from logs.writer import RunWriter
from models.fitting import Fit
from models.fitting.analysis import Analysis
from models.quantity import Quantity
from procedures.engine.table import EVENT_COLUMNS

RUNS = Path("runs")
SAMPLES = {
    "time": Column("float", "s"),
    "cycles": Column("int", "1"),
    "speed": Column("float", "rad/s", "rpm"),
    "sag": Column("float", "m", "mm"),
    "guard_closed": Column("bool"),
    "weight_held": Column("bool"),
}
CAPTURE = {"time": Column("float", "s"), "angle": Column("float", "rad")}


def add_samples(writer, count):
    journal = writer.journal("samples", SAMPLES)
    row = np.arange(journal.rows, journal.rows + count)
    speed, sag = 26.2 + 0.01 * (row * 7 % 11), 1e-3 * (1 + row / 4e3)
    journal.extend([row * 60.0, row * 250, speed, sag, row >= 0, row < 0])


@contextmanager
def running(specimen="[b]A-7[/b]", day=3, **state):
    """Left without an ending, it is a run that has died."""
    manifest = Manifest(
        "hinge-fatigue",
        f"2031-05-{day:02}T08:00:00+00:00",
        resumable=True,
        simulated=True,
        simulation={"bench": "hinge-fatigue"},
        parameters={"load": Quantity(266.9, "N").to_json(), "specimen": specimen},
    )
    writer = RunWriter.create(RUNS, manifest)
    try:
        add_samples(writer, 1000)
        for event in ([0.0, "step", "sitting 1"], [7300.0, "note", "Oiled the [red]cam[/] at [3]"]):
            writer.journal("events", EVENT_COLUMNS).append(event)
        live.publish(writer.folder, live.LiveState(59940.0, "sitting 1", 0.25, 179820.0, **state))
        yield writer
    finally:
        writer.close()


def release(day=1, inertia=0.25, damping=2.0, verdict="pass"):
    """A finished run of one mass under 7.5 N*m. Returns its folder."""
    time, lag = np.linspace(0, 0.7, 351), inertia / damping
    # Noise in even steps would put residuals on the edge between two dots of a plot, where rounding decides.
    noise = np.random.RandomState(0).uniform(-0.008, 0.008, len(time))
    angle = 7.5 / damping * (time - lag * (1 - np.exp(-time / lag))) + noise
    found = {
        "inertia": Quantity(inertia, "kg*m^2", 0.001, 0.003),
        "damping": Quantity(damping, "N*m*s/rad", 0.01, 0.04),
    }
    torque = {"torque": Quantity(7.5, "N*m")}
    fit = Fit(
        "one-mass",
        "release",
        found | {"offset": Quantity(0.0, "rad"), "delay": Quantity(0.0, "s")},
        sse=0.0084,
        points=351,
        aicc=-3725.0,
        correlations={name: {} for name in found},
        stopped="converged",
        fixed=("offset", "delay"),
        inputs=torque,
        signal="angle",
        signal_unit="rad",
        simulated=True,
    )
    manifest = Manifest(
        "basket-release",
        f"2031-05-{day:02}T14:02:11+00:00",
        simulated=True,
        status="done",
        safe=True,
        verdict=verdict,
        parameters={"torque": torque["torque"].to_json(), "repeats": day},
        results={name: value.to_json() for name, value in found.items()},
        fits=[fit.to_json() | {"table": "capture"}],
        analyses={"capture": Analysis("release", "angle", torque).to_json()},
    )
    with closing(RunWriter.create(RUNS, manifest)) as writer:
        writer.journal("capture", CAPTURE).extend([time, angle])
        writer.seal()
    return writer.folder


OWN_PROCEDURE = '''
from typing import Literal

import rig


@rig.procedure(resumable=True)
def hold_catch(
    run: rig.Run,
    catch: rig.Switch,
    load: float = rig.given("60 lbf", "Hung [on] the hook", above=0),
    hold: float = rig.given("1 h", "How long the catch stays open"),
    side: Literal["left", "right"] = "left",
    specimen: str = "",
    gauge: bool = rig.given(False, "Ask for the dial gauge's reading"),
) -> None:
    """Keep the catch's relay closed for a while."""
    if gauge:
        run.result("travel", run.ask_value("Read the [dial] gauge.", "m"), "m")
    for cycles, _ in enumerate(run.every(0.1)):
        if run.pause_requested:
            catch.set(False)
            run.hold()
        if not catch.is_on():
            catch.set(True)
        run.log("samples", cycles=cycles)
        if run.time >= hold:
            break
    run.result("load", load, "N")
'''


def own_procedure():
    Path("hold.py").write_text(OWN_PROCEDURE, encoding="utf-8")
    return str(Path("hold.py").absolute())
