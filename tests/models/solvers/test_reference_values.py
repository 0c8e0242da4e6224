import math
from decimal import Decimal
from pathlib import Path

import pytest

from models import units
from models.solvers import all_solvers, find_solver
from tests.models.solvers.helpers import in_unit, words

LINES = Path(__file__).with_name("reference_values.txt").read_text(encoding="utf-8").splitlines()[1:]
ROWS = [[cell.strip() for cell in line.split("|")] for line in LINES]


@pytest.mark.parametrize(
    ("name", "given", "expected"), ROWS, ids=[f"{row[0]}-{n}" for n, row in enumerate(ROWS)]
)
def test_reference_values_come_back_to_their_digits_or_one_part_in_1e5(name, given, expected):
    results = find_solver(name)(words(given)).results
    for output, text in words(expected).items():
        number, unit = units.split(text)
        last_place = 10.0 ** Decimal(text.split()[0]).as_tuple().exponent
        allowed = max(last_place, 1e-5 * abs(number))
        if results[output].unit == "K":
            allowed = min(allowed, 0.002)
        assert in_unit(results[output], unit) == pytest.approx(number, abs=allowed), output


def test_every_solver_has_reference_values():
    assert {row[0] for row in ROWS} == set(all_solvers())


def test_mode_shape():
    shape = find_solver("scissor-mode")().results["mode_shape"]
    assert shape.value == pytest.approx([0.0622, 0.2077, 0.4242, 0.7030, 1], abs=5e-5)


@pytest.mark.parametrize(
    ("strength", "breaks"),
    [
        ("57.7290123 lbf", [3_157_861, 734_418, 213_978, 73_525, 12_336, 482]),
        ("59.9152030 lbf", [4_251_442, 988_750, 288_080, 98_987, 16_608, 648]),
    ],
)
def test_break_cycles(strength, breaks):
    lives = (
        find_solver("hinge-life")({"strength": strength, "load": f"{f} lbf"})
        for f in (50, 60, 70, 80, 100, 150)
    )
    assert [math.ceil(life.answer.cycles_to_failure) for life in lives] == breaks
