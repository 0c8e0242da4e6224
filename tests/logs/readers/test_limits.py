import struct
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from nptdms import ChannelObject, TdmsWriter

from logs.readers import ReadOptions, read, read_columns, read_typed_columns
from logs.readers.lives import LifeColumns, sample_from
from models.errors import InputError

TABLE = "time (s),x\n0,5\n1,7\n"
LVM = "LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\n"
ISF = ":WFMPRE:BYT_NR 1;BN_FMT RI;XINCR 0.5;XZERO 1;YMULT 1;YOFF 0;YZERO 0;:CURVE "


def xlsx(stray=None, sheet="Data"):
    book = openpyxl.Workbook()
    book.active.title = "Data"
    book.create_sheet("Other")
    for row in (["time (s)", "x"], [0, 5], [1, 7]):
        book.active.append(row)
    book[sheet][stray or "B3"] = 7
    book.save("file.xlsx")
    return "file.xlsx"


def bomb():
    with zipfile.ZipFile(xlsx(), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 30_000_000)
    return "file.xlsx"


def ods(rows, columns, value='office:value-type="float" office:value="7"'):
    def row(cells, repeats=1):
        return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'

    cell = '<table:table-cell office:value-type="float" office:value="{}"/>'
    body = row(cell.format(0) + cell.format(5)) + row(cell.format(1) + cell.format(7))
    body += row(f'<table:table-cell {value} table:number-columns-repeated="{columns}"/>', rows)
    with zipfile.ZipFile("file.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="Data">{body}</table:table>')
    return "file.ods"


def text(content):
    Path("file.txt").write_text(content, encoding="utf-8")
    return "file.txt"


def parquet(**columns):
    pq.write_table(pa.table(columns), "file.parquet", compression="zstd", store_schema=False)
    return "file.parquet"


def tdms(**properties):
    with TdmsWriter("file.tdms") as writer:
        writer.write_segment(
            [ChannelObject("Group", "Load", np.arange(9.0), {"wf_increment": 0.5} | properties)]
        )
    return "file.tdms"


def tdms_claiming(values):
    path = Path(tdms())
    path.write_bytes(path.read_bytes().replace(struct.pack("<IQ", 1, 9), struct.pack("<IQ", 1, values)))
    return path


def repeated_text():
    return parquet(
        x=np.arange(2000.0), s=pa.DictionaryArray.from_arrays(np.zeros(2000, "i4"), ["a" * 500_000])
    )


REFUSED = {
    "a stray cell far down": (lambda: xlsx("Z1048576"), r"spans over 5,0\d\d,\d\d\d cells.*Ctrl\+End"),
    "a stray cell in the last corner": (lambda: xlsx("XFD1048576"), "spans over 5,0"),
    "a zip bomb": (bomb, "unpacks to over 2. MB"),
    "repeated rows": (lambda: ods(1_048_000, 20), "spans over 5,0"),
    "repeated rows and columns": (lambda: ods(1_048_000, 1024), "stray cells"),
    "a million repeated rows": (lambda: ods(1_000_000, 4), r"holds over 100,\d\d\d, the limit"),
    "repeated rows of the greatest width": (lambda: ods(300, 16_384), "repeats its cells"),
    "an endless line": (lambda: text(TABLE + "1" * 1_000_001), "Line 4 is longer than 1,000,000 bytes"),
    "a million columns": (lambda: text("1," * 1_000_000), "Line 1 is longer"),
    "too many columns": (lambda: text(("1," * 16_384 + "1\n") * 2), "more than 16,384 columns"),
    "too many headings": (lambda: text(LVM + "X_Value" + "\ta" * 20_000 + "\n1\t2\n"), "16,384 columns"),
    "headings over nothing": (
        lambda: text(LVM + "X_Value" + "\ta" * 10_000 + "\n" + "1\t2\n" * 1000),
        "mostly empty",
    ),
    "blocks that never end": (lambda: text(LVM + "***Start_Special***\n" * 20_000), "no samples"),
    "a curve that is not there": (lambda: text(ISF + "#9999999999abc"), "3 of 999,999,999 bytes"),
    "too many curves": (lambda: text((ISF + "#12ab") * 8200), "16,384 columns"),
    "one value over and over": (lambda: parquet(x=pa.nulls(40_000_000, pa.bool_())), "values, the limit"),
    "one text over and over": (repeated_text, "unpacks to over"),
    "scales that are not there": (lambda: tdms(NI_Number_Of_Scales=2**30), "over 1,000 scales"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_file_past_a_limit_is_refused(case):
    make, message = REFUSED[case]
    with pytest.raises(InputError, match=message):
        read_columns(make())


def test_values_that_a_header_only_claims_are_not_made_up():
    recording = read(tdms_claiming(2**40))
    assert recording.channels[0].values.tolist() == list(range(9))
    assert "may be damaged" in recording.notes[0]


@pytest.mark.parametrize(
    "make",
    [
        lambda: xlsx("F20000"),
        lambda: ods(1_048_000, 16_384, value=""),  # as a formatted sheet is saved
        lambda: text(TABLE + "\0" * 2_000_000),
    ],
)
def test_what_is_only_roomy_is_read(make):
    assert read(make()).channels[0].values.tolist() == [5, 7]


def test_another_sheets_stray_cell_is_avoided_by_choosing_the_sheet():
    assert read(xlsx("XFD1048576", "Other"), ReadOptions(sheet=1)).time.tolist() == [0, 1]


def test_repeated_cells_are_read_up_to_the_limit():
    assert read_columns(ods(25_000, 4)).columns[1].values.tolist() == [5] + [7] * 25_001


def test_a_wide_table_does_not_compile_the_costly_pattern_for_each_column(monkeypatch):
    patterns, match = [], pc.match_substring_regex
    monkeypatch.setattr(pc, "match_substring_regex", lambda cells, p: patterns.append(p) or match(cells, p))
    table = read_columns(text("".join(f"{row}" + ";1,25" * 200 + "\n" for row in range(3))))
    assert [column.values.tolist() for column in table.columns[1:]] == [[1.25] * 3] * 200
    assert len(patterns) < 10


@pytest.mark.parametrize("row", [3, 1500])
@pytest.mark.parametrize("cell", ["1\u202f234,500", "1\xa0234,500", "１２３４,５"])
def test_one_cell_settles_the_decimal_mark_wherever_it_is(cell, row):
    cells = ["1,250"] * 2000
    cells[row] = cell
    table = read_columns(text("n\tx\n" + "".join(f"{n}\t{x}\n" for n, x in enumerate(cells))))
    assert table.column("x").values[[0, row]].tolist() == [1.25, 1234.5]


def test_a_table_of_lives_has_a_limit():
    lives = "cycles\n" + "".join(f"{1000 + row}\n" for row in range(30_000))
    assert sample_from(read_columns(text(lives)), LifeColumns())[0].total == 30_000
    with pytest.raises(InputError, match=r"30,001 rows, and the limit .* is 30,000.*count column"):
        sample_from(read_columns(text(lives + "5\n")), LifeColumns())


def test_lines_may_end_in_a_carriage_return():
    assert len(read(text("time (s),x\r" + "".join(f"{i},1.2345678\r" for i in range(70_000)))).time) == 70_000


def test_many_segments_make_one_run():
    segments = "".join(f"X0\t{2 * i}\t{2 * i}\nDelta_X\t1\t1\nX_Value\ta\n\t5\n\t7\n" for i in range(3000))
    assert read(text(LVM + segments)).time.tolist() == list(range(6000))


def test_a_schedule_is_a_typed_file():
    with pytest.raises(InputError, match="the limit is 10 MB"):
        read_typed_columns(Path(text("load (N),cycles\n" + "100,200000\n" * 1_000_000)))
