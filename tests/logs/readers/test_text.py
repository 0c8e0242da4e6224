from pathlib import Path

import pytest

from logs.readers import read
from logs.readers.limits import DATA_LIMIT
from logs.readers.text import decode, read_text
from models.errors import InputError


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_any_usual_way_of_saving_gives_the_same_text(encoding, end):
    text = 'name = "Prüfstand"\nlimit = "20 °C, 5 µm, 3 m/s²"\n'
    Path("bench.toml").write_bytes(text.replace("\n", end).encode(encoding))
    assert read_text("bench.toml") == text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Größe;Länge;Température;m³", "cp1252"),
        ("Czas;Siła;Wydłużenie", "cp1250"),
        ("Время испытания;Нагрузка на образец;Перемещение", "cp1251"),
        ("時間,荷重,変位,ひずみ,試験片の名前", "cp932"),
    ],
)
def test_a_code_page_is_found_and_said(text, encoding):
    found, notes = decode(text.encode(encoding))
    assert found == text
    assert encoding in notes[0]


def test_one_stray_byte_does_not_spoil_the_rest():
    assert decode("é ü µ ".encode() + b"\xb0C")[0] == "é ü µ °C"


@pytest.mark.parametrize(
    ("content", "encoding", "cause"),
    [
        (bytes(range(256)) * 4, None, "not a text file"),
        (b"\xff", "utf-8", "not valid utf-8"),
        (b"a", "klingon", "not an encoding"),
    ],
    ids=["binary", "wrong encoding", "unknown encoding"],
)
def test_what_cannot_be_decoded_is_refused(content, encoding, cause):
    Path("file").write_bytes(content)
    with pytest.raises(InputError, match=f"file: .*{cause}"):
        read_text("file", encoding)


def test_a_missing_file_and_a_folder_are_refused():
    with pytest.raises(InputError, match="does not exist"):
        read_text("absent.toml")
    with pytest.raises(InputError, match="is not a file"):
        read(".")


def test_a_file_past_the_limit_is_refused():
    Path("big").write_bytes(b"1" * 2_000_001)
    with pytest.raises(InputError, match="limit is 2 MB"):
        read_text("big", limit=DATA_LIMIT // 1000)
