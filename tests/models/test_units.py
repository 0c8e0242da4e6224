import math

import pytest

from models import units
from models.errors import InputError
from models.quantity import Quantity


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("66.2 in*lbf", "N*m", 66.2 * 0.112984829),
        ("66.2 in·lbf", "N*m", 66.2 * 0.112984829),
        ("66.2 in-lb", "N*m", 66.2 * 0.112984829),
        ("2Nm", "N*m", 2),
        ("60lb", "N", 60 * 4.448221615),
        ("60 lb", "kg", 60 * 0.45359237),
        ("270deg", "rad", 1.5 * math.pi),
        ("270°", "rad", 1.5 * math.pi),
        ("250rpm", "rad/s", 250 * math.tau / 60),
        ("4 Hz", "rad/s", 4 * math.tau),
        ("120 rpm", "Hz", 2),
        ("28.8 in*lbf*s", "N*m*s/rad", 28.8 * 0.112984829),
        ("1 N*m/deg", "N*m/rad", 180 / math.pi),
        ("70 degF", "K", 294.26111),
        ("20 °C", "K", 293.15),
        ("9 degF", "delta_K", 5),
        ("800 BTU/(h*ft^2*degF)", "W/(m^2*K)", 4542.61),
        ("23.6e-6 /K", "1/K", 23.6e-6),
        ("0.1 g", "m/s^2", 0.980665),
        ("0.02%", "1", 0.0002),
        ("0.25", "s", 0.25),
        ("1_000_000", "1", 1e6),
    ],
)
def test_typed_values_become_si(text, unit, expected):
    assert units.parse(text, unit) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("3kg", "N*m", "cannot be converted"),
        ("66.2", "N*m", "needs a unit"),
        ("270", "rad", "needs a unit"),
        ("5 deg", "1", "cannot be converted"),
        ("5 %", "rad", "cannot be converted"),
        ("250 1/min", "rad/s", "cannot be converted"),
        ("66,2 N", "N", "comma"),
        ("nan N", "N", "does not start with a number"),
        ("1e999 N", "N", "too large"),
        ("1 m**9**9**9", "m", "not a unit"),
        ("1 Ym^99/ym^98", "m", "not a unit"),
        ("1 (m", "m", "not a unit"),
        ("1 furlongz", "m", "not a unit"),
    ],
)
def test_bad_values_are_refused_with_the_cause(text, unit, cause):
    with pytest.raises(InputError, match=cause):
        units.parse(text, unit)


def test_every_display_unit_converts_to_its_label():
    for label in units.SHOWN_AS:
        for system in ("si", "us"):
            assert units.display(label, system)[1] > 0


@pytest.mark.parametrize(
    ("quantity", "system", "text"),
    [
        (Quantity(0.248228, "kg*m^2", 0.001, 0.00312), "si", "0.2482 ± 0.0031 kg*m^2"),
        (Quantity(0.248228, "kg*m^2"), "us", "2.197 in*lbf*s^2"),
        (Quantity(988750), "si", "988,750"),
        (Quantity(True), "si", "yes"),
        (Quantity(5.0, "delta_K"), "us", "9 degF"),
        (Quantity(math.tau, "rad/s", shown="rpm"), "us", "60 rpm"),
        (Quantity(0.0254, "m", shown="mm"), "us", "1 in"),
        (Quantity(1.0, "s", stderr=math.inf), "si", "1 (undetermined) s"),
    ],
)
def test_quantities_show_the_digits_they_support_and_survive_json(quantity, system, text):
    assert quantity.format(system) == text
    assert Quantity.from_json(quantity.to_json()) == quantity
