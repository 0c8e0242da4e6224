from dataclasses import dataclass
from typing import Literal

import pytest

from models.errors import InputError
from models.inputs import assignments, build, given, inputs_of, resolve, warnings


@dataclass(frozen=True)
class Link:
    length: float = given("2 in", "Length", above=0, at_most="1 m")


def mechanism(
    link: Link,
    load: float | None = given(None, "Load", unit="N"),
    count: int = given(3, "Count", at_least=1),
    branch: Literal[1, -1] = 1,
    radii: tuple[float, ...] = given("1, 2 mm", "Radii", above=0),
    name: str = "",
    wet: bool = False,
):
    return link.length, load, count, branch, radii, name, wet


def test_defaults_are_si_and_groups_are_built():
    assert build(mechanism) == (0.0508, None, 3, 1, (0.001, 0.002), "", False)


def test_text_carries_units_and_numbers_are_si():
    values = {"length": 0.5, "load": "2 kN", "count": "1e3", "branch": "-1", "radii": "3 m", "wet": "Yes"}
    assert build(mechanism, values) == (0.5, 2000, 1000, -1, (3,), "", True)


def test_stored_values_read_back():
    inputs = inputs_of(mechanism)
    values = resolve(inputs, {"load": "1 lbf", "name": "none"})
    assert resolve(inputs, {name: inputs[name].to_json(value) for name, value in values.items()}) == values


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"lenght": "1 m"}, "Did you mean 'length'"),
        ({"length": "3"}, 'needs a unit. Write it like length="2 in"'),
        ({"length": "2 m"}, "must be above 0 and at most 1 m, not '2 m'"),
        ({"length": float("nan")}, "not a finite number"),
        ({"count": "2.5"}, "not a whole number"),
        ({"count": "2.000"}, "could mean 2 or 2000"),
        ({"count": "2,000"}, "could mean 2 or 2000"),
        ({"count": "1.500"}, "Write 1500"),
        ({"count": "1 000 000"}, "Write 1000000"),
        ({"load": " "}, "load is empty"),
        ({"length": ""}, "length is empty"),
        ({"branch": "2"}, "one of 1, -1"),
        ({"radii": "1, -1 mm"}, "above 0"),
        ({"wet": "damp"}, "neither true nor false"),
    ],
)
def test_bad_values_name_the_input(values, message):
    with pytest.raises(InputError, match=message):
        build(mechanism, values)


def test_assignments_refuse_stray_words_and_repeats():
    assert assignments(["notes=a=b"]) == {"notes": "a=b"}
    for words in (["load=60", "lbf"], ["a=1", "a=2"]):
        with pytest.raises(InputError):
            assignments(words)


@pytest.mark.parametrize(
    ("text", "count"), [("2.0", 2), ("2000.000", 2000), ("2.000e3", 2000), ("1e3 cycles", 1000)]
)
def test_a_count_that_is_beyond_doubt_is_read(text, count):
    assert inputs_of(mechanism)["count"].read(text) == count


@pytest.mark.parametrize(
    ("text", "read_as"),
    [
        ("1,200, 1,500 mm", "4 values: 1 mm; 200 mm; 1 mm; 500 mm"),
        ("1,200 mm", "2 values: 1 mm; 200 mm"),
        ("1,5, 2,5 mm", "4 values: 1 mm; 5 mm; 2 mm; 5 mm"),
        ("1, 200 mm", None),
        ("1,2,30 mm", None),
        ("0.5,250 mm", None),
    ],
)
def test_a_comma_that_may_be_part_of_a_number_is_warned_of(text, read_as):
    found = warnings(resolve(inputs_of(mechanism), {"radii": text}))
    assert [read_as in warning for warning in found] == [True] * bool(read_as)
