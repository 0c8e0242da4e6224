"""Tables with no time column: every row counts, so a bad cell is an error."""

from pathlib import Path

import numpy as np
import pytest

from logs.readers import read_columns, read_typed_columns
from models.errors import InputError


def table_of(text):
    Path("table.csv").write_text(text, encoding="utf-8")
    return read_columns("table.csv")


def test_names_units_text_and_lines():
    table = table_of('My schedule\n\nLOAD (lbf);Minutes;Note\n10,5;115;first\n\n30;;"a;b"\n;;\n')
    load = table.find("force", "load")
    assert table.numbers(load, "N") == pytest.approx([10.5 * 4.4482216, 30 * 4.4482216])
    assert np.array_equal(table.numbers(table.column(2), allow_empty=True), [115, np.nan], equal_nan=True)
    assert table.column("note").texts() == ["first", "a;b"]
    assert table.lines.tolist() == [4, 6]
    assert table.find("cycles") is None


def test_units_beside_the_numbers_may_differ():
    table = table_of("load,cycles\n1 kN,5\n500 N,6\n")
    assert table.numbers(table.column("load"), "N").tolist() == [1000, 500]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("load (N),cycles\n6O,5\n70,6\n80,7\n", "line 2: load is '6O'"),
        ("load (N),status\nheavy,failed\n70,failed\n80,failed\n", "line 2: load is 'heavy'"),
        ("load (N),cycles\n60,5\n,6\n70,7\n", "line 3: load is empty"),
        ("load (N),cycles\n60,5\nTotal,11\n70,6\n", "line 3: load is 'Total'"),
        ("load (N),cycles\n60,5\n70,1,500\n80,7\n", "line 3: there are more cells"),
        ("load cycles rest\n60 5 1\n70 6\n80 7 1\n", "line 3: a cell is missing"),
        ("load,cycles\n60,5\n", r"no unit.*load \(N\)"),
        ("load (mm),cycles\n60,5\n", "cannot be converted"),
        ("lode,cycles\n60,5\n", "Did you mean 'lode'"),
        ("load,load\n60,5\n", "1 or 2"),
        ("load,cycles\n", "no rows of numbers"),
        ("", "empty"),
    ],
)
def test_a_bad_table_is_refused_with_the_place(text, problem):
    with pytest.raises(InputError, match=problem):
        table = table_of(text)
        table.numbers(table.column("load"), "N")


def test_a_few_rows_below_a_long_description():
    preamble = "Data:  1 Response (y)\n" + "".join(f"  b{i} =  1  2  3.5E+00  4.5E-01\n" for i in (1, 2))
    table = table_of(
        preamble + "Observations:   4\n\nData:   y     x\n" + "".join(f"  {i}.5E0   {i}\n" for i in range(4))
    )
    assert [(column.name, column.values[-1]) for column in table.columns] == [("y", 3.5), ("x", 3)]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("load (N),cycles\n60,5\n70,6\nTotal,11\n", "line 4: this looks like a total"),
        ('load (N),cycles\n60,"1,500"\n', "decimals or thousands. Save it as CSV"),
        ("load,cycles\n", "no rows of numbers. Save it as CSV"),
    ],
)
def test_a_typed_table_loses_no_row_and_is_never_told_of_flags(text, problem):
    Path("plan.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=problem) as refusal:
        read_typed_columns(Path("plan.csv"))
    assert "--" not in str(refusal.value)
