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
        *((text, "s", 5400) for text in ("1h30m", "1 h 30 min", "1H30M", "1 hour 30 minutes", "1.5 H")),
        ("2d 4h", "s", 187_200),
        ("1m30s", "s", 90),
        ("-1s500ms", "s", -1.5),
        ("1e3 cycles", "1", 1000),
        ("30 cycles/min", "Hz", 0.5),
        ("250 Nmm", "N*m", 0.25),
        ("2 kNm", "N*m", 2000),
        ("40 mNm", "N*m", 0.04),
        ("40 Ncm", "N*m", 0.4),
        ("5 Nmm2", "N*m^2", 5e-6),
        ("2 deg/Nm", "rad/(N*m)", math.radians(2)),
        ("3 Nms/rad", "N*m*s/rad", 3),
        ("3 Ns/m", "N*s/m", 3),
        ("0.2 kgm²", "kg*m^2", 0.2),
        *((text, "N*m", 1.355817948) for text in ("12 IN-LB", "12 inlbs", "1 ft-lbs", "1 lb ft")),
        *((text, "rad/s", math.tau) for text in ("60 r/min", "60 rev/min", "1 r/s", "60 REV/MIN")),
        ("60 LB", "N", 60 * 4.448221615),
        ("60 Lbs", "kg", 60 * 0.45359237),
        ("2 KN", "N", 2000),
        ("5 Min", "s", 300),
        ("3 Mm", "m", 3e6),
        ("3 nm", "m", 3e-9),
        *((text, "m", 0.00635) for text in ("1/4 in", "1/4in", "¼ in", '1/4"')),
        *((text, "m", -0.03175) for text in ("-1 1/4 in", "-1-1/4 in", "-1¼ in")),
        ("-½ in", "m", -0.0127),
        ("4 1/s", "Hz", 4),
        *((f"167 W/{below}", "W/(m*K)", 167) for below in ("m-K", "m·K", "mK", "m K", "m*K", "m-°C", "m-C")),
        *((f"25 W/{below}", "W/(m^2*K)", 25) for below in ("m2-K", "m²K", "m^2.K")),
        ("900 J/kg-K", "J/(kg*K)", 900),
        ("800 BTU/hr-ft2-F", "W/(m^2*K)", 4542.61),
        ("2 N/mm*s", "N*s/m", 2000),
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
        ("90m", "s", "m is metres, and min is minutes"),
        ("1h30m", "m", "cannot be converted"),
        ("1h30", "s", "not a unit"),
        ("30m1h", "s", "not a unit"),
        ("1:30", "s", "not a unit"),
        ("5 nm", "N*m", "nm is nanometres"),
        ("5 Nm", "m", "cannot be converted"),
        ("5 NM", "N*m", "Nm is newton metres"),
        ("5 MM", "m", "small letters"),
        ("5 MPA", "Pa", "megapascals"),
        ("5 LBM", "N", "cannot be converted"),
        ("5 W/mK", "W/K", "cannot be converted"),
        ("1/0 in", "m", "not a unit"),
        ("1 5/4 in", "m", "fraction below 1"),
        ("1/4.5 in", "m", "not a unit"),
        ("2.000 cycles", "1", "2 or 2000"),
    ],
)
def test_bad_values_are_refused_with_the_cause(text, unit, cause):
    with pytest.raises(InputError, match=cause):
        units.parse(text, unit)


def test_a_data_sheet_s_unit_has_its_dimension_without_a_hint():
    found = [units.si_unit_of(unit) for unit in ("W/m-K", "kg/m-s", "Nmm", "r/min")]
    assert found == ["W/(m*K)", "Pa*s", "N*m", "rad/s"]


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
