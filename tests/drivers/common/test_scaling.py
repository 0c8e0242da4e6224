import math

import pytest

from drivers.common.scaling import CalibratedSensor, Calibration
from drivers.errors import BadReply
from drivers.roles import roles_of
from models import inputs
from models.errors import InputError


class Listed(CalibratedSensor):
    def __init__(self, *raws, **keys):
        super().__init__("probe", inputs.build(Calibration, keys))
        self.left = list(raws)

    def read_raw(self):
        return self.left.pop(0)


@pytest.mark.parametrize(
    ("keys", "value", "unit", "role"),
    [
        ({"unit": "mm", "scale": 2.5, "offset": -1}, 0.004, "m", "DisplacementTransducer"),
        ({"unit": "deg", "scale": -45}, -math.pi / 2, "rad", "DisplacementTransducer"),
        ({"unit": "lb"}, 8.896443, "N", "ForceGauge"),
        ({"unit": "C", "scale": 100, "offset": -50}, 423.15, "K", "Thermometer"),
        ({"unit": "degF", "scale": 16}, 273.15, "K", "Thermometer"),
        ({"unit": "bar"}, 2e5, "Pa", "Sensor"),
        ({"unit": "1"}, 2, "1", "Sensor"),
    ],
)
def test_the_unit_gives_the_si_value_and_the_role(keys, value, unit, role):
    sensor = Listed(2.0, **keys)
    assert (sensor.read(), sensor.unit, roles_of(sensor)[-1]) == (pytest.approx(value), unit, role)


@pytest.mark.parametrize("order", [1, -1])
def test_points_are_joined_by_lines_that_carry_on(order):
    keys = {"unit": "m", "raw_points": [0, 1, 3][::order], "points": [10, 20, 30][::order]}
    assert inputs.build(Calibration, keys).si([-1, 0.5, 1, 2, 5]).tolist() == [0, 15, 20, 25, 40]


def test_streamed_values_out_of_range_are_infinite_on_their_own_side():
    calibration = inputs.build(Calibration, {"unit": "m", "scale": -1, "minimum": -5, "maximum": 5})
    assert calibration.si([6, 1, -6, math.inf]).tolist() == [-math.inf, -1, math.inf, -math.inf]


@pytest.mark.parametrize(
    ("raws", "believed"),
    [
        ([10, 10, 11], 11),  # near the last
        ([10, 10, 70, 10.5], 10.5),  # a wrong digit
        ([10, 10, 70, 70], 70),  # a true step
        ([10, 10, 30, 90, 40], 40),  # a fast signal, one reading of it wrong
        ([10, 10, 500, -3, 10], 10),  # out of range
    ],
)
def test_a_jump_is_read_again(raws, believed):
    sensor = Listed(*raws, unit="N", minimum=0, maximum=100)
    assert [sensor.read(), sensor.read(), sensor.left] == [10, believed, []]


def test_zero_does_not_move_the_range():
    sensor = Listed(90, 90, 101, 101, 101, unit="N", minimum=0, maximum=100)
    sensor.zero()
    with pytest.raises(BadReply, match=r"probe reads 101 N .* range of 0 to 100"):
        sensor.read()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"unit": None}, "needs the unit"),
        ({"unit": "furlongs per"}, "not a unit"),
        ({"scale": 0}, "cannot be 0"),
        ({"minimum": 2, "maximum": 1}, "below maximum"),
        ({"points": [1, 2]}, "same length"),
        ({"points": [1, 2], "raw_points": [1, 2], "scale": 2}, "not both"),
        ({"points": [1, 3, 2], "raw_points": [1, 2, 3]}, "rise, or fall"),
        ({"points": [1, 2], "raw_points": [1, 1]}, "rise, or fall"),
    ],
)
def test_a_bad_calibration_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        Listed(**{"unit": "mm"} | keys)
