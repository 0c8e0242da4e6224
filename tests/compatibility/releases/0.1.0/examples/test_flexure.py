"""A suite for CI and the hardware alike: pytest --rig-sim, or pytest --rig-bench bench.toml."""

import pytest

pytestmark = pytest.mark.rig_sim("load-deflection")


def test_the_gauge_zeroes(bench):
    bench.gauge.zero()
    assert abs(bench.gauge.read()) < 2


@pytest.mark.parametrize("direction", [1, -1])
def test_the_flexure_resists_both_ways(bench, direction):
    bench.gauge.zero()
    bench.motor.set_speed(0.2 * direction)  # the fixture stops it, however the test ends
    bench.sleep(2)
    bench.check("force", bench.gauge.read() * direction, "N", at_least="3 lbf", at_most="20 lbf")
