import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter

from logs.readers import ReadOptions, read, read_columns
from models.errors import InputError


def described(recording):
    return recording.time.tolist(), [(c.name, c.unit, c.values.tolist()) for c in recording.channels]


def write_workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("book.xlsx")


def test_a_workbook_is_read_from_its_first_sheet_with_a_table():
    start = datetime.datetime(2024, 1, 5, 23, 59, 59)
    write_workbook(
        Notes=[["Made on Friday"]],
        Data=[["Pull test"], [], [None, "When", "Load (kN)"]]
        + [[None, start + datetime.timedelta(seconds=i), i + 1.125] for i in range(3)],
        More=[["t (min)", "x"], [1, 5], [2, "6,5"]],
    )
    recording = read("book.xlsx")
    assert described(recording) == ([0, 1, 2], [("Load", "kN", [1.125, 2.125, 3.125])])
    assert "‹sheet=" in recording.notes[0]
    assert read_columns("book.xlsx").lines.tolist() == [4, 5, 6]
    assert described(read("book.xlsx", ReadOptions(sheet="more"))) == ([60, 120], [("x", None, [5, 6.5])])
    with pytest.raises(InputError, match="Did you mean 'Data'"):
        read("book.xlsx", ReadOptions(sheet="Dta"))


def isf(form="Y"):
    return (
        f':WFMPRE:BYT_NR 2;BIT_NR 16;ENCDG BINARY;BN_FMT RI;BYT_OR LSB;WFID "Ch2, DC; 4";PT_FMT {form};'
        'XUNIT "s";XINCR 0.5;XZERO 1.0;PT_OFF 2;YUNIT "A";YMULT 0.25;YOFF 100;YZERO 1.0;:CURVE #18'
    ).encode() + np.array([100, 104, -300, 500], "<i2").tobytes()


def test_isf():
    Path("a.isf").write_bytes(isf())
    assert described(read("a.isf")) == ([0, 0.5, 1, 1.5], [("Ch2", "A", [1, 2, -99, 101])])
    Path("a.isf").write_bytes(isf("ENV"))
    assert described(read("a.isf")) == ([0, 1], [("Ch2 min", "A", [1, -99]), ("Ch2 max", "A", [2, 101])])


def lvm(*segments):
    text = "LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t,\n***End_of_Header***\t\n"
    for start, names, rows in segments:
        text += (
            f"\t\nChannels\t1\nY_Unit_Label\tVolts\t\tg\nX0\t{start}\nDelta_X\t0,500\n***End_of_Header***\n"
        )
        text += f"{names}\tComment\n{rows}"
    Path("a.lvm").write_text(text, encoding="utf-8")


def test_lvm_segments_join_while_time_carries_on():
    lvm(*((start, "X_Value\tGauge (V)", "\t1,250\n\t2,500\tchecked\n") for start in (0, 1, 0)))
    assert described(read("a.lvm")) == ([0, 0.5, 1, 1.5], [("Gauge", "V", [1.25, 2.5] * 2)])
    assert read("a.lvm", ReadOptions(part=2)).time.tolist() == [0, 0.5]


def test_lvm_with_a_time_column_for_each_channel():
    lvm((0, "X_Value\tA\tX_Value\tB", "0\t1\t0\t5\n0,5\t2\t2\t6\n1\t3\t\t\n"))
    assert described(read("a.lvm")) == ([0, 0.5, 1], [("A", "V", [1, 2, 3])])
    assert described(read("a.lvm", ReadOptions(part=2))) == ([0, 2], [("B", "g", [5, 6])])


def write_tdms():
    timing = {"wf_start_offset": 1.0, "wf_increment": 0.25, "unit_string": "Newtons"}
    with TdmsWriter("a.tdms") as writer:
        writer.write_segment(
            [
                ChannelObject("Fast", "Load", np.array([3.0, 4.0]), timing),
                ChannelObject("Slow", "Time (ms)", np.array([0, 500, 2000])),
                ChannelObject("Slow", "Sag", np.array([7.0, 8.0, 9.0])),
            ]
        )


def test_tdms_groups():
    write_tdms()
    assert described(read("a.tdms")) == ([1, 1.25], [("Load", "N", [3, 4])])
    assert described(read("a.tdms", ReadOptions(part=2))) == ([0, 0.5, 2], [("Sag", None, [7, 8, 9])])


def test_tdms_never_passes_off_raw_values_or_a_cut_file():
    scaling = {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Unheard of", "wf_increment": 0.5}
    for name, properties in (("raw.tdms", scaling), ("cut.tdms", {"wf_increment": 0.5})):
        with TdmsWriter(name) as writer:
            writer.write_segment([ChannelObject("Group", "Load", np.arange(10.0), properties)])
    with pytest.raises(InputError, match="cannot be scaled"):
        read("raw.tdms")
    Path("cut.tdms").write_bytes(Path("cut.tdms").read_bytes()[:-16])
    assert "may be damaged" in read("cut.tdms").notes[0]


def test_parquet_from_elsewhere():
    stamps = pa.array([1_700_000_000_000, 1_700_000_000_250], pa.timestamp("ms", "Europe/Oslo"))
    pq.write_table(pa.table({"at": stamps, "Load (N)": [1, 2], "who": ["a", None]}), "a.parquet")
    assert described(read("a.parquet")) == ([0, 0.25], [("Load", "N", [1, 2])])
    assert read("a.parquet").to_table()["who"].to_pylist() == ["a", ""]


@pytest.mark.parametrize("name", ["a.isf", "a.tdms", "a.parquet", "book.xlsx"])
def test_a_file_cut_short_is_refused(name):
    Path("a.isf").write_bytes(isf())
    write_tdms()
    pq.write_table(pa.table({"time": [0, 1], "x": [1, 2]}), "a.parquet")
    write_workbook(Data=[["time", "x"], [0, 1]])
    whole = Path(name).read_bytes()
    Path(name).write_bytes(whole[:-3] if name == "a.isf" else whole[: len(whole) // 2])
    with pytest.raises(InputError, match=name):
        read(name)


PIECES = [
    "time",
    "x (V)",
    "s",
    "1",
    "2.5",
    "3,5",
    "1,000",
    "",
    "NaN",
    "∞",
    '"',
    "10:00:01",
    "1/2/24",
    "a:1",
    "#",
]


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=4), max_size=6), st.sampled_from(",;\t "))
def test_any_text_is_read_or_refused(rows, separator):
    Path("any.csv").write_text("\n".join(map(separator.join, rows)), encoding="utf-8")
    try:
        recording = read("any.csv")
    except InputError as error:
        assert str(error).startswith("any.csv")
    else:
        assert (np.diff(recording.time) >= 0).all()
        assert len(recording.to_table()) == len(recording.time)
