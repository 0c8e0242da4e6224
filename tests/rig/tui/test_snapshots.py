"""The main screens at two sizes. After a deliberate change: pytest tests/rig/tui --snapshot-update"""

import pytest
from pytest_textual_snapshot import SVGImageExtension

from models.quantity import Quantity
from procedures.catalog import find_procedure
from rig.bench.polling import Instrument
from rig.runs.controller import BenchController
from rig.tui import preferences
from rig.tui.screens.start import StartPage
from tests.rig.made_runs import release, running
from tests.rig.tui.driving import offer_own_procedure, operating

# The keys that lead to each screen, and words that show it to be complete.
SCREENS = {
    "live": ([], ["RUNNING", "sag (mm)"]),
    "test": (["f2"], ["gauge", "hold-catch"]),
    "runs": (["f4"], ["3 runs"]),
    "result": (["end", "enter"], ["data − fit", "0.2500"]),
    "bench": (["f5"], ["watchdog", "turns"]),
    "solve": (["f6"], ["68.1589", "angle (deg)"]),
}
SIZES = {"small-dark": (80, 24), "large-light": (140, 40)}


class StillSession:
    closed = False

    def instruments(self):
        readings = {"turns": Quantity(1250), "guard_closed": Quantity(True)}
        return [
            Instrument(
                "crank", ["FatigueCrank"], "", "connected", "Crank", readings, "", {"watchdog": "2 s"}
            ),
            Instrument("indicator", ["DisplacementTransducer"], "COM4", "failed", remark="No reply."),
        ]


@pytest.mark.parametrize("size", SIZES)
async def test_screens(size, snapshot, monkeypatch):
    monkeypatch.delenv("NO_COLOR", raising=False)
    # What the catalogues hold, and what a bench reads just now, are no part of the layout.
    monkeypatch.setattr("rig.tui.screens.start.procedure_names", lambda: ["basket-release", "hinge-fatigue"])
    monkeypatch.setattr(StartPage, "_load", lambda page, name: (find_procedure(name), {}))
    monkeypatch.setattr("rig.tui.widgets.gauge.monotonic", lambda: 100.0)
    monkeypatch.setattr(BenchController, "open_session", lambda *_: StillSession())
    offer_own_procedure(specimen="[b]A-7[/b]", hold="3 kg")
    preferences.choose(theme="rig-light" if "light" in size else "rig-dark")
    release(1)
    release(2, damping=4.0, verdict="fail")
    pictures = {}
    with running():
        async with operating(size=SIZES[size], leave_going=True) as operator:
            for screen, (keys, words) in SCREENS.items():
                await operator.press(*keys)
                await operator.sees(*words)
                pictures[screen] = await operator.picture()
    svg = snapshot.use_extension(SVGImageExtension)
    assert [screen for screen, picture in pictures.items() if svg(name=screen) != picture] == []
