"""A client that we did not write, against the served Keysight emulator."""

import tomllib
from pathlib import Path

import pytest

from tests.support import served, wait_for


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasures_driver_takes_a_shot():
    from pymeasure.instruments.keysight import KeysightDSOX1102G

    with served("basket-release", "sim.scope=keysight-infiniivision", "sim.dead_band=0deg", "sim.hum=1V"):
        address = tomllib.loads(Path("bench.toml").read_text())["scope"]["address"]
        scope = KeysightDSOX1102G(address, read_termination="\n", write_termination="\n")
        try:
            assert "DSO-X 1102G" in scope.id
            scope.ch1.setup(coupling="dc", display=True, invert=False, probe_attenuation=1, offset=0.25)
            scope.ch1.range = 4
            scope.timebase_setup(mode="main", offset=0.02, horizontal_range=0.1)
            assert (scope.ch1.scale, scope.ch1.coupling, scope.timebase_scale) == (0.5, "dc", 0.01)
            scope.single()
            wait_for(lambda: int(scope.ask(":AER?")))
            scope.write(":TRIGger:FORCe")
            wait_for(lambda: not int(scope.ask(":OPERegister:CONDition?")) & 8)
            volts, preamble = scope.download_data("channel1", points=1000)
            assert scope.check_errors() == []
        finally:
            scope.adapter.close()
    assert (len(volts), preamble["points"]) == (1000, 1000)
    assert (preamble["xorigin"], preamble["xincrement"]) == pytest.approx((-0.03, 1e-4))
    assert (volts.mean(), volts.std()) == pytest.approx((0, 0.5**0.5), abs=0.02)  # six cycles of the hum
